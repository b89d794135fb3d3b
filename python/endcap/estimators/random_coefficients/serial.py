"""What the order of the periods does to an estimator that takes errors to be independent."""

import numpy as np

from endcap._arrays import Floats
from endcap.errors import listing
from endcap.estimators.random_coefficients.design import unit_length
from endcap.estimators.random_coefficients.estimate import Estimate

# A bias of this many standard errors takes a 95% interval's coverage to about 90%.
_TOLERATED_BIAS = 0.65


def error_weights(found: Estimate, e: int) -> Floats:
    """Return the weight (n, terms) of each row's error in its unit's own estimate of each term."""
    equation, design = found.design.equations[e], found.design
    regressors = np.hstack([equation.exogenous, found.projection.first_stage[e]])
    weights, estimated = np.zeros_like(regressors), found.estimated[:, design.blocks[e]]
    for unit in np.flatnonzero(estimated.any(axis=1)):
        rows = design.rows[unit]
        lengths = np.linalg.norm(regressors[rows], axis=0)
        inverse = np.linalg.pinv(unit_length(regressors[rows]), 1e-9)
        np.divide(inverse.T, lengths, out=weights[rows], where=estimated[unit])
    return weights


def short_panel_bias(found: Estimate, e: int, weights: Floats) -> Floats:
    """Estimate the bias in the pooled mean of each term, where errors move later regressors.

    A lag of the response, as a regressor or an instrument, is free of the current error. But its
    mean over the T periods is not, and the unit's intercept takes that mean out. That leaves a
    bias of ``−Σₜ Σₕ wₜ₊ₕ uₜ / T``, for the `error_weights` w and the errors u. Only about √T leads
    h are summed, so the result is rough. It is near zero without such feedback.
    """
    design, block = found.design, found.design.blocks[e]
    residuals, estimated = (
        design.residuals(found.pooled.predictors)[:, e],
        found.estimated[:, block],
    )
    biases = np.zeros(estimated.shape)
    for unit in np.flatnonzero(estimated.any(axis=1)):
        errors, totals = residuals[design.rows[unit]], weights[design.rows[unit]].cumsum(axis=0)
        count = len(errors)
        ahead = np.minimum(np.arange(count) + round(np.sqrt(count)), count - 1)
        biases[unit] = -(errors - errors.mean()) @ (totals[ahead] - totals) / count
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
        if terms and _has_intercept(equation.exogenous):
            notes.append(
                f"Equation {equation.name!r} has short-panel bias, because a regressor or an "
                f"instrument follows past values of {equation.response!r}, and a cross-section has "
                f"about {np.median(found.design.counts[fitted]):.0f} periods. It moves "
                f"{listing(terms)}, roughly, which the intervals do not allow for."
            )
    return notes


def _has_intercept(exogenous: Floats) -> bool:
    """Tell whether some columns add up to a constant, as a label's do when none is left out."""
    columns, ones = unit_length(exogenous), np.ones(len(exogenous))
    return bool(np.allclose(columns @ np.linalg.lstsq(columns, ones)[0], 1))
