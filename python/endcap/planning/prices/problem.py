"""Takes a plan through its steps: the best prices, the few that may move, and their endings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers
from endcap.planning.prices.discrete import PricePoints, few_moves, possible_moves, rounded
from endcap.planning.prices.doubt import Doubt
from endcap.planning.prices.groups import Levers
from endcap.planning.prices.market import Market, Measure
from endcap.planning.prices.optimism import optimism
from endcap.planning.prices.packs import Packs
from endcap.planning.prices.rules import Bounds, Gap, Rules
from endcap.planning.prices.search import Search
from endcap.planning.prices.sketch import Sketch
from endcap.planning.prices.solvers import SLACK

_MOST_TIGHTENINGS = 6


class Solution(NamedTuple):
    """The best prices, and what is needed to describe them."""

    prices: Floats
    unrounded: Floats
    search: Search
    out_of_order: list[str]  # the bigger packs that the other rules made dearer per unit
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
        return revenue / revenue.sum()

    def solve(self, around: Floats) -> Solution:
        """Find the best prices, with the other sellers' as they are ``around``."""
        around = np.where(self.chosen, self.market.today, around)
        search, packs, best = self._continuous(self.chosen, around)
        whole, start, moves = search, best, None
        if self.max_moves is not None and self.chosen.sum() > self.max_moves:
            moves, start = (possible_moves(search, best), self.max_moves), around
            moved = few_moves(Sketch.at(search, around), *moves)
            search, packs, best = self._continuous(moved, around, search.doubt)
        prices = best if self.points is None else rounded(search, self.points, best)
        return Solution(
            prices, best, search, packs.broken(prices), lambda: optimism(whole, start, moves)
        )

    def _continuous(
        self, chosen: Flags, around: Floats, doubt: Doubt | None = None
    ) -> tuple[Search, Packs, Floats]:
        market, levers = self.market, Levers.of(self.kin, chosen, self.market.today)
        limits = np.where(chosen[:, None], self.bounds.observed, [-np.inf, np.inf])
        market.set_shelves(chosen & self.uniform, limits)
        packs = Packs.of(market, chosen & self.pack_order)
        index = None if self.price_index is None else (self.index_weights, self.price_index)

        def rules(ratios: pd.Series) -> Rules:
            found = Rules.of(market, chosen, self.bounds, self.gaps, index, ratios)
            return found.made_feasible(levers)

        ratios = packs.ratios(around)
        goal = self.portfolio, self.objective, self.least_volume
        search = Search(market, levers, self.bounds, rules(ratios), *goal, Doubt.none(len(chosen)))
        search = search.cautious(self.caution) if doubt is None else replace(search, doubt=doubt)
        best = search.best(around)
        # Markets that stop at the observed range upset the ratios, which are then drawn tighter.
        for _ in range(_MOST_TIGHTENINGS):
            actual = packs.ratios(best)
            if not packs.broken(best) or not (upset := actual < ratios * (1 - SLACK)).any():
                break
            ratios = ratios.where(~upset, actual * (actual / ratios) ** 0.25)
            search = replace(search, rules=rules(ratios))
            best = search.best(best)
        return search, packs, best
