"""Each brand's equation by least squares, which tells what the sampler's model needs."""

from typing import NamedTuple, Self

import numpy as np

from endcap._arrays import Flags, Floats
from endcap.kernels.ecm_records import EcmGroup

_TESTED_LAGS, _SUMMED_LAGS = 4, 26
FREEDOM = _TESTED_LAGS - 1  # One autocorrelation is spent on the equation's own lag.
# The bias is a first-order one, which fails near a unit root and when periods are very few.
_MEMORY_LIMITS, _MOST_OF_ERRORS = (-0.5, 0.85), 0.15
_RIDGE = 1e-9


class Equations(NamedTuple):
    """Regressions of each brand's change on its drivers and all last levels, for C systems.

    A short history understates how long shocks last: each season's mean, and each other slow
    regressor, takes up a part of the errors that follow (Nickell's bias). The estimates here are
    corrected for it, and ``tilt`` is the prior on Π that corrects the sampler.
    """

    slopes: Floats  # (C, I, W), on the data's columns
    t: Floats  # (C, I, W), zero for a column that the equation lacks
    variances: Floats  # (C, I), of the errors
    adjustment_variances: Floats  # (C, I), of the estimates of Π's diagonal
    residuals: Floats  # (C, T, I), zero outside the transitions
    ljung_box: Floats  # (C, I), with `FREEDOM` degrees of freedom
    tilt: Floats  # (C, 2I, 2I), to add to the cross-products of changes and last levels

    @classmethod
    def of(cls, group: EcmGroup, steps: Floats, seasons: Floats, moving: Flags) -> Self:
        """Fit rows (C, T, W) that are net of some orthonormal ``seasons``, (C, T, Q)."""
        count, n = group.moderators.shape[:2]
        slopes, t = np.zeros((2, count, n, steps.shape[2]))
        pulls, variances, reach = np.zeros((3, count, n))
        seasonal, traces = _lag_traces(seasons, seasons), np.zeros((count, n, _SUMMED_LAGS))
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
            reach[:, i] = variances[:, i] * inverse[:, i, i]

            traces[:, i] = seasonal + _projected(steps[..., group.columns[mine]])
            memory = 1 + found[:, i]
            for _ in range(3):
                bias = _score_bias(traces[:, i], memory)
                memory = 1 + found[:, i] + reach[:, i] * bias
            found += (variances[:, i] * bias)[:, None] * inverse[:, i]
            slopes[:, i, columns] = found
            t[:, i, columns] = found / np.sqrt(variances[:, i, None] * np.linalg.diagonal(inverse))

            # In the sampler, pooled effects take up little. And a wide prior on a level or on an
            # entry of B is one of 1 / |Π| on its regressor's slope, which overstates memory.
            free = seasonal + _projected(steps[..., group.columns[mine & unpooled]])
            levels = live[:, n:][:, (unpooled & (group.rows >= n))[mine]].sum(axis=1)
            pulls[:, i] = _score_bias(free, memory) - levels / (1 - memory.clip(*_MEMORY_LIMITS))

        residuals = steps[..., :n] - steps @ slopes.mT
        squares = residuals.mT @ residuals
        deviations = np.sqrt(variances / np.linalg.diagonal(squares).clip(min=1e-12))
        covariance = squares * deviations[:, None] * deviations[..., None]
        share = (pulls**2 * reach).sum(axis=1) / group.freedom
        pulls *= np.sqrt(_MOST_OF_ERRORS / share.clip(min=_MOST_OF_ERRORS))[:, None]
        tilt = _tilt(covariance * pulls[:, None], slopes[..., n : 2 * n])
        statistics = _ljung_box(residuals, moving, traces)
        return cls(slopes, t, variances, reach, residuals, statistics, tilt)

    @property
    def adjustment(self) -> Floats:
        """Π, (C, I, I)."""
        n = self.slopes.shape[1]
        return self.slopes[..., n : 2 * n]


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
    powers = memory.clip(*_MEMORY_LIMITS)[:, None] ** np.arange(_SUMMED_LAGS)
    return np.asarray(np.vecdot(traces, powers))


def _tilt(score: Floats, adjustment: Floats) -> Floats:
    """Add ``score`` to the changes' products with the levels, leaving the errors' size alone."""
    squares = score @ adjustment.mT
    return np.block([[squares + squares.mT, score], [score.mT, np.zeros_like(score)]])


def _ljung_box(residuals: Floats, moving: Flags, traces: Floats) -> Floats:
    """Sum the squared autocorrelations, each about what the regressors alone would leave."""
    squares = residuals**2
    variances = squares.sum(axis=1) / moving.sum(axis=1)[:, None]
    total = np.zeros_like(variances)
    for k in range(1, _TESTED_LAGS + 1):
        excess = (residuals[:, k:] * residuals[:, :-k]).sum(axis=1) + variances * traces[..., k - 1]
        total += excess**2 / (squares[:, k:] * squares[:, :-k]).sum(axis=1).clip(min=1e-24)
    return np.asarray(total)
