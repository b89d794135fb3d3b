"""Finds the best prices within the rules: on a continuous scale, and then among price points."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, product
from typing import Any

import numpy as np

from endcap._arrays import Floats
from endcap.errors import SpecificationError
from endcap.planning.prices.market import Market
from endcap.planning.prices.rules import SLACK, Rules

# Each weighs a product's units, revenue and cost of goods.
OBJECTIVES = {"margin": (0, 1, -1), "revenue": (0, 1, 0)}
_VOLUME = (1, 0, 0)
_MOST_COMBINATIONS = 400


@dataclass(frozen=True, eq=False)
class Search:
    """One seller's problem. Prices are those of all the products, with the others' held."""

    market: Market
    rules: Rules
    portfolio: np.ndarray  # the products whose sales count
    chosen: np.ndarray  # those of them whose prices may move
    objective: tuple[int, int, int]
    least_volume: float

    def value(self, prices: Floats, weights: tuple[int, int, int] | None = None) -> float:
        """Return the objective, or another weighted sum of the seller's sales."""
        return float(self._weigh(self.market.sales(prices), weights or self.objective))

    def shortfall(self, prices: Floats) -> float:
        """Sum how far the constraints are missed."""
        missed = -np.append(self.rules.slack(prices), self.volume_slack(prices))
        return float(missed[missed > SLACK].sum())

    def volume_slack(self, prices: Floats) -> float:
        """Return the share by which the volume exceeds its floor."""
        return self.value(prices, _VOLUME) / self.least_volume - 1 if self.least_volume else 1.0

    def best(self, around: Floats) -> Floats:
        """Search from these prices and from both ends of the range, which can all be peaks."""
        ends = (np.where(self.chosen, end, around) for end in (self.rules.upper, self.rules.lower))
        found = [self._climb(start, self.objective) for start in (around, *ends)]
        if not any(self.shortfall(prices) == 0 for prices in found):
            fullest = self._climb(found[-1], _VOLUME)
            if self.shortfall(fullest):
                reached = self.value(fullest, _VOLUME)
                binding = np.array(self.rules.names)[self.rules.slack(fullest) < 10 * SLACK]
                raise SpecificationError(
                    f"The volume floor of {self.least_volume:,.1f} units cannot be met. "
                    f"The most is {reached:,.1f}, with {'; '.join(binding) or 'no other rule'}."
                )
            found = [fullest, self._climb(fullest, self.objective)]
        return max(found, key=self._merit)

    def among(self, points: dict[int, Floats], near: Floats) -> Floats:
        """Pick each chosen product's price from its points: all ways if few, else by steps."""

        def at(picks: tuple[int, ...]) -> Floats:
            prices = near.copy()
            prices[list(points)] = [own[k] for own, k in zip(points.values(), picks, strict=True)]
            return prices

        def merit(picks: tuple[int, ...]) -> tuple[float, float]:
            return self._merit(at(picks))

        sizes = [len(own) for own in points.values()]
        if np.prod(sizes, dtype=float) <= _MOST_COMBINATIONS:
            picks = max(product(*map(range, sizes)), key=merit)
        else:
            picks = tuple(int(np.abs(own - near[j]).argmin()) for j, own in points.items())
            together = 1
            while together <= 2:  # Moving two at once gets along a gap or the volume floor.
                better = max([picks, *_neighbours(picks, sizes, together)], key=merit)
                picks, together = better, together + 1 if better == picks else 1
        if self.shortfall(prices := at(picks)):
            missed = list(np.array(self.rules.names)[self.rules.slack(prices) < -SLACK])
            missed += ["the volume floor"] * (self.volume_slack(prices) < -SLACK)
            raise SpecificationError(
                f"No prices with those endings were found that meet: {'; '.join(missed)}."
            )
        return prices

    def _merit(self, prices: Floats) -> tuple[float, float]:
        return -self.shortfall(prices), self.value(prices)

    def _weigh(self, sales: Floats, weights: tuple[int, int, int]) -> Floats:
        terms = (
            weight * part[self.portfolio]
            for weight, part in zip(weights, sales, strict=True)
            if weight
        )
        return np.asarray(sum(term.sum(axis=0) for term in terms))

    def _climb(self, start: Floats, weights: tuple[int, int, int]) -> Floats:
        from scipy.optimize import Bounds, minimize

        rules, market = self.rules, self.market
        start = np.where(self.chosen, start.clip(rules.lower, rules.upper), start)
        free = np.flatnonzero(rules.upper > rules.lower * (1 + SLACK))
        if not len(free):
            return start
        scale = self.value(market.today, _VOLUME if weights == _VOLUME else OBJECTIVES["revenue"])

        def at(logs: Floats) -> Floats:
            prices = start.copy()
            prices[free] = np.exp(logs)
            return prices

        def slopes(logs: Floats, of: tuple[int, int, int]) -> Floats:
            return self._weigh(market.slopes(at(logs), free), of)

        def slack_slopes(logs: Floats) -> Floats:
            return np.asarray(rules.matrix[:, free] * np.exp(logs) / rules.upper.mean())

        limits: list[tuple[Any, Any]] = [(lambda x: rules.slack(at(x)), slack_slopes)]
        if self.least_volume and weights != _VOLUME:
            floor = self.least_volume
            limits += [
                (
                    lambda x: np.array([self.volume_slack(at(x))]),
                    lambda x: slopes(x, _VOLUME) / floor,
                )
            ]
        constraints: Any = [{"type": "ineq", "fun": f, "jac": slope} for f, slope in limits]

        def descent(logs: Floats, *_: Any, **__: Any) -> Floats:
            return -slopes(logs, weights) / (scale or 1)

        found = minimize(
            lambda x, *_, **__: -self.value(at(x), weights) / (scale or 1),
            np.log(start[free]),
            jac=descent,
            bounds=Bounds(np.log(rules.lower[free]), np.log(rules.upper[free])),
            constraints=constraints,
            method="SLSQP",
            options={"ftol": 1e-11, "maxiter": 200},
        )
        return np.where(self.chosen, at(found.x).clip(rules.lower, rules.upper), start)


def _neighbours(
    picks: tuple[int, ...], sizes: list[int], together: int
) -> Iterator[tuple[int, ...]]:
    for moved in combinations(range(len(picks)), together):
        for steps in product((-1, 1), repeat=together):
            shifted = list(picks)
            for position, step in zip(moved, steps, strict=True):
                shifted[position] += step
            if all(0 <= pick < size for pick, size in zip(shifted, sizes, strict=True)):
                yield tuple(shifted)
