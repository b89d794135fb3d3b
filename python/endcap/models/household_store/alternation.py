"""The paper's estimator: maximise with the mean utilities held, invert again, and repeat."""

import numpy as np

from endcap._arrays import Flags, Floats
from endcap.inference.maximise import Maximum, maximise
from endcap.inference.robust_covariance import precision
from endcap.models.household_store.likelihoods import Linear, Nested

_ROUNDS, _NEAR = 50, 0.05
_NEWTON_ROUNDS, _AT_REST = 25, 1e-6


def one_round(equations: Nested, point: Floats, curvature: Floats, tolerance: float) -> Maximum:
    """Invert the sales at a point, and maximise with those mean utilities."""
    utilities = equations.inversion(point).mean_utilities
    held = Linear(equations.panel, np.empty((len(utilities), 0)), utilities)
    return maximise(held, point, curvature, np.ones(len(point), bool), tolerance, 100)


def alternate(equations: Nested, point: Floats, spreads: Flags) -> Maximum:
    """Find where the rounds come to rest, given equations that do not follow the utilities.

    Each round covers only a part of the way that is left, so Newton's method finishes the job.
    """
    scores = equations.scores(point)
    curvature = scores.T @ scores + np.eye(len(point))
    whiten = np.linalg.inv(np.linalg.cholesky(curvature))

    def steepness(at: Floats) -> float:
        return float(np.abs(whiten @ equations(at)[1]).max())

    for _ in range(_ROUNDS):
        if steepness(point) <= _NEAR:
            break
        point = one_round(equations, point, curvature, _NEAR / 2).point

    inverse = precision(equations, point, spreads).inverse
    for _ in range(_NEWTON_ROUNDS):
        before, step = steepness(point), inverse @ equations(point)[1]
        while np.abs(step).max() > _AT_REST and not steepness(point + step) < before:
            step /= 2
        point = point + step
        if np.abs(step).max() <= _AT_REST:
            break
        if steepness(point) > before / 2:
            inverse = precision(equations, point, spreads).inverse
    return Maximum(point, equations(point)[0], steepness(point), 0)
