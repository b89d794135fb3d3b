"""Bootstrap draws of the pooled mean and the weighted estimates."""

from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np

from endcap._arrays import Floats, Integers
from endcap.estimators.random_coefficients.estimate import Estimate
from endcap.kernels.execution import Execution
from endcap.kernels.system.records import SystemDraws, SystemProcess
from endcap.kernels.system.two_stage import bootstrap_system

# Whether each replicate has true coefficients of its own, or all have the weighted estimates.
Coefficients: TypeAlias = Literal["redrawn", "fixed"]

_VALUES_IN_A_BATCH, _SMALLEST_BATCH = 1_000_000, 64


def fitted_process(found: Estimate) -> SystemProcess:
    """Pair the units' first stages with the weighted estimates' residuals, centred and inflated."""
    design, projection = found.design, found.projection
    counts = design.counts.clip(min=1)[:, None]
    first_stages = np.hstack(projection.first_stage)
    observed = np.hstack([equation.endogenous for equation in design.equations])
    residuals = np.hstack([observed - first_stages, design.residuals(found.pooled.predictors)])
    residuals -= (design.sums(residuals) / counts).repeat(design.counts, axis=0)

    endogenous = projection.system.sizes[:, 1]
    left = projection.system.freedom + endogenous - projection.instruments
    freedom = np.hstack([left.repeat(endogenous, axis=1), found.freedom]).clip(1, counts)
    residuals *= np.sqrt(counts / freedom).repeat(design.counts, axis=0)
    fitted = np.hstack([first_stages, np.zeros((len(residuals), len(design.equations)))])
    return SystemProcess(fitted, residuals, design.periods)


def parameter_draws(
    found: Estimate,
    draws: int,
    seed: int,
    execution: Execution,
    *,
    coefficients: Coefficients = "redrawn",
    families: Integers | None = None,
    kept: slice = slice(None),
) -> SystemDraws:
    """Return the estimates plus each replicate's error; failed replicates are left out.

    Weighted estimates lie closer together than the truth does, and replicates that take them as
    true miss the error of shrinking a unit toward the others. So each replicate gets a truth with
    the full dispersion: a unit's distance from the mean, with a random sign, plus a draw of its
    error. Units with the same code in ``families`` share both draws, because their errors do not
    average out if they resemble each other. Only the ``kept`` coefficients are returned.
    """
    mean, _, predictors = found.pooled
    families = np.arange(len(predictors)) if families is None else families
    random = np.random.default_rng(seed)
    step = max(_SMALLEST_BATCH, _VALUES_IN_A_BATCH // predictors.size)
    result = SystemDraws(
        *(np.empty((draws, *part[..., kept].shape)) for part in (mean, predictors))
    )
    with execution.running("Bootstrap") as running:
        process, roots = fitted_process(found), _roots(found.squared_errors)
        for first in range(0, draws, step):
            count = min(step, draws - first)
            truths = np.broadcast_to(predictors, (count, *predictors.shape))
            if coefficients == "redrawn":
                signs = random.choice([-1.0, 1.0], (count, families.max() + 1))[:, families, None]
                truths = signs * (predictors - mean) + mean
                noise = random.standard_normal((families.max() + 1, count, len(mean)))[families]
                truths += (noise @ roots).swapaxes(0, 1)

            def report(done: float, first: int = first, count: int = count) -> None:
                running.report((first + done * count) / draws)

            arguments = found.projection.system, process, found.pooling, truths
            stream = int(random.integers(2**63))
            batch = bootstrap_system(*arguments, stream, replace(running, report=report))
            errors = batch.predictors[..., kept] - truths[..., kept]
            result.means[first : first + count] = batch.means[:, kept]
            result.predictors[first : first + count] = errors + predictors[:, kept]
    usable = np.isfinite(result.means).all(axis=1)
    return result if usable.all() else SystemDraws(*(part[usable] for part in result))


def _roots(covariances: Floats) -> Floats:
    """Return R with ``R'R`` each covariance. It is unique, so all backends draw alike."""
    scale = np.sqrt(np.linalg.diagonal(covariances).clip(min=0))
    inverse = np.divide(1, scale, out=np.zeros_like(scale), where=scale > 0)
    values, vectors = np.linalg.eigh(covariances * inverse[:, :, None] * inverse[:, None, :])
    sizes = np.sqrt(np.where(values > 1e-10, values, 0))
    return np.asarray((vectors * sizes[:, None, :]) @ vectors.mT * scale[:, None, :])
