"""Bootstrap draws of a panel VAR's parameters, corrected for bias."""

from typing import Literal, TypeAlias, get_args

import numpy as np

from endcap._arrays import Flags, Floats, Integers
from endcap.errors import check_choice
from endcap.estimators.panel_var.design import Design
from endcap.estimators.panel_var.estimate import Estimate
from endcap.estimators.panel_var.standard_errors import uncertainty
from endcap.inference.draws import symmetric_root
from endcap.kernels.execution import Execution
from endcap.kernels.var.bootstrap import bootstrap_fits
from endcap.kernels.var.pooling import pooled_fit
from endcap.kernels.var.records import FitDraws, VarProcess

Resample: TypeAlias = Literal["rows", "periods"]

_SMALLEST_EIGENVALUE = 1e-12


def fitted_process(estimate: Estimate, resample: Resample, execution: Execution) -> VarProcess:
    """Describe the estimate as a process to simulate, with residuals centred within each unit."""
    check_choice("resample", resample, get_args(Resample))
    design, estimator, fit = estimate.design, estimate.estimator, estimate.fit
    own = fit
    if estimator.pooling == "random":  # The errors' covariance comes from the units' own fits.
        own = pooled_fit(design.moments, estimator._replace(pooling="unit"), execution)
    residuals = design.residuals(own.unit_coefficients)

    # Fitting makes residuals smaller than errors, by the share of the rows that it uses up.
    slopes = estimator.free.sum(axis=0).mean()
    alone = estimator.pooling in ("unit", "random")
    used = 1 + slopes * (1 if alone else design.counts / len(design.rows))
    inflation = np.sqrt(design.counts / np.maximum(design.counts - used, 1))
    for rows, factor in zip(np.split(residuals, design.offsets[1:-1]), inflation, strict=True):
        rows[:] = (rows - rows.mean(axis=0)) * factor

    periods = design.records.periods[design.rows if resample == "periods" else []]
    codes = np.unique(periods, return_inverse=True)[1]
    if len(codes) and not alone:
        _restore_shared_shocks(design, residuals, codes)
    layout = design.records.values, design.rows, design.offsets, design.lags
    return VarProcess(*layout, fit.unit_coefficients, residuals, codes)


def _restore_shared_shocks(design: Design, residuals: Floats, periods: Integers) -> None:
    """Enlarge the residuals' period means by what the fit took out of them.

    Regressors that the units share, such as a chain's prices, use up the degrees of freedom of
    the periods rather than those of the far more numerous rows.
    """
    m, counts = len(design.regressors), np.bincount(periods)
    regressors = design.table()[:, :m] - design.moments.means[:, :m].repeat(design.counts, axis=0)

    def period_means(values: Floats) -> Floats:
        return np.column_stack([np.bincount(periods, column) / counts for column in values.T])

    scale = 1 / np.linalg.norm(regressors, axis=0).clip(min=1e-300)
    shared, regressors = period_means(regressors) * scale, regressors * scale
    spent = np.linalg.lstsq(regressors.T @ regressors, shared.T * counts @ shared)[0].trace()
    left = max(1 - spent / len(counts), 0.25) / max(1 - m / len(periods), 0.25)
    residuals += (min(left, 1) ** -0.5 - 1) * period_means(residuals)[periods]


def parameter_draws(
    estimate: Estimate, draws: int, seed: int, resample: Resample, execution: Execution
) -> FitDraws:
    """Draw plausible parameters; replicates that could not be estimated are left out.

    Lag coefficients are biased by about 1/T however many units there are, while their standard
    errors keep falling. Replicates carry that bias twice, once from the estimate that generated
    them and once from their own, so they are moved back by twice their mean excess (Kilian,
    "Small-Sample Confidence Intervals for Impulse Response Functions").
    """
    fit = estimate.fit
    with execution.running("Bootstrap") as running:
        process = fitted_process(estimate, resample, running)
        coefficients, sigma = bootstrap_fits(process, estimate.estimator, draws, seed, running)
    finite = np.isfinite(coefficients).all(axis=(1, 2)) & np.isfinite(sigma).all(axis=(1, 2))
    usable = np.flatnonzero(finite)[_is_invertible(sigma[finite], np.sqrt(np.diag(fit.sigma)))]
    coefficients, sigma = coefficients[usable], sigma[usable]
    if len(coefficients) < 2:
        return FitDraws(coefficients[:0], sigma[:0])

    coefficients -= 2 * (coefficients.mean(axis=0) - fit.coefficients)
    recentre = np.linalg.cholesky(fit.sigma) @ np.linalg.inv(np.linalg.cholesky(sigma.mean(axis=0)))
    if estimate.estimator.pooling == "random":
        # Replicates keep the same units, but the mean of random coefficients is a population's.
        between = uncertainty(estimate, execution).between_units
        assert between is not None
        root = symmetric_root(between)
        noise = np.random.default_rng(seed).standard_normal((len(coefficients), len(root)))
        coefficients += (noise @ root).reshape(coefficients.shape) * (fit.coefficients != 0)
    return FitDraws(coefficients, recentre @ sigma @ recentre.T)


def _is_invertible(sigma: Floats, scale: Floats) -> Flags:
    """Tell which covariances, in units of ``scale``, have no eigenvalue near zero."""
    margin = sigma / np.outer(scale, scale) - _SMALLEST_EIGENVALUE * np.eye(len(scale))
    try:  # All usually pass, and a factorisation shows that faster than the eigenvalues do.
        np.linalg.cholesky(margin)
    except np.linalg.LinAlgError:
        return np.asarray(np.linalg.eigvalsh(margin)[:, 0] > 0)
    return np.ones(len(sigma), bool)
