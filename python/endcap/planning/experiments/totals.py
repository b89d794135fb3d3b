"""Some products' sales by market and period, and how they grew from one span to another."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers
from endcap.core.inputs import unsplit
from endcap.core.today import Labels
from endcap.data import Calendar, SalesPanel
from endcap.data.choices import match_label
from endcap.errors import DataError, SpecificationError, check_count

_NEVER_ZERO = 10  # units a period, above which a period without a row is no chance event
_PASSES = 20


class Growth(NamedTuple):
    """Each market's sales in a later span over those in an earlier, up to a common factor."""

    ratio: Floats
    weight: Floats  # 0 for a market that cannot be compared


def pick(key: str, wanted: Labels, known: list[str]) -> list[str]:
    """Return the panel's own labels for some products or markets."""
    given = [wanted] if isinstance(wanted, str) or not np.iterable(wanted) else wanted
    exact = set(known)
    found = [v if isinstance(v, str) and v in exact else match_label(key, v, known) for v in given]
    if not found:
        raise DataError(f"Name at least one {key} in {key}s=.")
    return found


def periods_before(given: int | None, calendar: Calendar, most: int) -> int:
    """Count the periods that a test is compared with: by default a quarter, or the `most`."""
    if given is not None:
        return check_count("before", given, 1)
    return max(1, min(max(2, round(calendar.per_year / 4)), most))


@dataclass(frozen=True, eq=False)
class Totals:
    """The sums over some products. Arrays are by market and position on the calendar."""

    calendar: Calendar
    markets: pd.Index
    products: list[str]
    rows: pd.DataFrame  # the products' own, with each one's ``place`` in markets and its ``time``
    first: int  # the first position with sales of anything
    known: Flags  # where an absent row means that nothing sold, and no row lacks its units
    units: Floats

    @classmethod
    def of(cls, sales: SalesPanel, products: Labels | None) -> Self:
        """Sum some products, or all for None."""
        if not isinstance(sales, SalesPanel):
            raise SpecificationError(
                f"A price test needs what read_sales returns, not a {type(sales).__name__}."
            )
        frame = unsplit(sales).frame
        chosen = sales.products
        if products is not None:
            chosen = sorted(set(pick("product", products, chosen)))
        place, markets = pd.factorize(frame["market"], sort=True)
        codes, periods = pd.factorize(frame["period"])
        time = sales.calendar.index(pd.Series(periods, name="period"))[codes]
        shape = len(markets), int(time.max()) + 1

        everything = _sum(place, time, frame["units"].fillna(0), shape)
        known = everything != 0
        quiet = everything.sum(axis=1) < _NEVER_ZERO * known.sum(axis=1)
        begun, unfinished = known.cumsum(axis=1) > 0, known[:, ::-1].cumsum(axis=1)[:, ::-1] > 0
        known |= quiet[:, None] & begun & unfinished & known.any(axis=0)
        known[place, time] = True

        own = frame["product"].isin(chosen).to_numpy()
        rows = frame[own].assign(place=place[own], time=time[own])
        units = _sum(place[own], time[own], rows["units"], shape)
        known &= ~np.isnan(units)
        first = int(time.min())
        return cls(sales.calendar, markets, chosen, rows, first, known, np.where(known, units, 0))

    @property
    def end(self) -> int:
        """The position after the last."""
        return int(self.units.shape[1])

    def within(self, span: range) -> pd.DataFrame:
        """Return the rows of some positions."""
        return self.rows[self.rows["time"].between(span.start, span.stop - 1)]

    def describe(self, span: range) -> str:
        """Name the first and last periods of a span."""
        first, last = self.calendar.periods([span[0], span[-1]]).astype(str)
        return str(first) if first == last else f"{first} to {last}"

    def measures(self, span: range) -> tuple[dict[str, Floats], int]:
        """Return a span's units, revenue and margin, and the count of rows that were filled in.

        A missing price or cost is its product's mean, and a sum is NaN if there is none.
        """
        rows = self.within(span)
        rows = rows[rows["units"].fillna(0) != 0]
        given = rows[rows.columns.intersection(["price", "cost"])]
        amounts = given.fillna(given.groupby(rows["product"]).transform("mean"))
        per_unit = {"revenue": amounts["price"]}
        if "cost" in amounts:
            per_unit["margin"] = amounts["price"] - amounts["cost"]
        cells = rows["place"].to_numpy(), rows["time"].to_numpy()
        sums = {
            name: np.where(self.known, _sum(*cells, rows["units"] * amount, self.units.shape), 0)
            for name, amount in per_unit.items()
        }
        return {"units": self.units} | sums, int((given.isna() & amounts.notna()).any(axis=1).sum())

    def growth(self, before: range, during: range, values: Floats | None = None) -> Growth:
        """Compare each market's units, or other `values`, between two spans.

        A market's noise lies between that of counts, which would weigh it by its size, and a
        fixed share of its sales, which would weigh all alike. The root of its size suits both.
        """
        values = self.units if values is None else values
        then, now = self._exposure(before), self._exposure(during)
        size = _over(self.units[:, before].sum(axis=1), then)
        level = _over(values[:, before].sum(axis=1), then)
        ratio = _over(_over(values[:, during].sum(axis=1), now), level)
        return Growth(ratio, np.sqrt(size.clip(0) * now) * (level > 0))

    def against_chain(self, span: range, before: range) -> Floats:
        """Return each market's units over what its share `before` would give; NaN if unknown."""
        size = _over(self.units[:, before].sum(axis=1), self._exposure(before))
        units, sizes = self.units[:, span], size[:, None] * self.known[:, span]
        expected = sizes * _over(units.sum(axis=0), sizes.sum(axis=0))
        return np.where(expected > 0, _over(units, expected), np.nan)

    def _exposure(self, span: range) -> Floats:
        """Return the share of a span's trade that fell in the periods known for each market."""
        units, known = self.units[:, span].clip(0), self.known[:, span].astype(float)
        busy = units.sum(axis=0)
        if not busy.any():
            return np.asarray(known.mean(axis=1))
        for _ in range(_PASSES):
            busy = _over(units.sum(axis=0), _over(units.sum(axis=1), known @ busy) @ known)
        return np.asarray(known @ busy / busy.sum())


def _sum(place: Integers, time: Integers, values: pd.Series, shape: tuple[int, ...]) -> Floats:
    sums = np.bincount(place * shape[1] + time, values.to_numpy(float), shape[0] * shape[1])
    return np.asarray(sums.reshape(shape), float)


def _over(top: Floats, bottom: Floats) -> Floats:
    return np.asarray(top / np.where(bottom > 0, bottom, np.inf))
