"""Takes a plan through its steps: the best prices, the few that may move, and their endings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers
from endcap.errors import SpecificationError
from endcap.planning.prices.discrete import (
    WHOLE_MOVES,
    PricePoints,
    few_moves,
    possible_moves,
    rounded,
)
from endcap.planning.prices.doubt import Doubt
from endcap.planning.prices.groups import Levers
from endcap.planning.prices.market import Market, Measure
from endcap.planning.prices.optimism import optimism
from endcap.planning.prices.packs import Packs
from endcap.planning.prices.rules import Bounds, Gap, Rules
from endcap.planning.prices.search import Search
from endcap.planning.prices.sketch import Sketch
from endcap.planning.prices.solvers import SLACK

_MOST_TRIES = 6


class Solution(NamedTuple):
    """The best prices, and what is needed to describe them."""

    prices: Floats
    unrounded: Floats
    search: Search
    out_of_order: Integers  # (2, pairs): the smaller packs, and the bigger ones now dearer per unit
    free: Flags  # the items that could move, before any stayed for the order of packs
    optimism: Callable[[], float]


@dataclass(frozen=True, eq=False)
class Problem:
    """All that a user asked of a plan, by item."""

    market: Market
    portfolio: Flags
    chosen: Flags  # the items that may move
    kin: Integers  # a code that the items of a family in a zone share
    objective: Measure
    bounds: Bounds
    gaps: Sequence[Gap]
    price_index: float | None
    least_volume: float
    max_moves: int | None
    points: PricePoints | None
    uniform: bool
    pack_order: bool
    caution: float

    @property
    def index_weights(self) -> Floats:
        """Each item's share of the portfolio's revenue today."""
        revenue = self.market.revenue * self.portfolio
        return np.asarray(revenue / revenue.sum())

    def solve(self, around: Floats) -> Solution:
        """Find the best prices, with the other sellers' as they are ``around``."""
        around = np.where(self.chosen, self.market.today, around)
        search, packs, best = self._continuous(self.chosen, around)
        excess = partial(optimism, search, best, None)
        if self.max_moves is not None and self.chosen.sum() > self.max_moves:
            options = possible_moves(search, best)
            excess = partial(optimism, search, around, (options[:WHOLE_MOVES], self.max_moves))
            moved = few_moves(Sketch.at(search, around), options, self.max_moves)
            search, packs, best = self._continuous(moved, around, search.doubt)
        prices = best if self.points is None else rounded(search, self.points, best)
        found = Solution(prices, best, search, packs.broken(prices), search.levers.chosen, excess)
        return found if self.points is None else self._in_order(found, self.points)

    def _in_order(self, found: Solution, points: PricePoints) -> Solution:
        """Hold the packs that no price points keep in order, if the other rules allow it."""
        today, bounds = self.market.today, self.bounds
        may_stay = (bounds.lower <= today) & (today <= bounds.upper)
        trial = found
        for _ in range(_MOST_TRIES):
            chosen = trial.search.levers.chosen
            staying = chosen & np.isin(self.kin, self.kin[trial.out_of_order])
            if not staying.any() or not may_stay[staying].all():
                break
            near = np.where(staying, today, trial.unrounded)
            try:
                search, packs, _ = self._posed(chosen & ~staying, near, found.search.doubt)
                prices = rounded(search, points, near)
            except SpecificationError:
                break
            trial = Solution(prices, near, search, packs.broken(prices), found.free, found.optimism)
        if trial.out_of_order.size:
            self._set_shelves(found.free)
        return found if trial.out_of_order.size else trial

    def _set_shelves(self, chosen: Flags) -> None:
        limits = np.where(chosen[:, None], self.bounds.observed, [-np.inf, np.inf])
        self.market.set_shelves(chosen & self.uniform, limits)

    def _rules(self, levers: Levers, ratios: pd.Series) -> Rules:
        index = None if self.price_index is None else (self.index_weights, self.price_index)
        found = Rules.of(self.market, levers.chosen, self.bounds, self.gaps, index, ratios)
        return found.made_feasible(levers)

    def _posed(
        self, chosen: Flags, around: Floats, doubt: Doubt | None
    ) -> tuple[Search, Packs, pd.Series]:
        market, levers = self.market, Levers.of(self.kin, chosen, self.market.today)
        self._set_shelves(chosen)
        packs = Packs.of(market, chosen & self.pack_order)
        ratios, goal = packs.ratios(around), (self.portfolio, self.objective, self.least_volume)
        rules = self._rules(levers, ratios)
        search = Search(market, levers, self.bounds, rules, *goal, doubt or Doubt.none(len(chosen)))
        return search if doubt else search.cautious(self.caution), packs, ratios

    def _continuous(
        self, chosen: Flags, around: Floats, doubt: Doubt | None = None
    ) -> tuple[Search, Packs, Floats]:
        search, packs, ratios = self._posed(chosen, around, doubt)
        best = search.best(around)
        # Markets that stop at the observed range upset the ratios, which are then drawn tighter.
        for _ in range(_MOST_TRIES):
            actual = packs.ratios(best)
            if not packs.broken(best).size or not (upset := actual < ratios * (1 - SLACK)).any():
                break
            ratios = ratios.where(~upset, actual * (actual / ratios) ** 0.25)
            search = replace(search, rules=self._rules(search.levers, ratios))
            best = search.best(best)
        return search, packs, best
