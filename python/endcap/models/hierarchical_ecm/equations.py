"""Each brand's equation by least squares, which tells what the sampler's model needs."""

from typing import NamedTuple, Self

import numpy as np

from endcap._arrays import Flags, Floats
from endcap.kernels.ecm_records import EcmGroup

_TESTED_LAGS, _SUMMED_LAGS = 4, 26
FREEDOM = _TESTED_LAGS - 1  # One autocorrelation is spent on the equation's own lag.
# The bias is a first-order one, which fails near a unit root.
_MEMORY_LIMITS = -0.5, 0.85
_RIDGE = 1e-9


class Equations(NamedTuple):
    """Regressions of each brand's change on its drivers and all last levels, for C systems.

    A short history understates how long shocks last: each season's mean, and each other slow
    regressor, takes up a part of the errors that follow (Nickell's bias). The estimates here are
    corrected for it, and `pulls` tells how to correct the sampler.
    """

    slopes: Floats  # (C, I, W), on the data's columns
    std_errors: Floats  # (C, I, W), zero for a column that the equation lacks
    covariance: Floats  # (C, I, I), of the errors
    residuals: Floats  # (C, T, I), zero outside the transitions
    ljung_box: Floats  # (C, I), with `FREEDOM` degrees of freedom
    free_traces: Floats  # (C, I, lags), of the regressors whose effects the sampler does not pool
    free_levels: Floats  # (C, I): how many of those effects are in the equilibrium

    @classmethod
    def of(cls, group: EcmGroup, steps: Floats, seasons: Floats, moving: Flags) -> Self:
        """Fit rows (C, T, W) that are net of some orthonormal ``seasons``, (C, T, Q)."""
        count, n = group.moderators.shape[:2]
        slopes, std_errors = np.zeros((2, count, n, steps.shape[2]))
        variances, levels = np.zeros((2, count, n))
        traces, free = np.tile(_lag_traces(seasons, seasons)[:, None], (2, 1, n, 1))
        unpooled = np.arange(len(group.rows)) < len(group.precisions)
        for i in range(n):
            mine = group.rows % n == i
            columns = np.append(np.arange(n, 2 * n), group.columns[mine])
            products = group.transitions[:, columns][:, :, columns]
            inverse, live = _inverse(products), np.linalg.diagonal(products) > _RIDGE
            found = np.vecdot(inverse, group.transitions[:, None, columns, i])
            errors = steps[..., i] - np.vecdot(steps[..., columns], found[:, None])
            freedom = (group.freedom - live.sum(axis=1)).clip(min=1)
            variances[:, i] = (errors**2).sum(axis=1).clip(min=1e-12) / freedom
            std_errors[:, i, columns] = np.sqrt(variances[:, i, None] * np.linalg.diagonal(inverse))

            traces[:, i] += _projected(steps[..., group.columns[mine]])
            free[:, i] += _projected(steps[..., group.columns[mine & unpooled]])
            levels[:, i] = live[:, n:][:, (unpooled & (group.rows >= n))[mine]].sum(axis=1)
            slopes[:, i, columns] = found
            for _ in range(3):
                bias = variances[:, i] * _score_bias(traces[:, i], 1 + slopes[:, i, n + i])
                slopes[:, i, columns] = found + bias[:, None] * inverse[:, i]

        residuals = steps[..., :n] - steps @ slopes.mT
        squares = residuals.mT @ residuals + 1e-12 * np.eye(n)
        scales = np.sqrt(variances / np.linalg.diagonal(squares))
        covariance = squares * scales[:, None] * scales[..., None]
        statistics = _ljung_box(residuals, moving, traces)
        return cls(slopes, std_errors, covariance, residuals, statistics, free, levels)

    def own_adjustment(self) -> tuple[Floats, Floats]:
        """Return the diagonal of Π and the variances of its estimates, each (C, I)."""
        n = self.slopes.shape[1]
        found, errors = (np.linalg.diagonal(x[..., n : 2 * n]) for x in self[:2])
        return found, errors**2

    def pulls(self, memory: Floats) -> Floats:
        """Return the slope of the log prior that leaves the sampler's own memories (C, I) unbiased.

        Against Nickell's bias stands another. A wide prior on a level, or on an entry of B, is one
        of 1 / |Π| on its regressor's coefficient, which overstates memory.
        """
        rest = 1 - memory.clip(*_MEMORY_LIMITS)
        return np.asarray(_score_bias(self.free_traces, memory) - self.free_levels / rest)


def _inverse(products: Floats) -> Floats:
    return np.asarray(np.linalg.inv(products + _RIDGE * np.eye(products.shape[-1])), np.float64)


def _lag_traces(left: Floats, right: Floats) -> Floats:
    """Sum each of the first diagonals off the main one of ``left right'``, giving (C, lags)."""
    lags = range(1, _SUMMED_LAGS + 1)
    return np.column_stack([np.einsum("ctk,ctk->c", left[:, k:], right[:, :-k]) for k in lags])


def _projected(regressors: Floats) -> Floats:
    return _lag_traces(regressors @ _inverse(regressors.mT @ regressors), regressors)


def _score_bias(traces: Floats, memory: Floats) -> Floats:
    """Return how far the errors' products with last levels fall short of zero, in variances."""
    powers = memory.clip(*_MEMORY_LIMITS)[..., None] ** np.arange(_SUMMED_LAGS)
    return np.asarray(np.vecdot(traces, powers))


def _ljung_box(residuals: Floats, moving: Flags, traces: Floats) -> Floats:
    """Sum the squared autocorrelations, each about what the regressors alone would leave."""
    squares = residuals**2
    variances = squares.sum(axis=1) / moving.sum(axis=1)[:, None]
    total = np.zeros_like(variances)
    for k in range(1, _TESTED_LAGS + 1):
        excess = (residuals[:, k:] * residuals[:, :-k]).sum(axis=1) + variances * traces[..., k - 1]
        total += excess**2 / (squares[:, k:] * squares[:, :-k]).sum(axis=1).clip(min=1e-24)
    return np.asarray(total)
