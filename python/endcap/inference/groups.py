"""Means, medians and regressions within groups of rows, which are given as codes from 0."""

import numpy as np
import pandas as pd

from endcap._arrays import Floats, Integers

_RANK_TOLERANCE = 1e-9


def group_sums(values: Floats, groups: Integers, count: int = 0) -> Floats:
    """Sum the rows of (n, K) values by group."""
    sums = np.empty((max(count, int(groups.max(initial=-1)) + 1), values.shape[1]))
    for k, column in enumerate(values.T):
        sums[:, k] = np.bincount(groups, column, len(sums))
    return sums


def group_medians(values: Floats, groups: Integers) -> Floats:
    """Return each group's median. Every code must occur."""
    return np.asarray(pd.Series(values).groupby(groups).median(), np.float64)


def demeaned(values: Floats, groups: Integers) -> Floats:
    """Take each group's mean off (n,) or (n, K) values.

    An unknown value becomes zero, and so does what rounding leaves of a constant.
    """
    columns = values.reshape(len(groups), -1)
    known = np.isfinite(columns)
    filled = np.where(known, columns, 0)
    means = (group_sums(filled, groups) / group_sums(known, groups).clip(min=1))[groups]
    gaps = filled - means
    return np.where(known & (np.abs(gaps) > 1e-12 * np.abs(means)), gaps, 0).reshape(values.shape)


def generalised_inverse(products: Floats) -> Floats:
    """Invert (..., K, K) cross-products as far as their rank allows, in any units."""
    sizes = np.sqrt(np.linalg.diagonal(products))
    scale = np.divide(1, sizes, out=np.zeros(sizes.shape), where=sizes > 0)
    scales = scale[..., None] * scale[..., None, :]
    return np.asarray(np.linalg.pinv(products * scales, _RANK_TOLERANCE, hermitian=True) * scales)


def slopes_by_group(regressors: Floats, response: Floats, groups: Integers) -> Floats:
    """Regress (n,) on (n, K) in each group, without a constant: (groups, K)."""
    rows = [group_sums(regressors * column[:, None], groups) for column in regressors.T]
    moments = group_sums(regressors * response[:, None], groups)
    return np.asarray((generalised_inverse(np.stack(rows, axis=1)) @ moments[..., None])[..., 0])
