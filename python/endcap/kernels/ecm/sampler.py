"""Entry point of the Gibbs sampler of the hierarchical error-correction model."""

from endcap.kernels import loader
from endcap.kernels.ecm import sampler_twin as twin
from endcap.kernels.ecm.records import EcmDraws, EcmPosterior, EcmSchedule, EcmState
from endcap.kernels.execution import Execution


def sample_ecm(
    posterior: EcmPosterior, start: EcmState, schedule: EcmSchedule, seed: int, execution: Execution
) -> EcmDraws:
    """Run a chain from each start. A sweep's cost does not depend on the number of periods."""
    if execution.is_native:
        return EcmDraws(*loader.native.sample_ecm(posterior, start, schedule, seed, execution))
    return twin.sample_ecm(posterior, start, schedule, seed, execution.report)
