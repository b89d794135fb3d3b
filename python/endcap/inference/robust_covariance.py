"""Sandwich covariances, for scores that are clustered or that last over time.

`precision` serves a likelihood that sums over independent clusters, and `EstimatingEquations` one
whose errors are shared in a period and last.
"""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple, Protocol, Self

import numpy as np

from endcap._arrays import Flags, Floats, Integers
from endcap.inference.groups import group_sums
from endcap.inference.intervals import normal_quantile

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_DIFFERENCE = 1e-5
# Terms are scaled to about one, so a parameter with less information than this is unknown.
_LEAST_INFORMATION = 0.01


def widening(freedom: float) -> float:
    """Return the factor on a variance that makes a normal 95% interval as wide as Student's."""
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 0.975) / normal_quantile(0.95)) ** 2


class Likelihood(Protocol):
    """A sum over independent clusters, such as households."""

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """Return the log-likelihood and its gradient."""

    def scores(self, point: Floats) -> Floats:
        """Return each cluster's gradient."""


class Precision(NamedTuple):
    """How well the point that solves some score equations is known."""

    covariance: Floats
    inverse: Floats  # of minus the equations' Jacobian, which turns a gradient into a Newton step
    flat: Floats  # (parameters, directions), in which the data say nothing

    @property
    def flat_directions(self) -> int:
        """Their number."""
        return int(self.flat.shape[1])


def precision(
    likelihood: Likelihood, point: Floats, spreads: Flags, design_effect: float = 1.0
) -> Precision:
    """Return the clustered sandwich, with the curvature from differences of the gradient.

    Every cluster's score vanishes where a spread is zero, and the sandwich with it. So the
    ``spreads`` within an error of zero get at least the variance that the curvature implies,
    times the ``design_effect`` of any sampling weights.
    """
    if not len(point):
        return Precision(np.empty((0, 0)), np.empty((0, 0)), np.empty((0, 0)))
    scores = likelihood.scores(point)
    gradient, steps = scores.sum(axis=0), _DIFFERENCE * np.eye(len(point))
    information = np.column_stack([gradient - likelihood(point + step)[1] for step in steps])
    left, sizes, right = np.linalg.svd(information / _DIFFERENCE)
    inverse = right.T / sizes.clip(min=_LEAST_INFORMATION) @ left.T

    meat = scores.T @ scores * len(scores) / max(len(scores) - 1, 1)
    doubtful = np.flatnonzero(spreads & (point**2 < design_effect * inverse.diagonal()))
    least = design_effect * information[doubtful, doubtful] / _DIFFERENCE
    meat[doubtful, doubtful] = np.maximum(meat[doubtful, doubtful], least)
    return Precision(inverse @ meat @ inverse.T, inverse, right[sizes < _LEAST_INFORMATION].T)


class ScoreCovariance(NamedTuple):
    """The covariance (P, P) of a sum of scores, and how much evidence it rests on."""

    matrix: Floats
    degrees_of_freedom: float
    lags: int


def usual_lags(periods: int) -> int:
    """Return 1.3 √T lags for T periods, but no more than a quarter of them.

    Rules that aim at the most accurate variance take fewer, and their intervals are too narrow.
    """
    return int(min(1.3 * math.sqrt(periods), periods / 4))


def score_covariance(scores: Floats, periods: Integers, lags: int | None = None) -> ScoreCovariance:
    """Estimate the covariance of the sum of a panel's scores, taken at the estimate.

    The scores are summed over each period before Newey and West's weights are applied (Driscoll
    and Kraay), so markets and products may share shocks in any way. Scores at an estimate sum to
    zero, which shrinks their products; the result is corrected for that.

    Parameters
    ----------
    scores : (n, P) array
        Any number of rows for a period, in any order.
    periods : (n,) integers
        Each row's position on the calendar.
    lags : int, optional
        How many periods apart shocks may be related. By default, `usual_lags`.
    """
    times, position = np.unique(periods, return_inverse=True)
    lags = usual_lags(len(times)) if lags is None else lags
    weights = (1 - np.abs(times[:, None] - times) / (lags + 1)).clip(min=0)
    totals = group_sums(scores, position)

    # For independent scores, these are the estimate's mean and Satterthwaite's degrees of freedom.
    centred = weights - weights.mean(axis=0)
    kept, freedom = 1.0, 1.0
    if len(times) > 1:
        kept = np.trace(centred) / len(times)
        freedom = np.trace(centred) ** 2 / (centred * centred.T).sum()
    return ScoreCovariance(totals.T @ weights @ totals / kept, float(freedom), lags)


