import numpy as np
from numpy.typing import NDArray

from endcap._arrays import Flags, Floats, Integers
from endcap.kernels.assortment.records import (
    Counts,
    DemandPrior,
    DemandState,
    Design,
    SeriesRows,
    Shelves,
)
from endcap.kernels.choice.records import ChoicePanel, MarketDemand, PanelTastes, TasteMoves, Visits
from endcap.kernels.ecm.records import EcmPosterior, EcmSchedule, EcmState
from endcap.kernels.execution import Execution
from endcap.kernels.numerics.lattices import Lattice
from endcap.kernels.promotion.records import Copula, PromotionDemand
from endcap.kernels.system.records import PartialPooling, ProjectedSystem, SystemProcess
from endcap.kernels.var.records import Moments, PooledEstimator, VarProcess

def build_info() -> dict[str, str]: ...
def demand_pass(
    rows: SeriesRows,
    counts: Counts,
    state: DemandState,
    prior: DemandPrior,
    execution: Execution,
    /,
) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats, Floats, Floats]: ...
def rival_terms(
    rows: SeriesRows, shelves: Shelves, slopes: Floats, usual: Floats, execution: Execution, /
) -> Design: ...
def kronecker_gls(
    products: Floats, precisions: Floats, free: Flags, execution: Execution, /
) -> Floats: ...
def swamy(
    estimates: Floats, covariances: Floats, rule: str, execution: Execution, /
) -> tuple[Floats, Floats, Floats]: ...
def pooled_fit(
    moments: Moments, estimator: PooledEstimator, execution: Execution, /
) -> tuple[Floats, Floats, Floats, Floats]: ...
def chow_sums(moments: Moments, free: Flags, execution: Execution, /) -> tuple[Floats, Floats]: ...
def bootstrap_fits(
    process: VarProcess, estimator: PooledEstimator, draws: int, seed: int, execution: Execution, /
) -> tuple[Floats, Floats]: ...
def bootstrap_chow_sums(
    process: VarProcess, free: Flags, draws: int, seed: int, execution: Execution, /
) -> tuple[Floats, Floats]: ...
def two_stage(
    system: ProjectedSystem, values: Floats, execution: Execution, /
) -> tuple[Floats, Floats, Floats]: ...
def partial_swamy(
    estimates: Floats, covariances: Floats, pooling: PartialPooling, execution: Execution, /
) -> tuple[Floats, Floats, Floats]: ...
def bootstrap_system(
    system: ProjectedSystem,
    process: SystemProcess,
    pooling: PartialPooling,
    truths: Floats,
    seed: int,
    execution: Execution,
    /,
) -> tuple[Floats, Floats]: ...
def impulse_responses(
    lag_coefficients: Floats, impacts: Floats, horizon: int, execution: Execution, /
) -> Floats: ...
def halton(
    count: int, skip: int, digits: Integers, offsets: Integers, execution: Execution, /
) -> Floats: ...
def bivariate_rectangles(
    lower: Floats, upper: Floats, correlation: float, execution: Execution, /
) -> Floats: ...
def lattice_rectangles(
    lower: Floats, upper: Floats, correlation: Floats, rule: Lattice, execution: Execution, /
) -> Floats: ...
def store_type_probabilities(
    marginals: Floats, copula: Copula, execution: Execution, /
) -> Floats: ...
def promotion_shares(demand: PromotionDemand, execution: Execution, /) -> Floats: ...
def promotion_scores(
    demand: PromotionDemand, targets: Floats, precisions: Floats, execution: Execution, /
) -> tuple[Floats, Floats, Floats]: ...
def promotion_jacobian(
    demand: PromotionDemand, execution: Execution, /
) -> tuple[Floats, Floats, Floats]: ...
def panel_logit(
    panel: ChoicePanel, tastes: PanelTastes, execution: Execution, /
) -> tuple[Floats, Floats, Floats, Floats]: ...
def expected_units(demand: MarketDemand, execution: Execution, /) -> Floats: ...
def unit_slopes(demand: MarketDemand, execution: Execution, /) -> tuple[Floats, Floats, Floats]: ...
def invert_demand(
    demand: MarketDemand,
    targets: Floats,
    moves: TasteMoves | None,
    tolerance: float,
    steps: int,
    execution: Execution,
    /,
) -> tuple[Floats, Floats, Floats]: ...
def trip_likelihood(
    demand: MarketDemand, visits: Visits, moves: TasteMoves, execution: Execution, /
) -> tuple[Floats, Floats, Floats, Floats, Floats]: ...
def trip_scores(
    demand: MarketDemand,
    visits: Visits,
    moves: TasteMoves,
    utility_moves: Floats,
    execution: Execution,
    /,
) -> Floats: ...
def sample_ecm(
    posterior: EcmPosterior,
    start: EcmState,
    schedule: EcmSchedule,
    seed: int,
    execution: Execution,
    /,
) -> tuple[Floats, Floats, Floats, Floats]: ...
def text_cells(
    text: NDArray[np.uint8], delimiter: str, rows: int, merged: Flags, /
) -> tuple[NDArray[np.int32], Integers, Integers, NDArray[np.uint8]]: ...
