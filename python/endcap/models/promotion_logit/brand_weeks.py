"""Offers summed to the cells that the model predicts: a brand in a week, by promotion level."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers
from endcap.core.inputs import distinct
from endcap.data.prepare.promotions import LEVELS

# A plan's few rows come as plain arrays, which spares each prediction pandas' overhead.
Columns: TypeAlias = pd.DataFrame | Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Cells:
    """Sorted by market, time, brand and the copula's order of levels.

    The representative store has one cell a brand, whose levels are shares.
    """

    # week (a number), market, time, brand; items (N), share (π), assortment (all brands' N);
    # price; covariates; and, for sales, units and market_size.
    columns: Columns
    levels: Floats  # (cells, 4), the share of a cell's stores at each level

    @classmethod
    def of(
        cls,
        offers: Columns,
        weights: Floats,
        ranks: Sequence[int] | None,
        averaged: Sequence[str],
    ) -> tuple[Self, Integers]:
        """Sum offers, averaging their prices by ``weights``; also return each one's cell.

        ``ranks`` gives each level's place in the copula's order. Without it, levels are pooled.
        """
        level, acv = np.asarray(offers["level"]), np.asarray(offers["acv"])
        market, brand = (_ranks(offers[key]) for key in ("market", "brand"))
        time = np.asarray(offers["time"])
        week = market * (np.ptp(time) + 1) + time - time.min()
        key = (week * (brand.max() + 1) + brand) * len(LEVELS) + (
            np.array(ranks)[level] if ranks else 0
        )
        _, first, position = np.unique(key, return_index=True, return_inverse=True)

        def total(values: Floats) -> Floats:
            return np.asarray(np.bincount(position, values), dtype=np.float64)

        stocked = total(acv)
        weights = np.where(total(weights)[position] > 0, weights, acv)
        table: dict[str, Any] = {
            name: np.asarray(offers[name])[first] for name in ("market", "brand")
        }
        table["time"] = time[first]
        table["price"] = total(weights * np.asarray(offers["price"])) / total(weights)
        for name in averaged:
            table[name] = total(acv * np.asarray(offers[name], float)) / stocked
        if "units" in offers:
            table["units"] = total(np.asarray(offers["units"]))
        table["week"], brand_week = _runs(week[first]), _runs(key[first] // len(LEVELS))
        table["items"] = np.bincount(brand_week, stocked)[brand_week]
        table["assortment"] = np.bincount(table["week"], stocked)[table["week"]]
        table["share"] = (stocked / table["items"]).clip(max=1)
        levels = np.column_stack([total(acv * (level == m)) for m in range(len(LEVELS))])
        return cls(table, levels / stocked[:, None]), position

    def __len__(self) -> int:
        return len(self.levels)

    def __getitem__(self, name: str) -> Floats:
        return np.asarray(self.columns[name], float)

    @cached_property
    def table(self) -> pd.DataFrame:
        """The columns as a data frame."""
        return pd.DataFrame(self.columns)

    def only(self, kept: Flags) -> Self:
        """Keep some whole weeks, given as a mask of cells."""
        return type(self)(self.table[kept].reset_index(drop=True), self.levels[kept])

    @cached_property
    def week(self) -> Integers:
        """Each cell's week, counted from zero."""
        return _runs(np.asarray(self.columns["week"]))

    @cached_property
    def brand_week(self) -> Integers:
        """Each cell's brand and week, counted from zero."""
        return _runs(self.week * len(self) + distinct(self.columns["brand"])[0])

    @cached_property
    def observed(self) -> Flags:
        """Whether a cell has sales to fit."""
        return self["units"] > 0

    @cached_property
    def mixed_brands(self) -> Integers:
        """The number of brands with several levels in each cell's week."""
        _, first, levels = np.unique(self.brand_week, return_index=True, return_counts=True)
        return np.bincount(self.week[first], levels > 1).astype(np.int64)[self.week]

    @property
    def times(self) -> Integers:
        """Each cell's position on the calendar."""
        return np.asarray(self.columns["time"], np.int64)


def _runs(keys: Integers) -> Integers:
    return np.append(0, np.cumsum(keys[1:] != keys[:-1]))[: len(keys)]


def _ranks(labels: pd.Series | np.ndarray) -> Integers:
    codes, names = distinct(labels)
    return np.argsort(np.argsort(np.array(names, object))).astype(np.int64)[codes]
