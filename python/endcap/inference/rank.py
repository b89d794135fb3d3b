"""Screens regressors for collinearity, in any units.

`independent` is the usual screen. It works on cross-products, which resolve a column to about 3e-5
of its length. `independent_basis` works on the columns, for a finer limit or to project on them.
"""

from typing import NamedTuple

import numpy as np

from endcap._arrays import Flags, Floats
from endcap.kernels.var.chow_twin import eliminate

# Shares of a column's length.
REDUNDANT = 1e-9
_ROUNDING = 1e-7  # as for the `sizes` of `independent`
_LEAST_PART = 1e-4

_LEAST_CORRELATION, _LEAST_EIGENVALUE = 1e-6, 1e-12


class Basis(NamedTuple):
    """The columns that add to those before them, and their QR factors."""

    kept: Flags
    vectors: Floats  # orthonormal
    triangle: Floats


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
        if products[j, j] <= (0 if sizes is None else _ROUNDING**2 * sizes[j]):
            basis = basis[:0]
        scale = np.sqrt(products.diagonal()[basis])
        scaled = products[np.ix_(basis, basis)] / scale / scale[:, None]
        parts = np.linalg.solve(scaled, products[basis, j] / scale)
        found[j] = basis[np.abs(parts) > _LEAST_PART * np.sqrt(products[j, j])].tolist()
    return found


def column_lengths(columns: Floats) -> Floats:
    """Return what to divide columns by, so that no unit of measure decides a numerical rank."""
    lengths = np.linalg.norm(columns, axis=0)
    return np.where(lengths > 0, lengths, 1)


def is_left(left: Floats, whole: Floats, share: float = _ROUNDING) -> Flags:
    """Tell of which columns more than rounding is ``left``, once other terms were taken out."""
    return np.asarray(np.linalg.norm(left, axis=0) > share * np.linalg.norm(whole, axis=0))


def independent_basis(columns: Floats, share: float = REDUNDANT) -> Basis:
    """Keep each column of (n, K) of which the earlier ones leave more than a ``share``."""
    lengths = np.linalg.norm(columns, axis=0)
    kept = lengths > 0
    while True:
        vectors, triangle = np.linalg.qr(columns[:, kept])
        left = np.zeros(triangle.shape[1])  # Nothing is left of columns beyond the n-th.
        left[: len(triangle)] = np.abs(triangle.diagonal())
        if not (redundant := left <= share * lengths[kept]).any():
            return Basis(kept, vectors, triangle)
        kept[np.flatnonzero(kept)[redundant.argmax()]] = False


def shared_rank(one: Floats, other: Floats) -> int:
    """Count the directions in which two orthonormal bases are correlated at all."""
    return int((np.linalg.svd(one.T @ other, compute_uv=False) > _LEAST_CORRELATION).sum())


def is_singular(covariances: Floats, used: Flags) -> Flags:
    """Tell which matrices (..., K, K) cannot be inverted in their ``used`` variables (..., K)."""
    scale = used / np.sqrt(np.where(used, np.linalg.diagonal(covariances), 1))
    correlations = covariances * scale[..., None] * scale[..., None, :]
    completed = correlations + np.eye(used.shape[-1]) * ~used[..., None, :]
    return np.asarray(np.linalg.eigvalsh(completed)[..., 0] < _LEAST_EIGENVALUE)
