"""The NumPy twin of the kernel that takes one step in every product's fit."""

import numpy as np

from endcap._arrays import Floats, Integers
from endcap.kernels.assortment.product_rows_twin import ProductRows
from endcap.kernels.assortment.records import (
    DEPARTURES,
    DISPERSION,
    SLOW,
    WHITE,
    Counts,
    DemandPass,
    DemandPrior,
    DemandState,
    SeriesRows,
)
from endcap.kernels.assortment.shock_filter_twin import ShockFilter

_LONGEST_STEP = 2  # in a log mean
_LEAST_SHARE_FREE = 0.2


def demand_pass(
    rows: SeriesRows, counts: Counts, state: DemandState, prior: DemandPrior
) -> DemandPass:
    """See `demand.demand_pass`."""
    spreads, terms, (count, size) = prior.spreads, len(rows.design), state.coefficients.shape
    each = [ProductRows(rows, counts, state, j, spreads[j, DISPERSION]) for j in range(count)]
    alive, seen, weight, residual, regressors, moments = (
        np.array([getattr(product, name) for product in each])
        for name in ("alive", "seen", "weight", "residual", "regressors", "moments")
    )
    common, white = prior.common[prior.categories], spreads[:, WHITE, None]

    # Between the periods, net of the shocks.
    means = np.empty((count, rows.periods, size + 1))
    means[..., 0], means[..., 1 : 1 + terms] = 1, regressors.mT
    means[..., 1 + terms : -1], means[..., -1] = counts.calendar, residual + state.shocks - common
    shocks = ShockFilter(means, weight / (1 + white * weight), prior.persistence, spreads[:, SLOW])
    system = shocks.cross_products()[:, :-1]

    # Within them, net of the markets' departures.
    starts, markets = counts.products[:-1], np.diff(counts.products)
    precisions = np.repeat(1 / spreads[:, :DEPARTURES], markets, axis=0)
    products = np.concatenate([product.products for product in each])
    inverses = np.linalg.inv(products[:, :DEPARTURES, :DEPARTURES] + _diagonal(precisions))
    crossed = products[:, :DEPARTURES, DEPARTURES:].copy()
    crossed[..., -1] -= precisions * state.departures
    solved = inverses @ crossed
    within = np.add.reduceat(products[:, DEPARTURES:, DEPARTURES:] - crossed.mT @ solved, starts)
    system[:, 1 : 1 + terms, 1 : 1 + terms] += within[:, :-1, :-1]
    system[:, 1 : 1 + terms, -1] += within[:, :-1, -1]

    covariances = np.linalg.inv(system[..., :-1] + _diagonal(1 / prior.variances))
    gradient = system[..., -1] + (prior.means - state.coefficients) / prior.variances
    step = np.vecdot(covariances, gradient[:, None])
    fitted = size - (np.linalg.diagonal(covariances) / prior.variances).sum(axis=1)

    found = shocks.smooth(step, alive)
    smoothed = common + found.slow + white * found.scores
    whole = smoothed - state.shocks + np.vecdot(means[..., :-1], step[:, None])
    # The shocks take back what is too much, since the second level needs the whole step.
    shifts = whole.clip(-_LONGEST_STEP, _LONGEST_STEP)

    pulled = np.concatenate([p.times_shift(shift) for p, shift in zip(each, shifts, strict=True)])
    own_step = np.repeat(step[:, None, 1 : 1 + terms], markets, axis=0)
    move = solved[..., -1] - np.vecdot(solved[..., :-1], own_step)
    move -= np.vecdot(inverses, pulled[:, None])
    coefficients, departures = _recentred(
        state.coefficients + step,
        state.departures + move.clip(-_LONGEST_STEP, _LONGEST_STEP),
        prior,
        counts.products,
    )

    evidence, variances = np.empty((count, DISPERSION + 1, 2)), np.linalg.diagonal(inverses)
    evidence[:, :DEPARTURES, 0] = np.add.reduceat(departures**2, starts)
    evidence[:, :DEPARTURES, 1] = np.add.reduceat(1 - variances * precisions, starts)
    evidence[:, :DEPARTURES, 1] *= 1 - 1 / markets[:, None]
    free = _share_free(fitted, seen.sum(axis=1))
    evidence[:, WHITE, 0] = ((white * found.scores) ** 2).sum(axis=1)
    evidence[:, WHITE, 1] = free * (white * found.curvatures).sum(axis=1)
    evidence[:, SLOW] = np.column_stack([spreads[:, SLOW] * found.squares, free * found.freedom])
    errors, expected, squares, counted = moments.T
    free = _share_free(fitted + evidence[:, :DISPERSION, 1].sum(axis=1), counted)
    evidence[:, DISPERSION] = np.column_stack([errors - free * expected, free * squares])
    evidence[:, DISPERSION] *= spreads[:, DISPERSION, None] ** 2
    return DemandPass(
        coefficients,
        departures,
        alive * (smoothed + shifts - whole),
        np.asarray(covariances, float),
        variances,
        found.scores,
        found.curvatures,
        evidence,
    )


def _recentred(
    coefficients: Floats, departures: Floats, prior: DemandPrior, products: Integers
) -> tuple[Floats, Floats]:
    """Share a change in all the markets with the product, as only the priors can say how."""
    markets, precisions = np.diff(products), 1 / prior.spreads[:, :DEPARTURES]
    pull, away = 1 / prior.variances[:, :DEPARTURES], (prior.means - coefficients)[:, :DEPARTURES]
    total = precisions * np.add.reduceat(departures, products[:-1]) + pull * away
    handed = total / (markets[:, None] * precisions + pull)
    coefficients[:, :DEPARTURES] += handed
    return coefficients, departures - np.repeat(handed, markets, axis=0)


def _share_free(fitted: Floats, count: Floats) -> Floats:
    return np.asarray((1 - fitted / count.clip(min=1)).clip(min=_LEAST_SHARE_FREE))


def _diagonal(values: Floats) -> Floats:
    return np.asarray(values[..., None] * np.eye(values.shape[-1]))
