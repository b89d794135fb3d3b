"""What the order of the periods does to an estimator that takes errors to be independent."""

import numpy as np

from endcap._arrays import Floats
from endcap.errors import listing
from endcap.estimators.random_coefficients.estimate import Estimate
from endcap.inference.rank import column_lengths, independent_basis
from endcap.inference.two_stage import least_squares_weights

# A bias of this many standard errors takes a 95% interval's coverage to about 90%.
_TOLERATED_BIAS = 0.65


def error_weights(found: Estimate, e: int) -> Floats:
    """Return the weight (n, terms) of each row's error in its unit's own estimate of each term."""
    equation, design = found.design.equations[e], found.design
    regressors = np.hstack([equation.exogenous, found.projection.first_stage[e]])
    weights, estimated = np.zeros_like(regressors), found.estimated[:, design.blocks[e]]
    for unit in np.flatnonzero(estimated.any(axis=1)):
        rows = design.rows[unit]
        weights[rows] = least_squares_weights(regressors[rows]) * estimated[unit]
    return weights


def short_panel_bias(found: Estimate, e: int, weights: Floats) -> Floats:
    """Estimate the bias in the pooled mean of each term, where errors move later regressors.

    A lag of the response, as a regressor or an instrument, is free of the current error. But the
    intercept and the other slowly moving regressors take out its local mean, which is not. With
    their hat matrix P, the `error_weights` w and the errors u, that leaves a bias of
    ``−Σₕ (Σₜ Pₜ₊ₕ,ₜ) E[wₜ₊ₕ uₜ]``. Only about √T leads h are summed, so the result is rough. It is
    near zero without such feedback.
    """
    design, block, equation = found.design, found.design.blocks[e], found.design.equations[e]
    regressors = np.hstack([equation.exogenous, found.projection.first_stage[e]])
    residuals, estimated = (
        design.residuals(found.pooled.predictors)[:, e],
        found.estimated[:, block],
    )
    biases = np.zeros(estimated.shape)
    for unit in np.flatnonzero(estimated.any(axis=1)):
        rows = design.rows[unit]
        w, u = weights[rows], residuals[rows]
        own, basis = w / column_lengths(w), independent_basis(regressors[rows]).vectors
        for h in range(1, round(np.sqrt(len(u))) + 1):
            others = np.vdot(basis[h:], basis[:-h]) - (own[h:] * own[:-h]).sum(axis=0)
            biases[unit] -= others * (u[:-h] @ w[h:]) / (len(u) - h)
    variances = np.linalg.diagonal(found.own.covariances + found.pooled.dispersion)[:, block]
    precisions = np.divide(1, variances, out=np.zeros_like(variances), where=estimated)
    totals = precisions.sum(axis=0)
    return np.asarray((precisions * biases).sum(axis=0) / np.where(totals > 0, totals, 1))


def short_panel_notes(found: Estimate) -> list[str]:
    """Name the terms whose short-panel bias is large beside their standard errors."""
    notes, errors = [], np.sqrt(np.diag(found.mean_covariance).clip(min=0))
    for e, equation in enumerate(found.design.equations):
        weights, fitted = error_weights(found, e), found.projection.parameters[:, e] > 0
        bias = short_panel_bias(found, e, weights)
        large = np.abs(bias) > _TOLERATED_BIAS * errors[found.design.blocks[e]]
        terms = [
            f"{term!r} by {size:+.2g}"
            for term, size, is_large in zip(equation.terms, bias, large, strict=True)
            if is_large and term != "const"
        ]
        if terms:
            notes.append(
                f"Equation {equation.name!r} has short-panel bias, because a regressor or an "
                f"instrument follows past values of {equation.response!r}, and a cross-section has "
                f"about {np.median(found.design.counts[fitted]):.0f} periods. It moves "
                f"{listing(terms)}, roughly, which the intervals do not allow for."
            )
    return notes
