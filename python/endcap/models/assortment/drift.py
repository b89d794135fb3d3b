"""Measures how much the effects differ between the two halves of the products' histories."""

import numpy as np

from endcap._arrays import Floats
from endcap.inference.groups import group_sums
from endcap.kernels.assortment.demand import demand_pass
from endcap.kernels.assortment.records import Counts, DemandPrior, DemandState, SeriesRows
from endcap.kernels.execution import Execution
from endcap.models.assortment.series import SalesSeries
from endcap.models.assortment.terms import LEADING

_ROUNDS = 6
_WEIGHT = 10  # the products' worth of evidence that the file's drift counts for in a category
# The whole history's estimate has half of a half's drift, and the time to come has its own.
_AHEAD = 1.5
_WIDEST = 4
# No curve has the exact shape of demand. Simulated logit shoppers leave this relative error.
_LEAST_ERROR = 0.08


def drift_variances(
    sales: SalesSeries,
    rows: SeriesRows,
    counts: Counts,
    state: DemandState,
    prior: DemandPrior,
    execution: Execution,
) -> Floats:
    """Return the variance that drift adds to the leading coefficients, (J, 4).

    One step from the whole fit estimates each half. What they disagree by, beyond their errors, is
    pooled over a category. It also takes up errors that last longer than the model allows for.
    """
    starts, leading = sales.product_offsets[:-1], slice(1, 1 + len(LEADING))
    opening = np.minimum.reduceat(sales.first, starts)
    middle = (opening + np.maximum.reduceat(sales.first + sales.lengths, starts)) // 2
    early = (middle[sales.product] - sales.first).clip(0, sales.lengths)
    sizes = np.column_stack([early, sales.lengths - early]).ravel()
    late = np.repeat(np.tile([False, True], len(early)), sizes)

    estimates, left = [], []
    for hidden in (late, ~late):
        half = counts._replace(units=np.where(hidden, -1, counts.units))
        found = demand_pass(rows, half, state, prior, execution)
        estimates.append(found.coefficients[:, leading])
        left.append((np.linalg.diagonal(found.covariances) / prior.variances)[:, leading])
    expected = prior.variances[:, leading] * (left[0] + left[1] - 2 * left[0] * left[1])
    excess = (estimates[0] - estimates[1]) ** 2 - expected
    exposure = (1 - left[0]) ** 2 + (1 - left[1]) ** 2  # of that difference to drift

    drift, categories = prior.variances[:, leading], prior.categories
    for _ in range(_ROUNDS):
        trust = exposure / (expected + drift * exposure + 1e-12) ** 2
        sums, sizes = (group_sums(trust * values, categories) for values in (excess, exposure))
        lean = _WEIGHT * sizes.sum(axis=0) / len(categories) + 1e-12
        file = sums.sum(axis=0) / (sizes.sum(axis=0) + 1e-12)
        # Where the data hardly speak, the ratio is noise. So the products' spread bounds it.
        drift = ((sums + lean * file) / (sizes + lean))[categories]
        drift = drift.clip(0, _WIDEST * prior.variances[:, leading])
    return np.maximum(_AHEAD * drift, (_LEAST_ERROR * state.coefficients[:, leading]) ** 2)
