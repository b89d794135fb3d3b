"""How shocks travel through many VARs of one size."""

import numpy as np

from endcap._arrays import Floats


def impulse_responses(lag_coefficients: Floats, impacts: Floats, horizon: int) -> Floats:
    """Follow each row of ``impacts`` for ``horizon`` more periods: (shocks, k, horizon + 1)."""
    size, k = lag_coefficients.shape[-2:]
    # Time runs backward along the last axis, so that each step's lags are one slice.
    path = np.zeros((*impacts.shape[:-1], (horizon + 1) * k + size))
    path[..., horizon * k : (horizon + 1) * k] = impacts
    for end in range(horizon * k, 0, -k):
        path[..., end - k : end] = path[..., end : end + size] @ lag_coefficients
    steps = path[..., : (horizon + 1) * k].reshape(*impacts.shape[:-1], horizon + 1, k)
    return steps.mT[..., ::-1]
