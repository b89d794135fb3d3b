"""The twin of ``market_integrals.cpp`` and ``market_demand.cpp``."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from endcap._arrays import Floats
from endcap.kernels.choice.records import MarketDemand, TasteMoves, UnitSlopes

_COUNTED_PACKS, _FARTHEST_LIFT = 6, 50


class Market:
    """One market's cells, by draws."""

    def __init__(self, demand: MarketDemand, cells: slice) -> None:
        self.demand, self.cells = demand, cells
        self._exponentiate(demand.mean_utilities[cells])

    def move_to(self, mean_utilities: Floats) -> None:
        """Take other mean utilities. Nearby ones only rescale the exponentials at hand."""
        if np.abs(mean_utilities - self._base).max() > _FARTHEST_LIFT:
            self._exponentiate(mean_utilities)
        self._lifts = np.exp(mean_utilities - self._base)

    def inclusive_values(self) -> Floats:
        """Return ln S, the log odds of buying."""
        return np.asarray(self._tops + np.log(self._lifts @ self._exponentials))

    def winners(self) -> tuple[Floats, Floats]:
        """Return each cell's chance of being the best, and the odds S."""
        total = self._lifts @ self._exponentials
        return self._lifts[:, None] * self._exponentials / total, total * self._scales

    def inclusive_slopes(self, chances: Floats, moves: TasteMoves) -> Floats:
        """Return the slope of ln S in each move."""
        return np.asarray(self._loadings(moves, 0).T @ chances * moves.directions)

    def units(self) -> Floats:
        """Return each cell's expected units."""
        total = self._lifts @ self._exponentials
        if self.demand.quantities == "none":
            weights = self.demand.weights * self._scales / (1 + total * self._scales)
            return np.asarray(self._lifts * (self._exponentials @ weights))
        basket = self._basket(total * self._scales)[0]
        return np.asarray(
            self._lifts * ((self._exponentials * basket) @ (self.demand.weights / total))
        )

    def slopes(self, moves: TasteMoves | None = None) -> UnitSlopes:
        """Return the units with their slopes; those in any moves follow those in the utilities."""
        chances, odds = self.winners()
        basket, odds_slope, step_slope = self._basket(odds)
        weighted = chances * self.demand.weights
        own, rivals = weighted * basket, weighted * (odds_slope - basket)
        slopes = np.diag(own.sum(axis=1)) + rivals @ chances.T
        if moves is not None:
            direct = self._loadings(moves, 1) * (own @ moves.directions.T)
            slopes = np.hstack([slopes, direct + rivals @ self.inclusive_slopes(chances, moves).T])
        return UnitSlopes(own.sum(axis=1), slopes, (weighted * step_slope).sum(axis=1))

    def _exponentiate(self, mean_utilities: Floats) -> None:
        demand = self.demand
        utilities = mean_utilities[:, None] + demand.features[self.cells] @ demand.tastes
        if len(demand.taste_utilities):
            utilities += demand.taste_utilities[self.cells]
        self._base, self._lifts = mean_utilities, np.ones(len(mean_utilities))
        self._tops = utilities.max(axis=0)
        self._exponentials = np.exp(np.maximum(utilities - self._tops, -300))
        self._scales = np.exp(self._tops.clip(-300, 300))

    def _loadings(self, moves: TasteMoves, of_weights: float) -> Floats:
        features = self.demand.features[self.cells]
        return np.column_stack([features, np.full(len(features), of_weights)])[:, moves.rows]

    def _basket(self, odds: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the units that the winner sells, and their slopes in ln S and in ln step."""
        if self.demand.quantities == "none":
            return odds / (1 + odds), odds / (1 + odds) ** 2, np.zeros_like(odds)
        step = self.demand.steps[self.cells, None]
        units, odds_slope, step_slope = np.zeros((3, len(step), len(odds)))
        beyond, tail_slope = odds, np.zeros_like(step)
        if self.demand.quantities == "packs":
            ratio, factor = np.exp(-step), step / -np.expm1(-step)
            for pack in range(_COUNTED_PACKS):
                more = beyond / (1 + beyond)
                density = more / (1 + beyond)
                units += more
                odds_slope += density
                step_slope -= pack * step * density
                beyond = beyond * ratio
            # The integral for the other packs is exact as the odds or the step go to zero.
            beyond, tail_slope = beyond * factor, 1 - _COUNTED_PACKS * step - factor * ratio
        tail, rise = np.log1p(beyond) / step, beyond / (1 + beyond) / step
        return units + tail, odds_slope + rise, step_slope + tail_slope * rise - tail


def each_market(demand: MarketDemand) -> Iterator[Market]:
    """Open the markets in turn."""
    return (Market(demand, slice(*ends)) for ends in pairwise(demand.offsets))


def expected_units(demand: MarketDemand) -> Floats:
    """Return every cell's units."""
    return np.concatenate([market.units() for market in each_market(demand)])


def unit_slopes(demand: MarketDemand) -> UnitSlopes:
    """Return every cell's units and slopes."""
    count, widest = len(demand.steps), np.diff(demand.offsets).max()
    found = UnitSlopes(np.empty(count), np.zeros((count, widest)), np.empty(count))
    for market in each_market(demand):
        found.units[market.cells], slopes, found.step_slopes[market.cells] = market.slopes()
        found.utility_slopes[market.cells, : len(slopes)] = slopes
    return found
