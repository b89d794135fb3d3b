"""Screens regressors for collinearity, by one rule and in any units."""

import numpy as np

from endcap._arrays import Flags, Floats
from endcap.kernels.var.chow_twin import eliminate

_LEAST_PART = 1e-4


def independent(products: Floats, sizes: Floats | None = None) -> Flags:
    """Tell which columns add something to those before them, given cross-products (..., K, K).

    Where means or other terms were taken out first, ``sizes`` are the columns' sums of squares from
    before that. What rounding left of a column then does not pass for variation.
    """
    count = products.shape[-1]
    return eliminate(products, np.ones(count, bool), np.zeros(count) if sizes is None else sizes)[1]


def independent_columns(table: Floats, sizes: Floats | None = None) -> Flags:
    """Do the same for the columns of (..., n, K)."""
    return independent(table.mT @ table, sizes)


def redundancies(products: Floats, sizes: Floats | None = None) -> dict[int, list[int]]:
    """Map each column that adds nothing to the earlier ones that explain it; a zero one to none."""
    added, found = independent(products, sizes), {}
    for j in np.flatnonzero(~added).tolist():
        basis = np.flatnonzero(added[:j])
        if not independent(products[j : j + 1, j : j + 1], None if sizes is None else sizes[[j]])[
            0
        ]:
            basis = basis[:0]
        scale = np.sqrt(products.diagonal()[basis])
        scaled = products[np.ix_(basis, basis)] / scale / scale[:, None]
        parts = np.linalg.solve(scaled, products[basis, j] / scale)
        found[j] = basis[np.abs(parts) > _LEAST_PART * np.sqrt(products[j, j])].tolist()
    return found
