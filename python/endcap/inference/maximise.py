"""Maximises a log-likelihood in coordinates whose unit is about one standard error."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from endcap._arrays import Flags, Floats

_MEMORY = 100


class Maximum(NamedTuple):
    """Where a search ended."""

    point: Floats
    value: float
    steepness: float  # the largest slope left, per standard error
    evaluations: int


def maximise(
    objective: Callable[[Floats], tuple[float, Floats]],
    start: Floats,
    curvature: Floats,
    free: Flags,
    tolerance: float,
    most_evaluations: int,
) -> Maximum:
    """Search the ``free`` parameters by L-BFGS, given the value and gradient.

    ``curvature`` is a positive definite guess at minus the Hessian. It sets the first steps and
    the meaning of ``tolerance``, so neither depends on the parameters' units.
    """
    from scipy.linalg import solve_triangular
    from scipy.optimize import minimize

    if not free.any():
        return Maximum(start, objective(start)[0], 0.0, 1)
    lower = np.linalg.cholesky(curvature[np.ix_(free, free)])
    whiten = solve_triangular(lower, np.eye(len(lower)), lower=True)

    def point(steps: Floats) -> Floats:
        moved = start.copy()
        moved[free] += steps @ whiten
        return moved

    def loss(steps: Floats) -> tuple[float, Floats]:
        value, gradient = objective(point(steps))
        if not np.isfinite(value + gradient.sum()):
            return 1e30, np.zeros_like(steps)
        return -value, -whiten @ gradient[free]

    limits = {"maxfun": most_evaluations, "maxiter": most_evaluations}
    options = {"maxcor": _MEMORY, "ftol": 0, "gtol": tolerance, **limits}
    found = minimize(loss, np.zeros(len(lower)), jac=True, method="L-BFGS-B", options=options)  # type: ignore[call-overload]
    steepness = np.abs(found.jac).max() if found.fun < 1e30 else np.inf
    return Maximum(point(found.x), -float(found.fun), float(steepness), int(found.nfev))
