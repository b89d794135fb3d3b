"""Two-stage least squares in each unit of a panel, for a system of equations."""

from itertools import pairwise

import numpy as np

from endcap._arrays import Floats
from endcap.kernels.numerics import cholesky
from endcap.kernels.system.records import ProjectedSystem, TwoStageFit


def two_stage(system: ProjectedSystem, values: Floats) -> TwoStageFit:
    """Fit each unit, given the values (n, Σ p + G)."""
    batch, (units, size), count = values.shape[:-2], system.estimated.shape, len(system.sizes)
    shapes = (size,), (size, size), (count, count)
    fit = TwoStageFit(*(np.empty((*batch, units, *shape)) for shape in shapes))
    for unit, (first, end) in enumerate(pairwise(system.offsets)):
        own = _one_unit(system, unit, slice(first, end), values[..., first:end, :])
        fit.estimates[..., unit, :], fit.covariances[..., unit, :, :] = own[:2]
        fit.sigma[..., unit, :, :] = own.sigma
    return fit


def _one_unit(system: ProjectedSystem, unit: int, rows: slice, values: Floats) -> TwoStageFit:
    """Write the estimates as ``M F'y`` for the projections F; the covariance is then ``M F'F M'``.

    With B the instruments' basis and ``C = B'D``, the slopes of D are ``(C'C)⁻¹ C'B'y``, and those
    of X come from regressing what D leaves of y.
    """
    batch, count = values.shape[:-2], len(system.sizes)
    projections, exogenous = system.projections[rows], system.exogenous[rows]
    projected = projections.T @ values
    transform = np.zeros((*batch, system.estimated.shape[1], projections.shape[1]))
    estimates = np.empty(transform.shape[:-1])
    residuals = values[..., -count:].copy()

    x = d = f = 0  # where the equation begins in X, in D and in F
    for e, (k, p, outside) in enumerate(system.sizes):
        outer, inner = slice(x + d, x + d + k), slice(x + d + k, x + d + k + p)
        basis, own = slice(f + k, f + k + outside), slice(outer.start, inner.stop)
        transform[..., outer, f : f + k] = np.eye(k)
        if p:
            estimated = system.estimated[unit, inner]
            relevance = projected[..., basis, d : d + p] * estimated
            gain = cholesky.inverse(relevance.mT @ relevance + np.diag(~estimated)) @ relevance.mT
            transform[..., inner, basis] = gain
            transform[..., outer, basis] = -projected[..., f : f + k, d : d + p] @ gain
        estimates[..., own] = (transform[..., own, :] @ projected[..., e - count, None])[..., 0]
        residuals[..., e] -= estimates[..., outer] @ exogenous[:, x : x + k].T
        residuals[..., e] -= (values[..., d : d + p] @ estimates[..., inner, None])[..., 0]
        x, d, f = x + k, d + p, f + k + outside

    freedom, terms = system.freedom[unit], system.sizes[:, :2].sum(axis=1)
    sigma = residuals.mT @ residuals / np.sqrt(np.outer(freedom, freedom))
    covariance = transform @ (projections.T @ projections) @ transform.mT
    covariance *= sigma.repeat(terms, axis=-1).repeat(terms, axis=-2)
    return TwoStageFit(estimates, covariance, sigma)
