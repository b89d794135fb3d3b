"""Fisher's randomisation test of a proportional effect, and the interval that inverts it.

If a dose x multiplies a market's sales by exp(effect * x), then dividing that out leaves growth
that has nothing to do with the assignment. The test asks how often the assignment, shuffled
within strata, lines up with that growth as well as the real one does.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from endcap._arrays import Floats, Integers
from endcap.planning.experiments.totals import Growth

_WIDEST = 10.0  # the log of the largest ratio of sales that is searched
_HALVINGS = 30
_TIE = 1e-9


class Estimate(NamedTuple):
    """An effect on log sales for each unit of dose. A limit is infinite if the test sets none."""

    value: float
    lower: float
    upper: float
    p_value: float


def log_arrangements(assignment: Floats, strata: Integers) -> float:
    """Return the log of the number of different ways to shuffle an assignment."""
    _, ties = np.unique(np.column_stack([strata, assignment.round(6)]), axis=0, return_counts=True)
    return sum(map(math.lgamma, np.bincount(strata) + 1)) - sum(map(math.lgamma, ties + 1))


def can_reject(assignment: Floats, strata: Integers, level: float) -> bool:
    """Tell whether the most extreme result and its mirror image would be rare enough."""
    return log_arrangements(assignment, strata) > math.log(2 / (1 - level)) + _TIE


def enough_draws(draws: int, level: float) -> int:
    """Raise a number of shuffles, if need be, so that several fall outside the interval."""
    return max(draws, round(5 / (1 - level)) - 1)


def shuffled(
    assignment: Floats, strata: Integers, draws: int, random: np.random.Generator
) -> Floats:
    """Shuffle an assignment within strata: (draws, markets)."""
    order = np.argsort(strata + random.random((draws, len(strata))), axis=1)
    found = np.empty(order.shape)
    found[:, np.argsort(strata, kind="stable")] = assignment[order]
    return found


def scores(values: Floats, weight: Floats, strata: Integers) -> Floats:
    """Weigh each market's departure from its stratum's mean; markets are on the last axis."""
    order = np.argsort(strata, kind="stable")
    _, starts, codes = np.unique(strata[order], return_index=True, return_inverse=True)
    total = np.add.reduceat(weight[order], starts)
    sums = np.add.reduceat((weight * values)[..., order], starts, axis=-1)
    means = sums / np.where(total > 0, total, 1)
    return np.asarray(weight * (values - means[..., codes[np.argsort(order)]]))


def p_values(observed: Floats, others: Floats, scale: Floats | float) -> Floats:
    """Rank statistics among the shuffles', on the first axis. `scale` sets what counts as a tie."""
    beaten = np.abs(others) >= np.abs(observed) - _TIE * scale
    return np.asarray((1 + beaten.sum(axis=0)) / (1 + len(others)))


def rejects(p_value: Floats | float, level: float) -> Floats:
    """Compare p-values with one less the level, whatever the rounding of that difference."""
    return np.asarray(p_value <= 1 - level + _TIE, float)


@dataclass(frozen=True, eq=False)
class Randomisation:
    """An assignment of markets, and others that were as likely."""

    assignment: Floats  # 1 for a test market and 0 for a control, or each market's dose
    strata: Integers
    others: Floats  # (draws, markets)
    level: float

    @classmethod
    def of(
        cls, assignment: Floats, strata: Integers, level: float, draws: int, seed: int | None
    ) -> Self:
        """Draw the other assignments."""
        others = shuffled(
            assignment, strata, enough_draws(draws, level), np.random.default_rng(seed)
        )
        return cls(assignment, strata, others, level)

    def slope(self, values: Floats, weight: Floats) -> float:
        """Regress values on the assignment within strata, leaving out those that are NaN."""
        weight = weight * ~np.isnan(values)
        centred = scores(self.assignment, weight, self.strata)
        spread = centred @ self.assignment
        return float(centred @ np.nan_to_num(values) / spread) if spread > _TIE**2 else math.nan

    def p_value(self, values: Floats, weight: Floats) -> float:
        """Test that values have nothing to do with the assignment."""
        weight, values = weight * ~np.isnan(values), np.nan_to_num(values)
        found = scores(values, weight, self.strata)
        scale = float(weight @ np.abs(values) * np.abs(self.assignment).max())
        return float(p_values(self.assignment @ found, self.others @ found, scale))

    def estimate(self, growth: Growth, dose: Floats) -> Estimate:
        """Find the effect that leaves no trace of the assignment, and all that are not rejected."""

        def undone(effect: float) -> Floats:
            return np.asarray(growth.ratio * np.exp(-effect * dose))

        def plausible(effect: float) -> bool:
            return not rejects(self.p_value(undone(effect), growth.weight), self.level)

        gap = self.slope(dose, growth.weight)
        far = _WIDEST / max(np.ptp(dose), _TIE)
        value = _edge(lambda e: self.slope(undone(e), growth.weight) * gap > 0, -far, far)
        lower, upper = (_limit(plausible, value, end) for end in (-far, far))
        return Estimate(value, lower, upper, self.p_value(growth.ratio, growth.weight))


def _edge(holds: Callable[[float], bool], inside: float, outside: float) -> float:
    """Bisect for the point between two at which a condition stops holding."""
    for _ in range(_HALVINGS):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if holds(middle) else (inside, middle)
    return (inside + outside) / 2


def _limit(plausible: Callable[[float], bool], start: float, end: float) -> float:
    """Step outward to the first effect that is rejected.

    Far beyond it, one market outweighs all the others and the test loses its power.
    """
    inside = start
    for share in np.geomspace(1e-3, 1, 16):
        if not plausible(outside := start + share * (end - start)):
            return _edge(plausible, inside, outside)
        inside = outside
    return math.copysign(math.inf, end)
