"""Large-sample covariances of a panel VAR's coefficients, flattened row by row."""

from typing import NamedTuple

import numpy as np

from endcap._arrays import Floats
from endcap.estimators.panel_var.estimate import Estimate
from endcap.inference.random_coefficients import swamy_uncertainty
from endcap.kernels.execution import Execution
from endcap.kernels.var.kronecker_gls_twin import kronecker_covariance
from endcap.kernels.var.pooled_fit_twin import (
    intercept_covariance,
    own_covariance,
    products_with_constant,
    with_constant,
)
from endcap.kernels.var.pooling import pooled_fit, swamy


class Uncertainty(NamedTuple):
    """With Q = (1 + m) k. The last two fields are for random coefficients only."""

    covariance: Floats  # (Q, Q), of the pooled coefficients
    unit_variances: Floats  # (N, Q)
    dispersion: Floats | None = None  # (Q, Q)
    between_units: Floats | None = None  # (Q, Q), the covariance due to which units were sampled


def uncertainty(estimate: Estimate, execution: Execution) -> Uncertainty:
    """Compute the covariances that go with the estimate's pooling."""
    match estimate.estimator.pooling:
        case "constant":
            return _constant(estimate)
        case "fixed":
            return _fixed(estimate)
        case "unit":
            return _unit(estimate)
        case "random":
            return _random(estimate, execution)


def _weights(estimate: Estimate) -> Floats:
    return np.asarray(np.linalg.inv(estimate.fit.unit_sigma), dtype=np.float64)


def _constant(estimate: Estimate) -> Uncertainty:
    m, k = estimate.estimator.free.shape
    centre, products = products_with_constant(estimate.design.moments)
    free = with_constant(estimate.estimator.free)
    covariance = kronecker_covariance(products, _weights(estimate), free)
    carry = np.kron(centre[:m], np.eye(k))  # from the grand mean back to the origin
    covariance[:k] -= carry @ covariance[k:]
    covariance[:, :k] -= covariance[:, k:] @ carry.T
    return Uncertainty(covariance, np.tile(np.diag(covariance), (len(products), 1)))


def _fixed(estimate: Estimate) -> Uncertainty:
    m, k = estimate.estimator.free.shape
    counts, means, scatter = estimate.design.moments
    slopes = kronecker_covariance(scatter, _weights(estimate), estimate.estimator.free)
    mean_errors = estimate.fit.unit_sigma / counts[:, None, None]
    covariance = intercept_covariance(
        slopes, means[:, :m].mean(axis=0), mean_errors.mean(axis=0) / len(counts)
    )
    variances = np.tile(np.diag(covariance), (len(counts), 1))
    for j in range(k):
        carried = (means[:, :m] @ slopes[j::k, j::k] * means[:, :m]).sum(axis=1)
        variances[:, j] = mean_errors[:, j, j] + carried
    return Uncertainty(covariance, variances)


def _own(estimate: Estimate, unit: int) -> Floats:
    sigma = estimate.fit.unit_sigma[unit]
    return own_covariance(estimate.design.moments, unit, sigma, estimate.estimator.free)


def _unit(estimate: Estimate) -> Uncertainty:
    units, size = len(estimate.design.counts), estimate.fit.coefficients.size
    total, variances = np.zeros((size, size)), np.empty((units, size))
    for unit in range(units):
        own = _own(estimate, unit)
        total += own
        variances[unit] = np.diag(own)
    return Uncertainty(total / units**2, variances)


def _random(estimate: Estimate, execution: Execution) -> Uncertainty:
    estimator, units = estimate.estimator, len(estimate.design.counts)
    free = with_constant(estimator.free)
    kept = np.ix_(free.ravel(), free.ravel())
    alone = pooled_fit(estimate.design.moments, estimator._replace(pooling="unit"), execution)
    covariances = np.array([_own(estimate, unit)[kept] for unit in range(units)])
    spread = swamy(alone.unit_coefficients[:, free], covariances, estimator.dispersion, execution)
    found = swamy_uncertainty(covariances, spread.dispersion)

    square = np.zeros((3, free.size, free.size))
    for target, part in zip(square, (found.mean, spread.dispersion, found.between), strict=True):
        target[kept] = part
    variances = np.zeros((units, free.size))
    variances[:, free.ravel()] = np.linalg.diagonal(found.predictors)
    return Uncertainty(square[0], variances, square[1], square[2])
