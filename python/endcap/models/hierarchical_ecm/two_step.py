"""Each system on its own, by conditional maximum likelihood, and then a regression across brands.

The first step also tests for unit roots, and tells the chains where to start.
"""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers
from endcap.kernels.ecm.batch_twin import Moments
from endcap.kernels.ecm.dynamics_twin import error_map, weights
from endcap.kernels.ecm.records import EcmGroup

_ITERATIONS, _TOLERANCE = 30, 1e-3
_RIDGE = 1e-4  # keeps the own effects of a price that never moves at zero


class SeparateFits(NamedTuple):
    """The estimates for one group of systems."""

    effects: Floats  # (C, P)
    adjustment: Floats  # (C, I, I)
    covariance: Floats  # (C, I, I)
    unit_root: Floats  # (C, I): the t of each brand's own error correction

    @classmethod
    def of(cls, group: EcmGroup) -> Self:
        """Alternate between the linear effects and the dynamics, from the transitions alone."""
        count = len(group.freedom)
        ridge = np.full(len(group.rows), _RIDGE)
        ridge[: len(group.precisions)] = group.precisions
        effects, moving = np.zeros((count, len(ridge))), np.arange(count)
        for _ in range(_ITERATIONS):
            moments = Moments(group, group.transitions[moving])
            adjustment, covariance = _dynamics(moments.of_u(effects[moving]), group.freedom[moving])
            precision, linear = moments.likelihood(
                weights(adjustment, np.asarray(np.linalg.cholesky(covariance)))
            )
            before = effects[moving]
            effects[moving] = np.linalg.solve(precision + np.diag(ridge), linear[..., None])[..., 0]
            moving = moving[np.abs(effects[moving] - before).max(axis=1) > _TOLERANCE]
            if not len(moving):
                break

        u = Moments(group, group.transitions).of_u(effects)
        adjustment, covariance = _dynamics(u, group.freedom)
        return cls(effects, adjustment, covariance, _unit_root_statistics(group))

    @property
    def largest_roots(self) -> Floats:
        """Those of I + Π; below 1, a system returns to its equilibrium."""
        return largest_roots(self.adjustment)


def _unit_root_statistics(group: EcmGroup) -> Floats:
    """Regress each brand's change on its last level and its drivers, and test the first."""
    n, found = group.moderators.shape[1], []
    for i in range(n):
        columns = np.append(n + i, group.columns[group.rows % n == i])
        products, sides = (
            group.transitions[:, columns][:, :, columns],
            group.transitions[:, columns, i],
        )
        inverse = np.linalg.inv(products + 1e-9 * np.eye(len(columns)))
        slopes = np.vecdot(inverse, sides[:, None])
        unexplained = (group.transitions[:, i, i] - np.vecdot(slopes, sides)).clip(min=1e-12)
        freedom = group.freedom - (np.linalg.diagonal(products) > 0).sum(axis=1)
        found.append(slopes[:, 0] / np.sqrt(unexplained / freedom * inverse[:, 0, 0]))
    return np.column_stack(found)


def _dynamics(u: Floats, freedom: Floats) -> tuple[Floats, Floats]:
    n = u.shape[-1] // 2
    adjustment = np.asarray(np.linalg.solve(u[:, n:, n:] + 1e-9 * np.eye(n), u[:, n:, :n]).mT)
    errors = error_map(adjustment)
    return adjustment, errors @ u @ errors.mT / freedom[:, None, None]


def largest_roots(adjustment: Floats) -> Floats:
    """Return the largest modulus among the eigenvalues of each I + Π."""
    return np.asarray(np.abs(np.linalg.eigvals(adjustment) + 1).max(axis=-1))


def second_step(own: Floats, design: Floats, moved: Flags, free: Flags, groups: Integers) -> Floats:
    """Regress the own effects (2, K, brands) on the moderators, as if they were known.

    The brands of one group count as one, at their mean. Returns the estimates and their standard
    errors, (2, 2, K, L), NaN where a term is not free.
    """
    found = np.full((2, 2, *free.shape), np.nan)
    for k, (brands, terms) in enumerate(zip(moved, free, strict=True)):
        rows = pd.DataFrame(np.column_stack([own[:, k].T, design[:, terms]])[brands])
        means = rows.groupby(groups[brands]).mean().to_numpy()
        z, effects = means[:, 2:], means[:, :2].T
        inverse = np.linalg.pinv(z.T @ z)
        estimates = effects @ z @ inverse
        found[0, :, k][:, terms] = estimates
        if (freedom := len(z) - terms.sum()) > 0:
            variances = ((effects - estimates @ z.T) ** 2).sum(axis=1, keepdims=True) / freedom
            found[1, :, k][:, terms] = np.sqrt(variances * np.diag(inverse))
    return found
