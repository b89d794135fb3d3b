"""Entry points of the kernels that estimate and bootstrap a random-coefficient system."""

from endcap._arrays import Floats
from endcap.kernels import loader
from endcap.kernels.execution import Execution
from endcap.kernels.system import bootstrap_twin, swamy_twin
from endcap.kernels.system import two_stage_twin as twin
from endcap.kernels.system.records import (
    PartialPooling,
    ProjectedSystem,
    SystemDraws,
    SystemProcess,
    TwoStageFit,
)
from endcap.kernels.var.records import SwamyFit


def two_stage(system: ProjectedSystem, values: Floats, execution: Execution) -> TwoStageFit:
    """Fit every equation in every unit by two-stage least squares."""
    if execution.is_native:
        return TwoStageFit(*loader.native.two_stage(system, values, execution))
    return twin.two_stage(system, values)


def partial_swamy(
    estimates: Floats, covariances: Floats, pooling: PartialPooling, execution: Execution
) -> SwamyFit:
    """Pool the units' own ``estimates`` (N, Q), of which each unit may lack some."""
    if execution.is_native:
        return SwamyFit(*loader.native.partial_swamy(estimates, covariances, pooling, execution))
    return swamy_twin.partial_swamy(estimates, covariances, pooling)


def bootstrap_system(
    system: ProjectedSystem,
    process: SystemProcess,
    pooling: PartialPooling,
    truths: Floats,
    seed: int,
    execution: Execution,
) -> SystemDraws:
    """Estimate all three stages on a replicate for each of the ``truths`` (draws, N, Q).

    Two-stage least squares is linear in the dependent variable, so a replicate's holds only the
    errors, and its true coefficients are added to the estimates.
    """
    arguments = system, process, pooling, truths, seed
    if execution.is_native:
        return SystemDraws(*loader.native.bootstrap_system(*arguments, execution))
    return bootstrap_twin.bootstrap_system(*arguments, execution.report)
