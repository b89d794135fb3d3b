"""Simulated panels from a known vector autoregression."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from endcap.errors import SpecificationError, check_count


def simulate_panel_var(
    lag_matrices: ArrayLike,
    *,
    units: int = 10,
    periods: int = 100,
    constants: ArrayLike = 0.0,
    covariance: ArrayLike | None = None,
    burn_in: int = 50,
    seed: int | None = 0,
) -> pd.DataFrame:
    """Simulate ``y[t] = c + A[1] y[t-1] + ... + A[P] y[t-P] + e[t]`` in each unit, from zero.

    Parameters
    ----------
    lag_matrices : array_like
        The A, with a row an equation: (k, k) for one lag, (P, k, k), or (units, P, k, k).
    units, periods : int
        The panel's size.
    constants : array_like
        One number, (k,) or (units, k).
    covariance : array_like, optional
        Of the normal errors: (k, k) or (units, k, k). The identity by default.
    burn_in : int
        The periods to discard at the start.
    seed : int or None

    Returns
    -------
    DataFrame
        ``unit``, ``period`` and the series ``y1``, ``y2`` and so on.

    Examples
    --------
    >>> ec.datasets.simulate_panel_var([[0.5, 0.2], [0.0, 0.3]], units=3, periods=20).shape
    (60, 4)
    """
    units, periods = check_count("units", units, 1), check_count("periods", periods, 1)
    length = check_count("burn_in", burn_in, 0) + periods
    matrices = np.array(lag_matrices, dtype=float, ndmin=4)
    lags, k = matrices.shape[1], matrices.shape[-1]
    try:
        matrices = np.broadcast_to(matrices, (units, lags, k, k))
        drift = np.broadcast_to(np.asarray(constants, dtype=float), (units, k))
        sigma = np.eye(k) if covariance is None else np.asarray(covariance, dtype=float)
        root = np.linalg.cholesky(np.broadcast_to(sigma, (units, k, k)))
    except ValueError as error:
        raise SpecificationError(
            f"lag_matrices, constants and covariance do not describe {units} units of {k} series: "
            f"{error}"
        ) from None

    series = np.zeros((units, lags + length, k))
    shocks = np.random.default_rng(seed).standard_normal((units, length, k))
    series[:, lags:] = drift[:, None] + shocks @ root.mT
    for t in range(lags, lags + length):
        series[:, t] += np.einsum("upij,upj->ui", matrices, series[:, t - lags : t][:, ::-1])
    keys = {"unit": np.arange(units).repeat(periods), "period": np.tile(np.arange(periods), units)}
    kept = series[:, -periods:].reshape(-1, k)
    return pd.DataFrame(keys | {f"y{j + 1}": kept[:, j] for j in range(k)})
