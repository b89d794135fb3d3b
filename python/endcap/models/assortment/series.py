"""Sales as series of consecutive periods, so that memory follows the lives of the products."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from endcap._arrays import Flags, Floats, Integers
from endcap.core import shelf
from endcap.core.inputs import describe_rows, locate
from endcap.data import Calendar
from endcap.errors import DataError
from endcap.kernels.assortment.records import Design, SeriesRows, Shelves

# Where a row comes from: the file; a gap, with the other markets' prices; a gap without any.
RECORDED, FILLED, UNPRICED = 0, 1, 2

_ROWS_AT_ONCE = 60_000  # so that a step's temporary arrays stay in the cache


class Part(NamedTuple):
    """Some whole products, and where their series and rows lie among all."""

    sales: "SalesSeries"
    series: slice
    rows: slice


@dataclass(frozen=True, eq=False)
class SalesSeries:
    """N series, each one product in one market, with n rows in all.

    Products are sorted by category and brand, and series by product.
    """

    calendar: Calendar
    start: int  # the first period's position on the calendar
    periods: int
    # ``product``; ``category`` and ``brand``, empty if unknown; and the ``unit`` that it is
    # counted in.
    products: pd.DataFrame
    markets: list[str]
    product: Integers  # (N,)
    market: Integers  # (N,)
    first: Integers  # (N,), from `start`
    offsets: Integers  # (N + 1,)
    columns: dict[str, Floats]  # each (n,); units are NaN where the product was off the shelf
    sources: NDArray[np.int8]  # (n,)

    @cached_property
    def lengths(self) -> Integers:
        """Each series' number of rows."""
        return np.diff(self.offsets)

    @cached_property
    def stocked(self) -> Flags:
        """Mark the rows in which the product was on the shelf."""
        return ~np.isnan(self.columns["units"])

    @cached_property
    def product_offsets(self) -> Integers:
        """Each product's share of the series."""
        return offsets_of(self.product)

    @cached_property
    def categories(self) -> Integers:
        """Each product's category, as a code."""
        return np.asarray(pd.factorize(self.products["category"])[0], np.int64)

    @cached_property
    def brands(self) -> Integers:
        """Each product's brand within its category. Those without one form a group."""
        codes = pd.factorize(self.products["brand"])[0]
        return np.asarray(pd.factorize(self.categories * (codes.max() + 1) + codes)[0], np.int64)

    @cached_property
    def rival_brands(self) -> Integers:
        """The same, but a product without a brand stands alone."""
        nameless = (self.products["brand"] == "").to_numpy()
        return np.cumsum(nameless | (np.diff(self.brands, prepend=-1) > 0), dtype=np.int64) - 1

    @cached_property
    def shelf(self) -> Integers:
        """Each series' category and market, as one code."""
        return self.categories[self.product] * len(self.markets) + self.market

    @cached_property
    def last_stocked(self) -> Integers:
        """Each series' last row on the shelf, or else its first."""
        rows = np.flatnonzero(self.stocked[:-1] > self.stocked[1:])
        ends = self.offsets[1:] - 1
        before = np.append(rows, 0)[np.searchsorted(rows, ends) - 1]
        before = np.where(before < ends, before, 0).clip(min=self.offsets[:-1])
        return np.where(self.stocked[ends], ends, before)

    @cached_property
    def listed(self) -> Flags:
        """Mark the series that are still on sale, by the shelf rule."""
        last = self.first + self.last_stocked - self.offsets[:-1]
        return last >= self.periods - shelf.absence_limit(self.calendar.per_year)

    def by_row(self, values: np.ndarray) -> np.ndarray:
        """Repeat each series' value for its rows."""
        return np.repeat(values, self.lengths, axis=0)

    def by_series(self, values: np.ndarray) -> Floats:
        """Sum the rows' values over each series."""
        return np.add.reduceat(values, self.offsets[:-1], dtype=np.float64)

    def by_product(self, values: np.ndarray) -> Floats:
        """Sum the series' values over each product."""
        return np.add.reduceat(values, self.product_offsets[:-1], dtype=np.float64)

    def owners(self) -> Integers:
        """Return each row's series."""
        return self.by_row(np.arange(len(self.first)))

    def times(self) -> Integers:
        """Return each row's period, from `start`."""
        return self._counting_from(self.first)

    @cached_property
    def cells(self) -> Integers:
        """Number each row's product and period, from the first product here."""
        return self._counting_from((self.product - self.product[0]) * self.periods + self.first)

    @property
    def product_range(self) -> slice:
        """The products from the first that has a series here to the last."""
        return slice(int(self.product[0]), int(self.product[-1]) + 1)

    def by_period(self, values: np.ndarray) -> Floats:
        """Sum the rows' values over the markets: (products in `product_range`, T)."""
        size = (self.product[-1] - self.product[0] + 1) * self.periods
        return np.bincount(self.cells, values, size).astype(float).reshape(-1, self.periods)

    def parts(self) -> Iterator[Part]:
        """Cut the series into runs of whole products. The parts' columns are views of these."""
        starts = self.product_offsets
        opens = np.diff(self.offsets[starts[:-1]] // _ROWS_AT_ONCE, prepend=-1) > 0
        for a, b in pairwise([*starts[:-1][opens], starts[-1]]):
            own, rows = slice(a, b), slice(self.offsets[a], self.offsets[b])
            sales = replace(
                self,
                product=self.product[own],
                market=self.market[own],
                first=self.first[own],
                offsets=self.offsets[a : b + 1] - rows.start,
                columns={name: values[rows] for name, values in self.columns.items()},
                sources=self.sources[rows],
            )
            yield Part(sales, own, rows)

    def for_kernels(self, design: Design, like: Self | None = None) -> tuple[SeriesRows, Shelves]:
        """Return the kernels' records. Series cut from others are ``like`` them in their codes."""
        codes = like or self
        shelves = codes.categories[self.product] * len(self.markets) + self.market
        order = np.argsort(shelves, kind="stable")
        return (
            SeriesRows(self.offsets, self.first, design, self.periods),
            Shelves(
                order, offsets_of(shelves[order]), codes.rival_brands[self.product], self.stocked
            ),
        )

    def find(self, rows: pd.DataFrame) -> Integers:
        """Return each row's series, refusing a product that its market never sold."""
        market = locate(rows, "market", self.markets)
        found = self._find(locate(rows, "product", self._names), market)
        if (found < 0).any():
            raise DataError(
                f"The plan has {describe_rows(rows[found < 0])} for products that those markets "
                "never sold. Leave those rows out, or list the products there with the fit's "
                "with_product."
            )
        return found

    def match(self, rows: pd.DataFrame) -> Integers:
        """Return each row's series, or -1."""
        product = pd.Index(self._names).get_indexer(pd.Index(rows["product"]))
        market = pd.Index(self.markets).get_indexer(pd.Index(rows["market"]))
        return np.where((product < 0) | (market < 0), -1, self._find(product, market))

    def labels(self, series: Integers | slice = slice(None)) -> pd.DataFrame:
        """Name some series, with the brand and category if there are any."""
        known = [name for name in ("brand", "category") if (self.products[name] != "").any()]
        products = self.products[["product", *known]].replace(dict.fromkeys(known, ""), np.nan)
        table = products.take(self.product[series]).reset_index(drop=True)
        table.insert(0, "market", pd.Index(self.markets, dtype="str").take(self.market[series]))
        return table

    def frame(self, kept: Flags) -> tuple[pd.DataFrame, Integers]:
        """Return some rows by market, product and period, and where each lies among all."""
        ranks = np.argsort(np.argsort(np.array(self._names), kind="stable"))
        markets = np.argsort(np.argsort(np.array(self.markets), kind="stable"))
        order = np.lexsort((ranks[self.product], markets[self.market]))
        lengths = self.lengths[order]
        rows = np.arange(len(kept)) + np.repeat(
            self.offsets[order] - np.cumsum(lengths) + lengths, lengths
        )
        series, rows = np.repeat(order, lengths)[kept[rows]], rows[kept[rows]]
        times = rows + (self.first - self.offsets[:-1])[series]
        table = self.labels(series)
        table.insert(
            2, "period", self.calendar.periods(self.start + np.arange(self.periods))[times]
        )
        return table.assign(**{name: values[rows] for name, values in self.columns.items()}), rows

    @cached_property
    def _names(self) -> list[str]:
        return self.products["product"].tolist()

    @cached_property
    def _keys(self) -> pd.Index:
        keys: pd.Index = pd.Index(self.product * len(self.markets) + self.market)
        return keys

    def _find(self, product: np.ndarray, market: np.ndarray) -> Integers:
        return self._keys.get_indexer(pd.Index(product * len(self.markets) + market))

    def _counting_from(self, firsts: Integers) -> Integers:
        return np.asarray(np.arange(self.offsets[-1]) + self.by_row(firsts - self.offsets[:-1]))


def offsets_of(codes: Integers) -> Integers:
    """Return where each run of equal codes starts, and then their number."""
    return np.concatenate([[0], np.flatnonzero(np.diff(codes)) + 1, [len(codes)]])
