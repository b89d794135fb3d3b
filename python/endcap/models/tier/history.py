"""The sales as a row for each cross-section and a column for each period."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers
from endcap.core.inputs import GROUPS
from endcap.data import Calendar, SalesPanel

SUPPORT = ("feature", "display")

# A product without a row for so many periods, and for four weeks, was not on the shelf.
_FEWEST_ABSENT, _ABSENT_YEARS = 4, 1 / 13


@dataclass(frozen=True, eq=False)
class History:
    """N cross-sections, each a product in a market, over T periods; NaN where nothing is known."""

    calendar: Calendar
    start: int  # the calendar position of the first period
    markets: tuple[str, ...]
    products: pd.DataFrame  # by product: its tier, and its category and brand if it has them
    market_of: Integers  # (N,)
    product_of: Integers  # (N,)
    columns: dict[str, Floats]  # (N, T)

    @classmethod
    def of(cls, sales: SalesPanel, names: Sequence[str]) -> Self:
        """Lay out those of the named columns that the sales have."""
        frame = sales.frame
        markets, market_names = pd.factorize(frame["market"], sort=True)
        products, product_names = pd.factorize(frame["product"], sort=True)
        pairs, sections = np.unique(markets * len(product_names) + products, return_inverse=True)
        positions = sales.calendar.index(frame["period"])
        start, columns = int(positions.min()), {}
        for name in frame.columns.intersection(list(names)):
            columns[name] = np.full((len(pairs), positions.max() - start + 1), np.nan)
            columns[name][sections, positions - start] = frame[name].to_numpy(
                float, na_value=np.nan
            )
        labels = frame.groupby("product")[[n for n in GROUPS if n in frame]].first()
        whose = np.divmod(pairs.astype(np.int64), len(product_names))
        return cls(sales.calendar, start, tuple(market_names), labels, *whose, columns)

    @property
    def length(self) -> int:
        """The number of periods, gaps included."""
        return int(self.columns["units"].shape[1])

    @cached_property
    def section_of(self) -> Integers:
        """The cross-section (markets, products) of each pair; -1 where there is none."""
        sections = np.full((len(self.markets), len(self.products)), -1)
        sections[self.market_of, self.product_of] = np.arange(len(self.market_of))
        return sections

    @cached_property
    def keys(self) -> pd.DataFrame:
        """Each cross-section's ``market`` and ``product``."""
        markets = pd.Index(self.markets)[self.market_of]
        return pd.DataFrame({"market": markets, "product": self.products.index[self.product_of]})

    @property
    def names(self) -> tuple[str, ...]:
        """What messages call the cross-sections."""
        return tuple(f"{product} in {market}" for market, product in self.keys.to_numpy())

    @cached_property
    def shelf_prices(self) -> Floats:
        """Prices (markets, T + 1, products) as rivals meet them; the last period is the future.

        Where a price is unknown, the latest regular price stands in, or else the latest price.
        """
        price = self.columns["price"]
        regular = self.columns.get("regular_price", price)
        standing = carried(np.where(np.isnan(regular), price, regular))
        np.copyto(standing[:, :-1], price, where=np.isfinite(price))
        prices = np.zeros((len(self.markets), self.length + 1, len(self.products)))
        prices[self.market_of, :, self.product_of] = standing
        return prices

    @cached_property
    def stocked(self) -> Flags:
        """Mark when each product is on the shelf (N, T + 1); the last period is the future.

        A short gap is a lost record. A long one, while the market reports other products, is the
        time before a launch or after a delisting.
        """
        present = np.pad(self.known(["units"]) | self.known(["price"]), ((0, 0), (0, 1)))
        reported = np.zeros((len(self.markets), self.length + 1), bool)
        np.logical_or.at(reported, self.market_of, present)
        counts = reported.cumsum(axis=1)[self.market_of]
        before = np.maximum.accumulate(counts * present, axis=1)
        later = np.where(present, counts, counts[:, -1:] + 1)
        after = np.minimum.accumulate(later[:, ::-1], axis=1)[:, ::-1]
        stocked = after - before <= max(_FEWEST_ABSENT, _ABSENT_YEARS * self.calendar.per_year)
        if "distribution" in self.columns:
            stocked &= carried(self.columns["distribution"]) != 0
        return np.asarray(stocked)

    def shelf(self, driver: str) -> Floats:
        """Return a driver (markets, T + 1, products) as rivals meet it.

        Where it is unknown, support is absent and the rest go on as they were. Off the shelf, all
        but the price are zero.
        """
        if driver == "price":
            return self.shelf_prices
        if driver not in self._shelves:
            values = self.columns[driver]
            standing = np.pad(values, ((0, 0), (0, 1))) if driver in SUPPORT else carried(values)
            shelf = np.zeros(self.shelf_prices.shape)
            shelf[self.market_of, :, self.product_of] = np.nan_to_num(standing) * self.stocked
            self._shelves[driver] = shelf
        return self._shelves[driver]

    @cached_property
    def _shelves(self) -> dict[str, Floats]:
        return {}

    def known(self, names: Sequence[str]) -> Flags:
        """Mark the cells (N, T) that have all of these columns."""
        return np.asarray(np.all([np.isfinite(self.columns[name]) for name in names], axis=0))


def carried(values: Floats) -> Floats:
    """Fill each row's gaps, and one more period, with its latest value, or else with its first."""
    known = np.pad(np.isfinite(values), ((0, 0), (0, 1)))
    times = np.where(known, np.arange(known.shape[1]), known.argmax(axis=1)[:, None])
    return np.take_along_axis(values, np.maximum.accumulate(times, axis=1), axis=1)
