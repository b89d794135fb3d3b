"""Entry point of the kernel that follows shocks through many VARs at once."""

import numpy as np

from endcap._arrays import Floats
from endcap.kernels import loader
from endcap.kernels.execution import Execution
from endcap.kernels.var import impulse_responses_twin as twin


def impulse_responses(
    lag_coefficients: Floats, impacts: Floats, horizon: int, execution: Execution
) -> Floats:
    """Follow ``impacts`` (draws, shocks, k) through ``lag_coefficients`` (draws, P k, k).

    Returns (draws, shocks, k, horizon + 1).
    """
    if execution.is_native:
        paths = loader.native.impulse_responses(lag_coefficients, impacts, horizon, execution)
        return np.moveaxis(paths, -1, 0)
    return twin.impulse_responses(lag_coefficients, impacts, horizon)
