"""Generalised least squares for k equations that share m regressors, over N units."""

import numpy as np

from endcap._arrays import Flags, Floats
from endcap.kernels.numerics import cholesky

_TOLERANCE = 1e-13
_MAX_ITERATIONS = 500
_USUAL_ITERATIONS = 30


def kronecker_gls(products: Floats, precisions: Floats, free: Flags) -> Floats:
    """Solve ``Σ (Z'Z ⊗ P) b = Σ vec(Z'Y P)``: directly if small, else by conjugate gradients."""
    m, k = free.shape
    units, size = products.shape[-3], free.size
    iterate = size * (size / 6 + units / 4) > _USUAL_ITERATIONS * units * (m + k)
    grams = products[..., :m, :m]
    right = np.asarray((products[..., :m, m:] @ precisions).sum(axis=-3) * free)

    solution = np.zeros_like(right)
    for i in np.ndindex(right.shape[:-2]):
        found = _conjugate_gradients(grams[i], precisions[i], right[i], free) if iterate else None
        if found is None:
            normal = _normal_matrix(grams[i], precisions[i], free)
            solution[i][free] = cholesky.solve(normal, right[i][free])
        else:
            solution[i] = found
    return solution


def kronecker_covariance(products: Floats, precisions: Floats, free: Flags) -> Floats:
    """Return the covariance (mk, mk) of one solution, zero where a coefficient is held at zero."""
    grams = products[:, : len(free), : len(free)]
    if len(grams) == 1 and free.all():
        return np.asarray(np.kron(cholesky.inverse(grams[0]), cholesky.inverse(precisions[0])))
    normal = _normal_matrix(grams, precisions, free)
    covariance = np.zeros((free.size, free.size))
    covariance[np.ix_(free.ravel(), free.ravel())] = cholesky.solve(normal, np.eye(len(normal)))
    return covariance


def _normal_matrix(grams: Floats, precisions: Floats, free: Flags) -> Floats:
    normal = np.tensordot(grams, precisions, axes=(0, 0)).swapaxes(1, 2).reshape(free.size, -1)
    return normal if free.all() else normal[np.ix_(free.ravel(), free.ravel())]


def _conjugate_gradients(
    grams: Floats, precisions: Floats, right: Floats, free: Flags
) -> Floats | None:
    gram_sum = grams.sum(axis=0)
    if not free.all():  # Regressors that never meet in an equation may be collinear.
        gram_sum[np.diag_indices(len(free))] *= 1 + 1e-8
    before, after = cholesky.inverse(gram_sum), cholesky.inverse(precisions.sum(axis=0))

    solution, residual = np.zeros_like(right), right.copy()
    direction = free * (before @ residual @ after)
    norm = np.vdot(residual, direction)
    target = _TOLERANCE**2 * norm
    for _ in range(_MAX_ITERATIONS):
        if norm <= target:
            return solution
        image = free * (grams @ direction @ precisions).sum(axis=0)
        curvature = np.vdot(direction, image)
        if not curvature > 0:
            raise np.linalg.LinAlgError("a matrix is not positive definite")
        solution += norm / curvature * direction
        residual -= norm / curvature * image
        preconditioned = free * (before @ residual @ after)
        previous, norm = norm, np.vdot(residual, preconditioned)
        direction = preconditioned + norm / previous * direction
    return None
