"""Each system on its own, by conditional maximum likelihood, and then a regression across brands.

The first step also tests for unit roots, and tells the chains where to start.
"""

from typing import NamedTuple, Self

import numpy as np

from endcap._arrays import Flags, Floats
from endcap.kernels.ecm_records import EcmGroup
from endcap.kernels.reference.ecm_batch import Moments
from endcap.kernels.reference.ecm_dynamics import error_map, weights

_ITERATIONS, _TOLERANCE = 50, 1e-4
_RIDGE = 1e-4  # keeps the own effects of a price that never moves at zero


class SeparateFits(NamedTuple):
    """The estimates for one group of systems."""

    effects: Floats  # (C, P)
    adjustment: Floats  # (C, I, I)
    covariance: Floats  # (C, I, I)
    unit_root: Floats  # (C, I): Dickey and Fuller's t of each brand's distance from equilibrium

    @classmethod
    def of(cls, group: EcmGroup) -> Self:
        """Alternate between the linear effects and the dynamics, from the transitions alone."""
        count, n, _ = group.moderators.shape
        moments, ridge = Moments(group, group.transitions), np.full(len(group.rows), _RIDGE)
        ridge[: len(group.precisions)] = group.precisions
        effects = np.zeros((count, len(ridge)))
        for _ in range(_ITERATIONS):
            u = moments.of_u(effects)
            adjustment = np.linalg.solve(u[:, n:, n:] + 1e-9 * np.eye(n), u[:, n:, :n]).mT
            errors = error_map(adjustment)
            covariance = errors @ u @ errors.mT / group.freedom[:, None, None]
            precision, linear = moments.likelihood(
                weights(adjustment, np.linalg.cholesky(covariance))
            )
            before = effects
            effects = np.linalg.solve(precision + np.diag(ridge), linear[..., None])[..., 0]
            if np.abs(effects - before).max() < _TOLERANCE:
                break

        squares, cross = np.linalg.diagonal(u), np.linalg.diagonal(u[:, :n, n:])
        unexplained = squares[:, :n] * squares[:, n:] - cross**2
        freedom = (group.freedom[:, None] - len(ridge) / n).clip(min=1)
        return cls(
            effects, adjustment, covariance, cross * np.sqrt(freedom / unexplained.clip(1e-30))
        )

    @property
    def largest_roots(self) -> Floats:
        """Those of I + Π; below 1, a system returns to its equilibrium."""
        return largest_roots(self.adjustment)


def largest_roots(adjustment: Floats) -> Floats:
    """Return the largest modulus among the eigenvalues of each I + Π."""
    return np.asarray(np.abs(np.linalg.eigvals(adjustment) + 1).max(axis=-1))


def second_step(own: Floats, design: Floats, moved: Flags, free: Flags) -> Floats:
    """Regress the own effects (2, K, brands) on the moderators, as if they were known.

    Returns the estimates and their standard errors, (2, 2, K, L), NaN where a term is not free.
    """
    found = np.full((2, 2, *free.shape), np.nan)
    for k, (brands, terms) in enumerate(zip(moved, free, strict=True)):
        z, effects = design[brands][:, terms], own[:, k, brands]
        inverse = np.linalg.inv(z.T @ z)
        estimates = effects @ z @ inverse
        found[0, :, k][:, terms] = estimates
        if (freedom := len(z) - terms.sum()) > 0:
            variances = ((effects - estimates @ z.T) ** 2).sum(axis=1, keepdims=True) / freedom
            found[1, :, k][:, terms] = np.sqrt(variances * np.diag(inverse))
    return found
