"""What a VAR's lag coefficients imply over time.

Series are row vectors: ``y[t] = [y[t-1], ..., y[t-P]] @ lag_coefficients``, which is (P k, k).
Every array may carry leading axes of draws or units.
"""

from typing import Literal, TypeAlias

import numpy as np

from endcap._arrays import Floats
from endcap.kernels.execution import Execution
from endcap.kernels.var import impulse_responses_twin as twin
from endcap.kernels.var.impulse_responses import impulse_responses

Shock: TypeAlias = Literal["cholesky", "generalised", "unit"]


def companion(lag_coefficients: Floats) -> Floats:
    """Return the matrix that takes the state ``[y[t-1], ..., y[t-P]]`` one period on."""
    *leading, size, k = lag_coefficients.shape
    shift = np.broadcast_to(np.eye(size, k=k)[:, k:], (*leading, size, size - k))
    return np.concatenate([lag_coefficients, shift], axis=-1)


def largest_root(lag_coefficients: Floats) -> float:
    """Return the largest modulus among the companion's eigenvalues; below 1, shocks die out."""
    if not lag_coefficients.size:
        return 0.0
    return float(np.abs(np.linalg.eigvals(companion(lag_coefficients))).max())


def impacts(sigma: Floats, shock: Shock) -> Floats:
    """Return what each shock (a row) does to each series at once."""
    if shock == "cholesky":
        return np.asarray(np.linalg.cholesky(sigma).mT, dtype=np.float64)
    if shock == "generalised":
        return np.asarray(sigma / np.sqrt(np.linalg.diagonal(sigma))[..., None])
    return np.broadcast_to(np.eye(sigma.shape[-1]), sigma.shape)


def responses(
    lag_coefficients: Floats, impact: Floats, horizon: int, execution: Execution | None = None
) -> Floats:
    """Follow each row of ``impact`` for ``horizon`` more periods: (shocks, series, horizon + 1).

    Given an ``execution``, one leading axis of draws is shared out among its threads.
    """
    if execution is not None and lag_coefficients.ndim == impact.ndim == 3:
        return impulse_responses(lag_coefficients, impact, horizon, execution)
    return twin.impulse_responses(lag_coefficients, impact, horizon)


def total_responses(lag_coefficients: Floats, impact: Floats) -> Floats:
    """Sum a stable system's responses over all periods: (shocks, series)."""
    *leading, size, k = lag_coefficients.shape
    carried = lag_coefficients.reshape(*leading, size // k, k, k).sum(axis=-3)
    return np.asarray(np.linalg.solve((np.eye(k) - carried).mT, impact.mT).mT, dtype=np.float64)


def project(known: Floats, drift: Floats, lag_coefficients: Floats) -> Floats:
    """Fill the NaN of ``known`` (periods, k) with their expectations, given all before them.

    ``drift`` is the part of each period's value that does not depend on the lags. The first P
    periods must be known.
    """
    size, k = lag_coefficients.shape[-2:]
    lags, unknown = size // k, np.isnan(known)
    path = np.broadcast_to(known, drift.shape).copy()
    for t in range(_first_unknown(unknown, lags), path.shape[-2]):
        state = path[..., t - lags : t, :][..., ::-1, :].reshape(*path.shape[:-2], 1, size)
        expected = drift[..., t, :] + (state @ lag_coefficients)[..., 0, :]
        np.copyto(path[..., t, :], expected, where=unknown[..., t, :])
    return path


def projection_variances(known: Floats, lag_coefficients: Floats, sigma: Floats) -> Floats:
    """Return the variances of the errors of `project`, for units on the first axis."""
    units, size, k = lag_coefficients.shape
    unknown = np.isnan(known)
    if not size:
        return np.asarray(unknown * np.linalg.diagonal(sigma)[:, None])
    step, state = companion(lag_coefficients), np.zeros((units, size, size))
    variances = np.zeros(known.shape)
    for t in range(_first_unknown(unknown, size // k), known.shape[1]):
        state = step.mT @ state @ step
        state[:, :k, :k] += sigma
        state[:, :k] *= unknown[:, t, :, None]
        state[:, :, :k] *= unknown[:, t, None, :]
        variances[:, t] = np.linalg.diagonal(state)[:, :k]
    return variances


def _first_unknown(unknown: np.ndarray, lags: int) -> int:
    periods = unknown.any(axis=-1).reshape(-1, unknown.shape[-2]).any(axis=0)
    return max(int(periods.argmax()), lags)
