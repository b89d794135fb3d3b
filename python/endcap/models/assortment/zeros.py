"""Tells a period in which nobody bought from one in which nobody could."""

from dataclasses import dataclass
from typing import Literal, Self, TypeAlias

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers
from endcap.core.calendar_terms import CalendarTerms

Zeros: TypeAlias = Literal["auto", "fill", "ignore"]

# A market that sells this many products in a usual period was closed if it sold none.
_BUSY = 5
# Amounts that are not counts are split this finely, which leaves only the relative noise.
_PARTS = 10_000
_LEAST_DISPERSION, _CHANCE, _EDGE_CHANCE = 0.3, 0.05, 0.01
# Gaps in such amounts are taken for zeros only if at least this share of periods has one.
_OFTEN = 0.1
# A file with this many zeros for each absent row writes its zeros itself.
_WRITTEN = 0.25


def open_periods(
    time: CalendarTerms,
    markets: list[str],
    market: Integers,
    times: Integers,
    start: int,
    size: int,
) -> Flags:
    """Mark when each market traded, (markets, T), given the rows with sales."""
    sold = np.bincount(market * size + times, minlength=len(markets) * size).reshape(-1, size)

    def could_trade(counts: Integers) -> Flags:
        usual = counts.sum(axis=-1, keepdims=True) / (counts > 0).sum(axis=-1, keepdims=True).clip(
            1
        )
        return np.asarray((counts > 0) | (usual < _BUSY))

    trading = could_trade(sold) & could_trade(sold.sum(axis=0))
    if time.closures:
        days = time.calendar.periods(start + np.arange(size))
        grid = pd.MultiIndex.from_product([markets, days], names=["market", "period"])
        trading &= ~time.closures.mark(grid.to_frame(index=False)).reshape(trading.shape)
    return trading


def purchase_units(units: Floats, product: Integers, count: int) -> tuple[Floats, Flags]:
    """Return the amount that counts as one purchase of each product, and whether it is a count.

    So cases of twelve count as ones do, and nothing depends on the scale of other amounts.
    """
    smallest = np.full(count, np.inf)
    np.minimum.at(smallest, product, units)
    smallest[np.isinf(smallest)] = 1

    def are_whole(values: Floats) -> Flags:
        return np.asarray(np.bincount(product, np.abs(values - values.round()) > 1e-6, count) == 0)

    whole, rows = are_whole(units), np.bincount(product, minlength=count)
    # A few rows can be multiples of their smallest by chance.
    packed = (smallest != 1) & (~whole | (rows > _BUSY))
    if packed.any():
        packed &= are_whole(units / smallest[product])
    mean = np.bincount(product, units, count) / rows.clip(min=1)
    return np.select([packed, whole], [smallest, 1.0], mean / _PARTS), packed | whole


@dataclass(frozen=True, eq=False)
class Rates:
    """How fast each of N series sells, and so how long it can go without a sale."""

    product: Integers
    first: Integers
    last: Integers
    traded: Integers  # (N, T + 1), the periods in which its market traded before each
    sales: Floats  # the periods with a sale
    total: Floats  # purchases
    least_rate: Floats  # that the size of its sales implies
    dispersion: Floats
    empty_share: Floats  # of its product's periods, where the amounts are not counts; else NaN

    @classmethod
    def of(
        cls,
        units: Floats,
        series: Integers,
        product: Integers,
        unit: Floats,
        whole: Flags,
        trading: Flags,
        first: Integers,
        last: Integers,
    ) -> Self:
        """Measure them on the rows with sales; ``trading`` is by series and period."""
        count, logs = len(product), np.log(units)
        sales, total, sums, squares = (
            np.bincount(series, values, count).astype(float)
            for values in (None, units, logs, logs**2)
        )
        means = sums / sales.clip(min=1)
        spread = np.bincount(product, squares - sums * means)
        dispersion = spread / np.bincount(product, (sales - 1).clip(min=0)).clip(min=1)
        dispersion = dispersion.clip(min=_LEAST_DISPERSION)[product]
        traded = np.zeros((count, trading.shape[1] + 1), np.int32)
        np.cumsum(trading, axis=1, out=traded[:, 1:])
        life = traded[np.arange(count), last + 1] - traded[np.arange(count), first]
        empty = 1 - np.bincount(product, sales) / np.bincount(product, life).clip(min=1)
        return cls(
            product,
            first,
            last,
            traded,
            sales,
            total / unit[product],
            (np.exp(means) / unit[product] - 1) / (1 + dispersion),
            dispersion,
            np.where(whole, np.nan, empty * (empty > _OFTEN))[product],
        )

    def are_written(self, zeros: int) -> bool:
        """Tell whether a file with this many rows of zero sales has one for every such period."""
        absent = (self._traded(self.first, self.last) - self.sales).sum() - zeros
        return bool(zeros > _WRITTEN * absent and zeros)

    def lives(self, periods: int) -> tuple[Integers, Integers]:
        """Stretch each series to its product's life, if so long without a sale is no surprise."""
        opening, closing = (
            np.full(self.product[-1] + 1, periods),
            np.zeros(self.product[-1] + 1, int),
        )
        np.minimum.at(opening, self.product, self.first)
        np.maximum.at(closing, self.product, self.last)
        own = self._traded(self.first, self.last)

        def plausible(first: Integers, last: Integers) -> Flags:
            span = self._traded(first, last)
            chance = (span - own) * self._log_empty(span)
            return np.asarray((chance > np.log(_EDGE_CHANCE)) & (self.sales > 0))

        first, last = opening[self.product], self.last
        # A product that has stopped everywhere is delisted, however slowly each market sold it.
        rates = -np.bincount(self.product, self._log_empty(own))
        lasts = (periods - 1 - closing) * rates < -np.log(_EDGE_CHANCE)
        for end in (closing, np.where(lasts, periods - 1, closing)):
            last = np.where(plausible(self.first, end[self.product]), end[self.product], last)
        return np.where(plausible(first, self.last), first, self.first), last

    def longest_runs(self, first: Integers, last: Integers) -> Floats:
        """Return the most periods in a row that chance leaves without a sale."""
        span = self._traded(first, last).clip(min=1)
        return np.asarray(np.log(_CHANCE / span) / self._log_empty(span).clip(max=-1e-9))

    def _traded(self, first: Integers, last: Integers) -> Integers:
        each = np.arange(len(first))
        return self.traded[each, last + 1] - self.traded[each, first]

    def _log_empty(self, span: Integers) -> Floats:
        """Return the log of the chance of a period without a sale, if the series lived so long."""
        rate = np.maximum(self.total / span.clip(min=1), self.least_rate)
        counts = -np.log1p(self.dispersion * rate) / self.dispersion
        return np.where(np.isnan(self.empty_share), counts, np.log(self.empty_share + 1e-12))
