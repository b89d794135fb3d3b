"""Solving with positive definite matrices, refusing any that is not."""

import numpy as np

from endcap._arrays import Floats


def solve(a: Floats, b: Floats) -> Floats:
    """Solve ``a x = b`` for one large matrix, whose memory is reused."""
    from scipy.linalg import cho_factor, cho_solve

    factor = cho_factor(a.T, lower=True, overwrite_a=True, check_finite=False)
    return np.asarray(cho_solve(factor, b, check_finite=False), dtype=np.float64)


def inverse(a: Floats) -> Floats:
    """Invert a stack of matrices."""
    np.linalg.cholesky(a)  # NumPy has no stacked triangular solve, so this only checks.
    return np.asarray(np.linalg.inv(a), dtype=np.float64)
