"""A system of regressions fitted to a panel, at four degrees of pooling."""

import numpy as np

from endcap._arrays import Flags, Floats
from endcap.kernels.numerics.cholesky import inverse
from endcap.kernels.system.swamy_twin import swamy
from endcap.kernels.var.kronecker_gls_twin import kronecker_covariance, kronecker_gls
from endcap.kernels.var.records import Moments, PooledEstimator, PooledFit


def pooled_fit(moments: Moments, estimator: PooledEstimator) -> PooledFit:
    """Estimate the system at the estimator's degree of pooling."""
    fit = {"unit": _units, "constant": _constant, "fixed": _fixed, "random": _random}
    return fit[estimator.pooling](moments, estimator)


def with_constant(free: Flags) -> Flags:
    """Put a row for the constant on top of a mask of free coefficients."""
    return np.vstack([np.ones_like(free[:1]), free])


def products_with_constant(moments: Moments) -> tuple[Floats, Floats]:
    """Return the grand mean, and each unit's cross-products of a one and the deviations from it."""
    counts, means, scatter = moments
    centre = counts @ means / counts.sum()
    offsets = np.insert(means - centre[..., None, :], 0, 1.0, axis=-1)
    products = counts[:, None, None] * offsets[..., :, None] * offsets[..., None, :]
    products[..., 1:, 1:] += scatter
    return centre, products


def residual_scatter(products: Floats, slopes: Floats) -> Floats:
    """Compute ``E'E`` for ``E = Y − Z slopes``, from the cross-products of ``[Z Y]``."""
    k = slopes.shape[-1]
    r = np.concatenate([-slopes, np.broadcast_to(np.eye(k), (*slopes.shape[:-2], k, k))], axis=-2)
    return np.asarray(r.mT @ products @ r)


def least_squares(products: Floats, free: Flags) -> Floats:
    """Fit each equation alone, from the cross-products of ``[Z Y]``."""
    m = len(free)
    if free.all():
        return np.asarray(np.linalg.solve(products[..., :m, :m], products[..., :m, m:]))
    slopes = np.zeros((*products.shape[:-2], *free.shape))
    for j, column in enumerate(free.T):
        kept = np.flatnonzero(column)
        gram, cross = products[..., kept[:, None], kept], products[..., kept, m + j, None]
        slopes[..., kept, j] = np.linalg.solve(gram, cross)[..., 0]
    return slopes


def intercept_covariance(slopes: Floats, regressor_means: Floats, mean_error: Floats) -> Floats:
    """Extend the slopes' covariance to the intercept ``ȳ − slopes'z̄``, which goes first."""
    carry = -np.kron(regressor_means, np.eye(len(mean_error)))
    cross = carry @ slopes
    return np.block([[mean_error + cross @ carry.T, cross], [cross.T, slopes]])


def own_covariance(moments: Moments, unit: int, sigma: Floats, free: Flags) -> Floats:
    """Return the covariance V of one unit's own estimate, given its error covariance."""
    slopes = kronecker_covariance(moments.scatter[[unit]], inverse(sigma)[None], free)
    means = moments.means[unit, : len(free)]
    return intercept_covariance(slopes, means, sigma / moments.counts[unit])


def _through(means: Floats, slopes: Floats) -> Floats:
    """Put the slopes under the intercept that takes them through the means."""
    m = slopes.shape[-2]
    intercept = means[..., None, m:] - means[..., None, :m] @ slopes
    slopes = np.broadcast_to(slopes, (*intercept.shape[:-2], *slopes.shape[-2:]))
    return np.concatenate([intercept, slopes], axis=-2)


def _error_covariances(scatter: Floats, freedom: Floats, estimator: PooledEstimator) -> Floats:
    pooled = scatter.sum(axis=-3, keepdims=True) / freedom.sum()
    if not estimator.errors_by_unit:
        return np.broadcast_to(pooled, scatter.shape).copy()
    extra = estimator.shrinkage[:, None, None]
    return np.asarray((scatter + extra * pooled) / (freedom[:, None, None] + extra))


def _feasible_gls(
    products: Floats, rows: Floats, free: Flags, estimator: PooledEstimator
) -> tuple[Floats, Floats, Floats]:
    freedom = rows * (1 - free.sum(axis=0).mean() / rows.sum())
    total = products.sum(axis=-3)
    slopes = least_squares(total, free)
    scatter = residual_scatter(products, slopes[..., None, :, :])
    unit_sigma = _error_covariances(scatter, freedom, estimator)

    # With one error covariance and the same regressors throughout, GLS is least squares.
    if estimator.errors_by_unit and len(rows) > 1:
        slopes = kronecker_gls(products, inverse(unit_sigma), free)
    elif not free.all():
        slopes = kronecker_gls(total[..., None, :, :], inverse(unit_sigma[..., :1, :, :]), free)
    return slopes, residual_scatter(total, slopes) / freedom.sum(), unit_sigma


def _fixed(moments: Moments, estimator: PooledEstimator) -> PooledFit:
    counts, means, scatter = moments
    slopes, sigma, unit_sigma = _feasible_gls(scatter, counts - 1, estimator.free, estimator)
    units = _through(means, slopes[..., None, :, :])
    return PooledFit(units.mean(axis=-3), units, sigma, unit_sigma)


def _constant(moments: Moments, estimator: PooledEstimator) -> PooledFit:
    centre, products = products_with_constant(moments)
    free = with_constant(estimator.free)
    centred, sigma, unit_sigma = _feasible_gls(products, moments.counts, free, estimator)
    coefficients = _through(centre, centred[..., 1:, :])
    coefficients[..., 0, :] += centred[..., 0, :]
    units = np.repeat(coefficients[..., None, :, :], len(moments.counts), axis=-3)
    return PooledFit(coefficients, units, sigma, unit_sigma)


def _units(moments: Moments, estimator: PooledEstimator) -> PooledFit:
    counts, means, products = moments
    free = estimator.free
    freedom = counts - 1 - free.sum(axis=0).mean()
    slopes = least_squares(products, free)
    scatter = residual_scatter(products, slopes)
    unit_sigma = _error_covariances(scatter, freedom, estimator)
    if not free.all():
        precisions = inverse(unit_sigma)
        slopes = kronecker_gls(products[..., None, :, :], precisions[..., None, :, :], free)
        scatter = residual_scatter(products, slopes)
    units = _through(means, slopes)
    return PooledFit(units.mean(axis=-3), units, scatter.sum(axis=-3) / freedom.sum(), unit_sigma)


def _random(moments: Moments, estimator: PooledEstimator) -> PooledFit:
    fit = _units(moments, estimator)
    free = with_constant(estimator.free)
    kept = np.ix_(free.ravel(), free.ravel())
    for i in np.ndindex(fit.sigma.shape[:-2]):
        panel = Moments(moments.counts, moments.means[i], moments.scatter[i])
        covariances = [
            own_covariance(panel, unit, sigma, estimator.free)[kept]
            for unit, sigma in enumerate(fit.unit_sigma[i])
        ]
        units = fit.unit_coefficients[i]
        pooled = swamy(units[:, free], np.array(covariances), estimator.dispersion)
        fit.coefficients[i][free], units[:, free] = pooled.mean, pooled.predictors
    return fit
