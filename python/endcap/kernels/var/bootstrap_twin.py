"""Statistics of a panel VAR, computed again on each bootstrap replicate."""

from collections.abc import Callable

import numpy as np

from endcap._arrays import Flags, Integers
from endcap.kernels.var.chow_twin import chow_sums
from endcap.kernels.var.pooled_fit_twin import pooled_fit
from endcap.kernels.var.records import ChowSums, FitDraws, Moments, PooledEstimator, VarProcess
from endcap.kernels.var.replicates_twin import replicates


def bootstrap_fits(
    process: VarProcess,
    estimator: PooledEstimator,
    draws: int,
    seed: int,
    report: Callable[[float], None],
) -> FitDraws:
    """Estimate each replicate; one that cannot be estimated is all NaN."""
    m, k = estimator.free.shape
    result = FitDraws(np.full((draws, 1 + m, k), np.nan), np.full((draws, k, k), np.nan))

    def estimate(numbers: Integers, moments: Moments) -> None:
        try:
            fit = pooled_fit(moments, estimator)
            result.coefficients[numbers], result.sigma[numbers] = fit.coefficients, fit.sigma
        except np.linalg.LinAlgError:
            if len(numbers) > 1:  # One failure must not cost the others.
                counts, means, scatter = moments
                for i in range(len(numbers)):
                    estimate(numbers[[i]], Moments(counts, means[[i]], scatter[[i]]))

    for numbers, moments in replicates(process, draws, seed):
        estimate(numbers, moments)
        report((numbers[-1] + 1) / draws)
    return result


def bootstrap_chow_sums(
    process: VarProcess, free: Flags, draws: int, seed: int, report: Callable[[float], None]
) -> ChowSums:
    """Compute each replicate's Chow sums."""
    result = ChowSums(*np.empty((2, draws, 3, free.shape[1])))
    for numbers, moments in replicates(process, draws, seed):
        result.squares[numbers], result.parameters[numbers] = chow_sums(moments, free)
        report((numbers[-1] + 1) / draws)
    return result
