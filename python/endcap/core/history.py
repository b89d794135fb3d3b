"""Sales on a grid of shelves, periods and slots, so that lags follow the calendar."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers
from endcap.core import shelf
from endcap.core.inputs import GROUPS, KEYS, SERIES, SUPPORT, describe_rows, locate
from endcap.data import Calendar, SalesPanel
from endcap.errors import DataError, counted

# These go on as they were unless a plan changes them.
LASTING = ("regular_price", "distribution", "initiative", "cost")
MOST_CELLS = 200_000_000


@dataclass(frozen=True, eq=False)
class History:
    """S shelves over T periods, each with up to I slots; NaN wherever a value is unknown.

    A shelf holds the products that compete: those of a market, or of one category in it.
    """

    calendar: Calendar
    start: int  # the first period's position on the calendar
    series: pd.DataFrame  # a row a product and market: its labels, ``shelf`` and ``slot``
    columns: dict[str, Floats]  # each (S, T, I)
    # By column, (S, I), what stands in the future in place of the shelf rule's value. The key
    # "available" says which products are listed.
    assumed: dict[str, Floats] = field(default_factory=dict)
    # Whether that also stands in past periods in which a shelf has no row.
    assumed_in_gaps: bool = False

    @classmethod
    def of(
        cls, rows: pd.DataFrame, calendar: Calendar, names: Sequence[str], by_category: bool = False
    ) -> Self:
        """Spread those of the named columns that the rows have.

        A product has the same slot in every market. With ``by_category``, each category has shelves
        of its own instead, whose slots are filled from the first.
        """
        shelves = ["category", "market"] if by_category and "category" in rows else ["market"]
        groups = rows.groupby([*shelves, "product"], dropna=False)
        labels = groups[[name for name in GROUPS if name in rows and name not in shelves]].first()
        series = labels.reindex(groups.size().index).reset_index()
        on_shelf = series.groupby(shelves, dropna=False)
        slots = on_shelf.cumcount() if by_category else series.groupby("product").ngroup()
        series = series.assign(shelf=on_shelf.ngroup(), slot=slots)

        times = calendar.index(rows["period"])
        start = int(times.min())
        shape = on_shelf.ngroups, int(times.max()) - start + 1, int(slots.max()) + 1
        if np.prod(shape, dtype=float) > MOST_CELLS:
            raise DataError(
                f"{counted(series['market'].nunique(), 'market')}, {counted(shape[1], 'period')} "
                f"and {counted(series['product'].nunique(), 'product')} are too many for one "
                "model. Select fewer, or sum the markets."
            )
        columns = {name: np.full(shape, np.nan) for name in dict.fromkeys(names) if name in rows}
        history = cls(calendar, start, series, columns)
        history._place(rows, np.asarray(groups.ngroup(), np.int64), times)
        return history

    @property
    def length(self) -> int:
        """The number of periods from the first to the last."""
        return int(self.columns["units"].shape[1])

    @cached_property
    def markets(self) -> list[str]:
        """The markets, sorted."""
        return sorted(self.series["market"].unique())

    @cached_property
    def products(self) -> list[str]:
        """The products, sorted."""
        return sorted(self.series["product"].unique())

    @cached_property
    def places(self) -> tuple[Integers, Integers]:
        """Each series' shelf and slot."""
        return self.series["shelf"].to_numpy(np.int64), self.series["slot"].to_numpy(np.int64)

    @cached_property
    def periods(self) -> Integers:
        """Each period's position on the calendar, (S, T)."""
        return np.asarray(self.start + np.indices(self.columns["units"].shape[:2], np.int64)[1])

    @cached_property
    def recorded(self) -> Flags:
        """Mark the cells that have units or a price."""
        return np.asarray(np.isfinite(self.columns["units"]) | np.isfinite(self.columns["price"]))

    @cached_property
    def sold(self) -> Flags:
        """Mark the cells that have sales and a price."""
        return np.asarray((self.columns["units"] > 0) & np.isfinite(self.columns["price"]))

    @cached_property
    def stocked(self) -> Flags:
        """Mark when each product is on the shelf, (S, T + 1, I); the last period is the future."""
        found = shelf.stocked(self.recorded, self.calendar.per_year)
        if "available" in self.assumed:
            found[:, -1] = self.assumed["available"] > 0
        return found

    def standing(self, name: str) -> Floats:
        """Return what stands in where a column is unknown, (S, T + 1, I), with the future last.

        A product is at its regular price and without support, and `LASTING` columns go on as they
        were. Nothing is assumed of a covariate, which is NaN.
        """
        if name not in self._standing:
            self._standing[name] = values = self._by_rule(name)
            if name in self.assumed:
                values[:, -1] = self.assumed[name]
        return self._standing[name]

    def find(self, rows: pd.DataFrame) -> Integers:
        """Return each row's series, refusing a product that its market never had."""
        found = self._series_of[
            locate(rows, "market", self.markets), locate(rows, "product", self.products)
        ]
        if (found < 0).any():
            raise DataError(
                f"The plan has {describe_rows(rows[found < 0])} for products that those markets "
                "never sold, or that were not fitted there. Leave those rows out."
            )
        return np.asarray(found)

    def has(self, rows: pd.DataFrame) -> Flags:
        """Tell which rows belong to a series of the history."""
        ours = pd.MultiIndex.from_frame(self.series[SERIES])
        return np.asarray(pd.MultiIndex.from_frame(rows[SERIES]).isin(ours))

    def frame(self, cells: Flags | None = None) -> pd.DataFrame:
        """Return some cells, by default the recorded ones, by market, product and period."""
        series = self.series.sort_values(SERIES)
        shelves, slots = series["shelf"].to_numpy(), series["slot"].to_numpy()
        which, times = np.nonzero((self.recorded if cells is None else cells)[shelves, :, slots])
        labels = series.drop(columns=["shelf", "slot"]).iloc[which].reset_index(drop=True)
        values = {n: grid[shelves[which], times, slots[which]] for n, grid in self.columns.items()}
        periods = self.calendar.periods(self.start + np.arange(self.length))[times]
        table = labels[SERIES].assign(period=periods, **values)
        return table.join(labels.drop(columns=SERIES))

    def until(self, length: int) -> Self:
        """Keep this many periods, or add unknown ones up to it."""
        added = (0, 0), (0, max(length - self.length, 0)), (0, 0)
        columns = {
            name: np.pad(values[:, :length], added, constant_values=np.nan)
            for name, values in self.columns.items()
        }
        return replace(self, columns=columns)

    def extended(self, rows: pd.DataFrame) -> Self:
        """Add rows of these series, which replace any held, and estimate missing regular prices."""
        rows = rows.assign(**{name: 0.0 for name in SUPPORT if name not in rows})
        rows = rows.reindex(columns=[*KEYS, *self.columns])
        if "regular_price" in self.columns:
            both = pd.concat([self.frame(), rows]).drop_duplicates(KEYS, keep="last")
            panel = SalesPanel(both.sort_values(KEYS, ignore_index=True), self.calendar, [])
            rows = panel.with_regular_price().frame.merge(rows[KEYS])
        times = self.calendar.index(rows["period"])
        length = int(times.max()) - self.start + 1
        if times.min() < self.start or float(length) * self.recorded[:, 0].size > MOST_CELLS:
            raise DataError("The new sales lie before the history, or far after it. Check them.")
        longer = replace(self.until(max(self.length, length)), assumed={})
        longer._place(rows, self.find(rows), times)
        return longer

    @cached_property
    def _standing(self) -> dict[str, Floats]:
        return {}

    @cached_property
    def _series_of(self) -> Integers:
        table = np.full((len(self.markets), len(self.products)), -1, np.int64)
        markets, products = (self.series.groupby(key).ngroup().to_numpy() for key in SERIES)
        table[markets, products] = np.arange(len(markets))
        return table

    def _by_rule(self, name: str) -> Floats:
        columns, (shelves, length, slots) = self.columns, self.recorded.shape
        if name == "price":
            prices = shelf.carried(columns["price"])
            if supports := [columns[support] for support in SUPPORT if support in columns]:
                support = np.sum(supports, axis=0)
                prices[:, -1] = shelf.plain_price(columns["price"], support, self.calendar.per_year)
            regular = self.standing("regular_price")
            return np.where(np.isnan(regular), prices, regular)
        if name in LASTING and name in columns:
            return shelf.carried(columns[name])
        found = np.full((shelves, length + 1, slots), 0.0 if name in SUPPORT else np.nan)
        if name in SUPPORT and name in columns:
            found[:] = shelf.usual_support(columns[name])[:, None]
        return found

    def _place(self, rows: pd.DataFrame, series: Integers, times: Integers) -> None:
        cells = self.places[0][series], times - self.start, self.places[1][series]
        for name, values in self.columns.items():
            values[cells] = rows[name].to_numpy(float, na_value=np.nan)
