"""The residual bootstrap of a random-coefficient system, with all three stages estimated again."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from endcap._arrays import Floats, Integers
from endcap.kernels.numerics.random import random_below
from endcap.kernels.system.records import (
    PartialPooling,
    ProjectedSystem,
    SystemDraws,
    SystemProcess,
)
from endcap.kernels.system.swamy_twin import partial_swamy
from endcap.kernels.system.two_stage_twin import two_stage

_VALUES_IN_A_BATCH = 4_000_000


def bootstrap_system(
    system: ProjectedSystem,
    process: SystemProcess,
    pooling: PartialPooling,
    truths: Floats,
    seed: int,
    report: Callable[[float], None],
) -> SystemDraws:
    """Estimate a replicate for each of the ``truths``, in batches."""
    draws, units, size = truths.shape
    result = SystemDraws(np.full((draws, size), np.nan), np.full(truths.shape, np.nan))
    step = max(1, _VALUES_IN_A_BATCH // (units * size**2 + process.fitted.size))

    def estimate(tasks: Integers) -> None:
        sources = _sources(system.offsets, process.periods, seed, tasks)
        own = two_stage(system, process.fitted + process.residuals[sources])
        for task, estimates, covariances in zip(tasks, *own[:2], strict=True):
            fit = partial_swamy(estimates + truths[task], covariances, pooling)
            result.means[task], result.predictors[task] = fit.mean, fit.predictors

    for first in range(0, draws, step):
        tasks = np.arange(first, min(first + step, draws))
        try:
            estimate(tasks)
        except np.linalg.LinAlgError:  # Only the replicates at fault are left as NaN.
            for task in tasks[:, None]:
                with suppress(np.linalg.LinAlgError):
                    estimate(task)
        report((tasks[-1] + 1) / draws)
    return result


def _sources(offsets: Integers, periods: Integers, seed: int, tasks: Integers) -> Integers:
    """Choose the row whose residuals each row gets: the drawn period's, or else any of its unit."""
    lengths, rows = np.diff(offsets), np.arange(offsets[-1])
    units = np.arange(len(lengths)).repeat(lengths)
    count = int(periods.max(initial=-1)) + 1
    own = offsets[units] + random_below(seed, tasks, count + rows, lengths[units])
    if not count:
        return own
    row_of = np.full((len(lengths), count), -1)
    row_of[units, periods] = rows
    drawn = random_below(seed, tasks, np.arange(count), np.full(count, count))
    shared = row_of[units, drawn[:, periods]]
    return np.where(shared >= 0, shared, own)
