"""Climbs the likelihood, with a normal prior on the entries of the tastes' root."""

from collections.abc import Callable, Sequence
from functools import partial, reduce

import numpy as np

from endcap._arrays import Flags, Floats
from endcap.inference.maximise import Maximum, maximise
from endcap.inference.search import best_mirror, highest, rounds
from endcap.models.promotion_logit.demand import angle_of, rho_of
from endcap.models.promotion_logit.estimate import PROFILE_DROP
from endcap.models.promotion_logit.likelihood import Likelihood

# Spreads trade off against mean effects along a curved ridge, so the information is renewed often
# while the search gains much. Near the top, long rounds keep what L-BFGS has learnt.
_SHORT_ROUND, _LONG_ROUND, _LARGE_GAIN, _MOST_EVALUATIONS = 30, 150, 0.5, 3000
_PROFILE_EVALUATIONS, _PROFILE_TOLERANCE = 8, 0.05
# A root's entry and the angle carry no information at zero, where the likelihood is still curved.
_ROOT_CURVATURE, _ANGLE_CURVATURE = 1.0, 4.0
_NEAR_CORNER, _NO_GAIN = 1e-3, 1e-3
# A challenger that starts this close in log-likelihood is on the same peak. Others get a trial
# of a few evaluations, and then rounds for as long as they could catch up in one more.
_SAME_PEAK, _MOST_MIRRORS, _TRIAL, _CHASE = 2.0, 5, 8, 20


class Search:
    """One likelihood's maxima."""

    def __init__(
        self, likelihood: Likelihood, spread_prior: float | None, tick: Callable[[], None]
    ) -> None:
        self.likelihood, self._demand, self._tick = likelihood, likelihood.demand, tick
        self.prior = np.zeros(likelihood.size)  # precisions
        self.prior[self._demand.root] = 0 if spread_prior is None else spread_prior**-2

    def objective(self, parameters: Floats) -> tuple[float, Floats]:
        """Return the penalised log-likelihood and its gradient."""
        self._tick()
        value, gradient = self.likelihood(parameters)
        return value - float(self.prior @ parameters**2) / 2, gradient - self.prior * parameters

    def curvature(self, information: Floats) -> Floats:
        """Complete the information to a positive definite guess at minus the Hessian."""
        ridge = self.prior + 1e-9 * information.diagonal() + 1e-9
        ridge[self._demand.root] += _ROOT_CURVATURE
        ridge[self._demand.angle] += _ANGLE_CURVATURE
        return np.asarray(information + np.diag(ridge))

    def climb(
        self, start: Floats, free: Flags, tolerance: float, least_gain: float = 1e-7
    ) -> Maximum:
        """Maximise over the ``free`` parameters, while a round gains at least ``least_gain``."""

        def length(gain: float) -> int:
            return _SHORT_ROUND if gain > _LARGE_GAIN else _LONG_ROUND

        for found, gain in rounds(self.objective, self._guess, start, free, tolerance, length):
            is_spent = found.evaluations > _MOST_EVALUATIONS
            if found.steepness <= tolerance or is_spent or not gain > least_gain:
                break
        return found

    def highest_peak(self, starts: Sequence[Floats], free: Flags, tolerance: float) -> Maximum:
        """Climb from each start, and then try the mirror images of the largest factors.

        Their peaks differ most, since with wide spreads a few draws do most of the buying.
        """
        root, columns = self._demand.root, self._demand.entries[:, 1]
        if not len(columns):
            return self.climb(starts[0], free, tolerance)
        best = reduce(
            _clearly_higher, (self.climb(at, free, tolerance, _LARGE_GAIN) for at in starts)
        )
        factors = np.full(len(free), -1)
        factors[root] = columns
        largest = np.argsort(-np.bincount(columns, best.point[root] ** 2))[:_MOST_MIRRORS]
        best = best_mirror(best, factors, largest, partial(self._challenge, free))
        return self.climb(best.point, free, tolerance)

    def _challenge(self, free: Flags, image: Floats, best: Maximum) -> Maximum:
        def length(gain: float) -> int:
            return _TRIAL if gain == np.inf else _CHASE

        value = self.objective(image)[0]
        if not abs(value - best.value) > _SAME_PEAK:
            return best
        ends = rounds(self.objective, self._guess, image, free, _PROFILE_TOLERANCE, length, value)
        reached = (end for end, gain in ends if not gain > max(_LARGE_GAIN, best.value - end.value))
        return _clearly_higher(best, next(reached))

    def with_rho(
        self, at_one: Maximum, free: Flags, tolerance: float
    ) -> tuple[Maximum, Callable[[float], float] | None]:
        """Free ρ as well, and compare with its corners.

        At a corner, also return how far the profile likelihood drops at any other ρ.
        """
        angle, guess = self._demand.angle, self._guess(at_one.point)
        everything = free | (np.arange(len(free)) == angle)
        starts = [self._profile(at_one.point, rho, guess, free) for rho in (0.15, 0.5, 0.9)]
        best = self.climb(highest(starts).point, everything, tolerance)

        rho, inner = rho_of(best.point[angle]), best
        for corner in (0.0, 1.0):
            near = abs(rho - corner) < _NEAR_CORNER
            tried = self._profile(inner.point, corner, guess, free)
            if corner == 1 and at_one.value > tried.value:
                tried = at_one
            if near or tried.value > best.value - _NO_GAIN:
                found = self.climb(tried.point, free, tolerance)
                best = found if found.value > best.value - _NO_GAIN else best
        if best is inner:
            return best, None

        def drop(rho: float) -> float:
            return best.value - self._profile(best.point, rho, guess, free).value

        return best, drop

    def _guess(self, point: Floats) -> Floats:
        return self.curvature(self.likelihood.information(self._demand.aligned(point)))

    def _profile(self, point: Floats, rho: float, guess: Floats, free: Flags) -> Maximum:
        """Move ρ, and let the rest adjust for a few steps."""
        start = point.copy()
        start[self._demand.angle] = angle_of(rho)
        return maximise(
            self.objective, start, guess, free, _PROFILE_TOLERANCE, _PROFILE_EVALUATIONS
        )


def _clearly_higher(best: Maximum, other: Maximum) -> Maximum:
    """Keep the earlier of two peaks that are about level, so that rounding does not pick one."""
    return other if other.value > best.value + _SAME_PEAK else best


def profile_interval(
    drop: Callable[[float], float], corner: float, overstatement: float
) -> tuple[float, float]:
    """Find how far ρ can leave its corner before the log-likelihood's ``drop`` is significant.

    The likelihood takes errors as independent, so a drop counts for less by ``overstatement``.
    """
    from scipy.optimize import brentq

    far, far_drop, critical = 1.0 - corner, drop(1.0 - corner), PROFILE_DROP * overstatement

    def excess(rho: float) -> float:
        known = {corner: 0.0, far: far_drop}
        return (known[rho] if rho in known else drop(rho)) - critical

    limit = float(brentq(excess, 0, 1, xtol=0.003)) if far_drop > critical else far
    return min(limit, float(corner)), max(limit, float(corner))
