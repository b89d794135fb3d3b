"""The covariance of an estimate whose errors last, and are shared among markets and brands."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from endcap._arrays import Flags, Floats, Integers
from endcap.inference.newey_west import ScoreCovariance, score_covariance

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_INSIDE = 0.02


class Covariances(NamedTuple):
    """An estimate's covariance, beside what it would be if the errors were independent."""

    robust: Floats  # widened for the degrees of freedom
    independent: Floats
    lags: int


@dataclass(frozen=True, eq=False)
class Equations:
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

    def overstatement(self, parameter: int, lags: int | None, in_stages: bool) -> float:
        """Return the factor by which a likelihood ratio overstates the evidence on a parameter.

        In stages, that ratio takes the other parameters as known.
        """
        found = self.covariances(lags)
        claimed = found.independent[parameter, parameter]
        if in_stages and claimed > 0:
            claimed = 1 / self.slopes[:, [parameter]].power(2).sum()
        return max(float(found.robust[parameter, parameter] / claimed), 1) if claimed > 0 else 1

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
        return Covariances(robust * scores.widening, independent, scores.lags)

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


def inside(corner: float) -> float:
    """Return a ρ just inside a corner, since at the corner its equation is flat."""
    return abs(corner - _INSIDE)


def _inverse(bread: Floats) -> Floats:
    kept = np.flatnonzero(bread.diagonal() > 0)
    square, scale = np.ix_(kept, kept), 1 / np.sqrt(bread.diagonal()[kept])
    inverse = np.zeros_like(bread)
    scaled = scale[:, None] * bread[square] * scale
    inverse[square] = scale[:, None] * np.linalg.pinv(scaled, 1e-12) * scale
    return inverse
