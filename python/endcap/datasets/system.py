"""A simulated panel with random coefficients and an endogenous regressor."""

import numpy as np
import pandas as pd

from endcap.errors import check_count

_SPREAD, _CORRELATION = 0.25, 0.6


def simulate_system(
    *, units: int = 30, periods: int = 48, regressors: int = 1, seed: int | None = 0
) -> pd.DataFrame:
    """Simulate ``y ~ 1 + x1 + ... + d`` and ``d ~ 1 + x1 + ... + z1 + z2``, with correlated errors.

    In both equations the constant, ``d`` and the instruments have a mean coefficient of 1 and each
    ``x`` one of -0.5. Every coefficient varies over units with a standard deviation of 0.25.

    Parameters
    ----------
    units, periods : int
        The panel's size.
    regressors : int
        The number of ``x`` columns.
    seed : int or None

    Returns
    -------
    DataFrame
        ``unit``, ``period``, those columns, and ``true_d``: the unit's effect of ``d`` on ``y``.

    Examples
    --------
    >>> list(ec.datasets.simulate_system(regressors=2))
    ['unit', 'period', 'y', 'd', 'x1', 'x2', 'z1', 'z2', 'true_d']
    """
    shape = check_count("units", units, 1), check_count("periods", periods, 1)
    count, random = check_count("regressors", regressors, 0), np.random.default_rng(seed)
    x, z = random.standard_normal((count, *shape)), random.standard_normal((2, *shape))

    def effect(mean: float, columns: np.ndarray) -> np.ndarray:
        slopes = random.normal(mean, _SPREAD, (len(columns), shape[0], 1))
        return np.asarray((slopes * columns).sum(axis=0))

    shared, own = random.standard_normal((2, *shape))
    ones, true_d = np.ones((1, *shape)), random.normal(1, _SPREAD, (shape[0], 1))
    d = effect(1, ones) + effect(-0.5, x) + effect(1, z) + shared
    errors = 2 * (_CORRELATION * shared + np.sqrt(1 - _CORRELATION**2) * own)
    y = effect(1, ones) + effect(-0.5, x) + true_d * d + errors
    names = ["unit", "period", "y", "d", *(f"x{j + 1}" for j in range(count)), "z1", "z2", "true_d"]
    columns = [*(np.indices(shape) + 1), y, d, *x, *z, true_d * ones[0]]
    return pd.DataFrame({name: c.ravel() for name, c in zip(names, columns, strict=True)})
