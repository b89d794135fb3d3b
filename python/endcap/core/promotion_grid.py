"""A baseline plan as arrays, on which a calendar of promotions can be laid quickly."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers


@dataclass(frozen=True, eq=False)
class PromotionGrid:
    """J products in M markets over W periods, of which the first T can have promotions.

    There are O offers, and offer 0 is no promotion. A *calendar* is an array (J, T) of offers, each
    of which runs in all the markets.
    """

    baseline: pd.DataFrame  # a checked plan, sorted by period, without any promotion
    products: Sequence[str]
    horizon: int  # T
    depths: Floats  # (O,), the share that each offer takes off the price
    supports: Mapping[str, Floats]  # by column of the plan, (J, O)
    wanted: Flags  # (J, O), the offers that may be made; never offer 0
    row_worth: Floats  # what a unit sold in each row of the baseline adds to the objective

    @cached_property
    def cells(self) -> tuple[Integers, Integers, Integers]:
        """Each row's product, market and period."""
        product = pd.Index(self.products).get_indexer(pd.Index(self.baseline["product"]))
        market, step = (pd.factorize(self.baseline[key])[0] for key in ("market", "period"))
        return product, np.asarray(market, np.int64), np.asarray(step, np.int64)

    @cached_property
    def shape(self) -> tuple[int, int, int]:
        """J, M and W."""
        return len(self.products), int(self.cells[1].max()) + 1, int(self.cells[2].max()) + 1

    @cached_property
    def prices(self) -> Floats:
        """The baseline's prices, (J, M, W)."""
        return self.spread(self.baseline["price"].to_numpy(float))

    @cached_property
    def worth(self) -> Floats:
        """What a unit adds to the objective at those prices, (J, M, W)."""
        return self.spread(self.row_worth)

    def spread(self, values: np.ndarray) -> Floats:
        """Lay the first rows' values, (..., rows), on the grid, with zero everywhere else."""
        found = np.zeros((*values.shape[:-1], *self.shape))
        product, market, step = (index[: values.shape[-1]] for index in self.cells)
        found[..., product, market, step] = values
        return found

    def empty(self) -> Integers:
        """Return the calendar without any promotion."""
        return np.zeros((len(self.products), self.horizon), np.int64)

    def columns(self, calendar: Integers) -> dict[str, Floats]:
        """Return the columns of the baseline that a calendar changes."""
        product, _, step = self.cells
        offer = np.pad(calendar, ((0, 0), (0, self.shape[2] - self.horizon)))[product, step]
        found = {"price": self._columns["price"] * (1 - self.depths[offer])}
        for name, shares in self.supports.items():
            found[name] = np.where(offer > 0, shares[product, offer], self._columns[name])
        return found

    def plan(self, calendar: Integers, periods: int | None = None) -> pd.DataFrame:
        """Return the baseline, or its first periods, with a calendar's promotions."""
        rows = slice(None if periods is None else np.searchsorted(self.cells[2], periods))
        columns = self._columns | self.columns(calendar)
        return pd.DataFrame({name: values[rows] for name, values in columns.items()}, copy=False)

    def first_open(self, units: Floats) -> int:
        """Find the first of the T periods in which most shelves sell, given units (J, M, W)."""
        return int((units[..., : self.horizon] > 0).sum(axis=(0, 1)).argmax())

    @cached_property
    def _columns(self) -> dict[str, Any]:
        """The baseline's arrays, from which a frame is made faster than by assigning to it."""
        return {name: self.baseline[name].values for name in self.baseline.columns}
