"""Entry points of the recursive residual bootstrap of a panel VAR."""

from endcap._arrays import Flags
from endcap.kernels import loader
from endcap.kernels.execution import Execution
from endcap.kernels.var import bootstrap_twin as twin
from endcap.kernels.var.records import ChowSums, FitDraws, PooledEstimator, VarProcess


def bootstrap_fits(
    process: VarProcess, estimator: PooledEstimator, draws: int, seed: int, execution: Execution
) -> FitDraws:
    """Simulate ``draws`` panels from the process and estimate each."""
    if execution.is_native:
        return FitDraws(*loader.native.bootstrap_fits(process, estimator, draws, seed, execution))
    return twin.bootstrap_fits(process, estimator, draws, seed, execution.report)


def bootstrap_chow_sums(
    process: VarProcess, free: Flags, draws: int, seed: int, execution: Execution
) -> ChowSums:
    """Simulate ``draws`` panels and return their Chow sums, with a leading axis of draws."""
    if execution.is_native:
        return ChowSums(*loader.native.bootstrap_chow_sums(process, free, draws, seed, execution))
    return twin.bootstrap_chow_sums(process, free, draws, seed, execution.report)
