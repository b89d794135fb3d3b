"""Offers summed to the cells that the model predicts: a brand in a week, by promotion level."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers
from endcap.data.promotions import LEVELS
from endcap.inference.newey_west import newey_west
from endcap.models.inputs import distinct

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False)
class Cells:
    """Sorted by market, time, brand and the copula's order of levels.

    The representative store has one cell a brand, whose levels are shares.
    """

    # week (a number), market, time, brand; items (N), share (π), assortment (all brands' N);
    # price; covariates; and, for sales, units and market_size.
    table: pd.DataFrame
    levels: Floats  # (cells, 4), the share of a cell's stores at each level

    @classmethod
    def of(
        cls,
        offers: pd.DataFrame,
        weights: Floats,
        ranks: Sequence[int] | None,
        averaged: Sequence[str],
    ) -> tuple[Self, Integers]:
        """Sum offers, averaging their prices by ``weights``; also return each one's cell.

        ``ranks`` gives each level's place in the copula's order. Without it, levels are pooled.
        """
        level, acv = offers["level"].to_numpy(), offers["acv"].to_numpy()
        market, brand = (_ranks(offers[key]) for key in ("market", "brand"))
        time = offers["time"].to_numpy()
        week = market * (np.ptp(time) + 1) + time - time.min()
        key = (week * (brand.max() + 1) + brand) * len(LEVELS) + (
            np.array(ranks)[level] if ranks else 0
        )
        _, first, position = np.unique(key, return_index=True, return_inverse=True)

        def total(values: Floats) -> Floats:
            return np.asarray(np.bincount(position, values), dtype=np.float64)

        stocked = total(acv)
        weights = np.where(total(weights)[position] > 0, weights, acv)
        table: dict[str, Any] = {name: offers[name].array[first] for name in ("market", "brand")}
        table["time"] = time[first]
        table["price"] = total(weights * offers["price"].to_numpy()) / total(weights)
        for name in averaged:
            table[name] = total(acv * offers[name].to_numpy(float)) / stocked
        if "units" in offers:
            table["units"] = total(offers["units"].to_numpy())
        table["week"], brand_week = _runs(week[first]), _runs(key[first] // len(LEVELS))
        table["items"] = np.bincount(brand_week, stocked)[brand_week]
        table["assortment"] = np.bincount(table["week"], stocked)[table["week"]]
        table["share"] = (stocked / table["items"]).clip(max=1)
        levels = np.column_stack([total(acv * (level == m)) for m in range(len(LEVELS))])
        return cls(pd.DataFrame(table, copy=False), levels / stocked[:, None]), position

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, name: str) -> Floats:
        return self.table[name].to_numpy(float)

    def only(self, kept: Flags) -> Self:
        """Keep some whole weeks, given as a mask of cells."""
        return type(self)(self.table[kept].reset_index(drop=True), self.levels[kept])

    @cached_property
    def week(self) -> Integers:
        """Each cell's week, counted from zero."""
        return _runs(self.table["week"].to_numpy())

    @cached_property
    def brand_week(self) -> Integers:
        """Each cell's brand and week, counted from zero."""
        return _runs(self.week * len(self) + distinct(self.table["brand"])[0])

    @cached_property
    def observed(self) -> Flags:
        """Whether a cell has sales to fit."""
        return self["units"] > 0

    @cached_property
    def mixed_brands(self) -> Integers:
        """The number of brands with several levels in each cell's week."""
        _, first, levels = np.unique(self.brand_week, return_index=True, return_counts=True)
        return np.bincount(self.week[first], levels > 1).astype(np.int64)[self.week]

    def newey_west(self, scores: Floats, lags: int) -> Floats:
        """Return the covariance of the sum of weekly scores (W, P), within markets' calendars."""
        weeks = self.table.drop_duplicates("week")
        markets = pd.factorize(weeks["market"])[0].astype(np.int64)
        return newey_west(scores, markets, weeks["time"].to_numpy(np.int64), lags)

    def by_week(self, values: "Floats | csr_array", weights: Floats) -> Floats:
        """Sum each week's rows of ``values`` (cells, P), with weights."""
        from scipy import sparse

        summing = sparse.csr_array((weights, (self.week, np.arange(len(self)))))
        return np.asarray((summing @ sparse.csr_array(values)).toarray())


def _runs(keys: Integers) -> Integers:
    return np.append(0, np.cumsum(keys[1:] != keys[:-1]))[: len(keys)]


def _ranks(labels: pd.Series) -> Integers:
    codes, names = distinct(labels)
    return np.argsort(np.argsort(np.array(names, object))).astype(np.int64)[codes]
