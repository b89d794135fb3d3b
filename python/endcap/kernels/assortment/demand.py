"""Entry points of the kernels that fit the demand for a whole assortment."""

from endcap._arrays import Floats
from endcap.kernels import loader
from endcap.kernels.assortment import demand_pass_twin, rival_terms_twin
from endcap.kernels.assortment.records import (
    Counts,
    DemandPass,
    DemandPrior,
    DemandState,
    Design,
    SeriesRows,
    Shelves,
)
from endcap.kernels.execution import Execution


def demand_pass(
    rows: SeriesRows, counts: Counts, state: DemandState, prior: DemandPrior, execution: Execution
) -> DemandPass:
    """Take one step toward the mode of every product's negative binomial posterior.

    The gradient is exact. The curvature splits each regressor into a period's mean, which meets the
    shocks, and the rest, which meets the markets' departures. So the cost is linear in the rows.
    """
    if execution.is_native:
        return DemandPass(*loader.native.demand_pass(rows, counts, state, prior, execution))
    return demand_pass_twin.demand_pass(rows, counts, state, prior)


def rival_terms(
    rows: SeriesRows, shelves: Shelves, slopes: Floats, usual: Floats, execution: Execution
) -> Design:
    """Return the regressors through which a row loses what its rivals gain, (2, n).

    A row's lift is ``L = exp(slopes @ its first M regressors) - 1``, with ``slopes`` (N, M). With
    ``q`` the ``usual`` units (N,), both are ``-ln(1 + Σ q L / Σ q)``. The first sums ``L`` over the
    brand's other products and ``q`` over the brand; the second ``L`` over the other brands and
    ``q`` over the shelf.
    """
    if execution.is_native:
        return loader.native.rival_terms(rows, shelves, slopes, usual, execution)
    return rival_terms_twin.rival_terms(rows, shelves, slopes, usual)