class Covariances(NamedTuple):
    """An estimate's covariance, beside what it would be if the errors were independent."""

    robust: Floats  # widened for the degrees of freedom
    independent: Floats
    lags: int


@dataclass(frozen=True, eq=False)
class EstimatingEquations:
    """The estimate solves ``instruments' errors = prior × parameters``.

    The errors are scaled to a variance of one, and ``slopes`` is minus their Jacobian.
    """

    instruments: "csr_array"  # (n, P)
    slopes: "csr_array"  # (n, P)
    errors: Floats
    times: Integers
    prior: Floats  # (P,) precisions

    def holding(self, fixed: Flags) -> Self:
        """Drop the equations of some parameters, and their part in the others."""
        from scipy import sparse

        free = sparse.diags_array(1.0 * ~fixed)
        return replace(self, instruments=self.instruments @ free, slopes=self.slopes @ free)

    def _scores(self, lags: int | None) -> ScoreCovariance:
        """Return the covariance of the equations' values."""
        from scipy import sparse

        times, position = np.unique(self.times, return_inverse=True)
        summing = sparse.csr_array((self.errors, (position, np.arange(len(position)))))
        totals = (summing @ self.instruments).toarray()
        return score_covariance(totals - totals.mean(axis=0), times, lags)

    def covariances(self, lags: int | None) -> Covariances:
        """Return the sandwich. A parameter without an equation, being fixed, gets no variance."""
        prior, scores = np.diag(self.prior), self._scores(lags)
        total = self.instruments.T @ self.slopes
        inverse = _inverse(total.toarray() + prior)
        squares = (self.instruments.T @ self.instruments).toarray()
        independent = inverse @ (squares + prior) @ inverse.T
        robust = independent
        # What is absorbed depends on the covariance itself, so the first answer feeds a second.
        for _ in range(2 if np.ptp(self.times) else 0):
            absorbed = self._absorbed(total, robust, scores.lags)
            robust = inverse @ (scores.matrix + absorbed + prior) @ inverse.T
        return Covariances(robust * widening(scores.degrees_of_freedom), independent, scores.lags)

    def _absorbed(self, total: "csr_array", covariance: Floats, lags: int) -> Floats:
        """Estimate what the fit takes out of the scores where its information comes in bursts.

        A trend, a launch or a rare promotion is fitted to the very periods that should show its
        error. At the extreme, the scores of a promotion that ran once sum to exactly zero.
        """
        times, position = np.unique(self.times, return_inverse=True)
        count = max(round(len(times) / (lags + 1)), 2)
        blocks = np.arange(len(times)) * count // len(times)
        shares, found = np.bincount(blocks) / len(times), np.zeros_like(covariance)
        for block, share in enumerate(shares):
            rows = np.flatnonzero(blocks[position] == block)
            excess = self.instruments[rows].T @ self.slopes[rows] - share * total
            found += excess @ (excess @ covariance).T
        return np.asarray(found / (1 - shares @ shares))


def _inverse(bread: Floats) -> Floats:
    """Invert in any units. Unlike cross-products, it need not be symmetric."""
    kept = np.flatnonzero(bread.diagonal() > 0)
    square, scale = np.ix_(kept, kept), 1 / np.sqrt(bread.diagonal()[kept])
    inverse = np.zeros_like(bread)
    scaled = scale[:, None] * bread[square] * scale
    inverse[square] = scale[:, None] * np.linalg.pinv(scaled, 1e-12) * scale
    return inverse
