"""The calls to SciPy's solvers. Every rule is a row of ``matrix @ x >= floors``."""

from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from endcap._arrays import Flags, Floats, Integers

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Gives some values and their gradients. The first is maximised, and any others must not be negative.
Smooth: TypeAlias = Callable[[Floats], tuple[Floats, Floats]]

SLACK = 1e-6  # as a share of the prices in a rule
MOST_DENSE = 40  # variables; SLSQP's work is cubic in them

_MOST_ROUNDS, _FIRST_PENALTY = 15, 10.0
_GAP, _MOST_NODES = 2e-3, 500


def maximise(
    function: Smooth,
    start: Floats,
    limits: tuple[Floats, Floats],
    rules: tuple["csr_array", Floats],
    sizes: Floats,
    tolerance: float = SLACK / 10,
) -> Floats:
    """Climb to a peak. ``sizes`` are about the function's curvature in each variable."""
    from scipy.optimize import Bounds

    scales = np.sqrt(sizes.clip(min=1e-6 * sizes.mean()))
    touched = abs(rules[0]) @ (limits[1] - limits[0]) > 0
    matrix, floors = (rules[0][touched] * (1 / scales)).tocsr(), rules[1][touched]

    @lru_cache(1)
    def cached(point: bytes) -> tuple[Floats, Floats]:
        values, gradients = function((np.frombuffer(point) / scales).clip(*limits))
        return values, gradients / scales

    def scaled(point: Floats) -> tuple[Floats, Floats]:
        return cached(point.tobytes())

    climb = _slsqp if len(start) <= MOST_DENSE else _augmented_lagrangian
    box = Bounds(limits[0] * scales, limits[1] * scales)
    found = climb(scaled, start.clip(*limits) * scales, box, matrix, floors, tolerance)
    found = np.asarray(found / scales).clip(*limits)
    if (matrix @ (found * scales) < floors - 5 * tolerance).any():
        return _nearest(found, limits, rules[0][touched], floors, scales)
    return found


def _slsqp(
    function: Smooth, start: Floats, box: Any, matrix: "csr_array", floors: Floats, tolerance: float
) -> Floats:
    from scipy.optimize import minimize

    dense = matrix.toarray()
    rules: Any = {
        "type": "ineq",
        "fun": lambda x: np.append(dense @ x - floors, function(x)[0][1:]),
        "jac": lambda x: np.vstack([dense, function(x)[1][1:]]),
    }

    def loss(point: Floats) -> tuple[float, Floats]:
        values, gradients = function(point)
        return -values[0], -gradients[0]

    options: Any = {"ftol": 1e-4 * tolerance, "maxiter": 200}
    return minimize(
        loss, start, jac=True, bounds=box, constraints=rules, method="SLSQP", options=options
    ).x


def _augmented_lagrangian(
    function: Smooth, point: Floats, box: Any, matrix: "csr_array", floors: Floats, tolerance: float
) -> Floats:
    """Let L-BFGS-B keep the bounds, and price the other rules, so that work is linear in size."""
    from scipy.optimize import minimize

    lengths = np.append((matrix * matrix).sum(axis=1), (function(point)[1][1:] ** 2).sum(axis=1))
    penalties, multipliers = _FIRST_PENALTY / lengths.clip(min=1e-12), np.zeros(len(lengths))
    transposed, count, before = matrix.T.tocsr(), len(floors), np.inf

    def pressures(x: Floats) -> Floats:
        slack = np.append(matrix @ x - floors, function(x)[0][1:])
        return np.asarray((multipliers - penalties * slack).clip(min=0))

    def loss(x: Floats) -> tuple[float, Floats]:
        (values, gradients), pushes = function(x), pressures(x)
        value = ((pushes**2 - multipliers**2) / penalties).sum() / 2 - values[0]
        return value, -gradients[0] - transposed @ pushes[:count] - pushes[count:] @ gradients[1:]

    options: Any = {"ftol": 1e-6 * tolerance, "gtol": tolerance / 10, "maxiter": 100, "maxcor": 5}
    for _ in range(_MOST_ROUNDS):
        point = minimize(loss, point, jac=True, bounds=box, method="L-BFGS-B", options=options).x
        pushes = pressures(point)
        missed, multipliers = np.abs(pushes - multipliers) / penalties, pushes
        if missed.max(initial=0) < tolerance:
            break
        penalties[(missed > tolerance) & (missed > before / 4)] *= 5
        before = missed
    return point


def _nearest(
    point: Floats, limits: tuple[Floats, Floats], matrix: "csr_array", floors: Floats, costs: Floats
) -> Floats:
    """Mend what a climb left unmet, by the smallest moves; or else leave it."""
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import hstack

    room = Bounds(0, np.append(limits[1] - point, point - limits[0]))
    rules = LinearConstraint(hstack([matrix, -matrix]), floors - matrix @ point)
    moves = milp(np.tile(costs / costs.mean(), 2), constraints=rules, bounds=room).x
    return point if moves is None else point + moves[: len(point)] - moves[len(point) :]


def least_violation(matrix: "csr_array", floors: Floats, elastic: Flags) -> tuple[Floats, Flags]:
    """Miss the elastic rules by the least in all. Return by how much, and the rules to blame."""
    from scipy.optimize import linprog
    from scipy.sparse import eye_array, hstack

    if not len(floors):
        return floors, elastic
    count = matrix.shape[1]
    limits = np.tile([0, np.inf], (count + len(floors), 1))
    limits[:count, 0], limits[count:][~elastic, 1] = -np.inf, SLACK
    costs = np.append(np.zeros(count), np.ones(len(floors)))
    found: Any = linprog(costs, -hstack([matrix, eye_array(len(floors))]), -floors, bounds=limits)
    return found.x[count:] * elastic, np.abs(found.ineqlin.marginals) > 1e-12


def choose(
    values: Floats, effects: list["csr_array"], floors: Floats, elastic: Flags, whole: bool = True
) -> Floats | None:
    """Pick one option of each variable for the most value, or return None if the rules forbid it.

    ``values`` is (options, variables), and so are the shares that are returned. ``effects`` has
    each option's matrix. The elastic rules are met wherever they can be.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csr_array, eye_array, hstack

    count, spare = values.shape[1], int(elastic.sum())
    gains = values - values.max(axis=0)
    gains /= np.abs(values).max(axis=0).mean() or 1
    costs = np.append(-gains.ravel(), np.full(spare, 1e3 * max(-gains.min(), 1)))
    rules = [
        LinearConstraint(hstack([*effects, eye_array(len(floors)).tocsc()[:, elastic]]), floors),
        LinearConstraint(
            hstack([*[eye_array(count)] * len(values), csr_array((count, spare))]), 1, 1
        ),
    ]

    def solve(fixed: Floats | None, free: Integers | Flags | slice) -> Floats | None:
        low, high = np.zeros(values.shape), np.ones(values.shape)
        if fixed is not None:
            low, high = fixed.round(), fixed.round()
            low[:, free], high[:, free] = 0, 1
        found = milp(
            costs,
            constraints=rules,
            integrality=np.append(np.full(values.size, int(fixed is not None)), np.zeros(spare)),
            bounds=Bounds(np.append(low, np.zeros(spare)), np.append(high, np.full(spare, np.inf))),
            options={"mip_rel_gap": _GAP, "node_limit": _MOST_NODES},
        )
        return None if found.x is None else found.x[: values.size].reshape(values.shape)

    shares = solve(None, slice(None))
    if shares is None or not whole:
        return shares
    # Most variables come out whole. Only the split ones, those in a rule of a few with them, and
    # some others to balance the long rules are left to branch and bound.
    free = shares.max(axis=0) < 1 - 1e-6
    links = csr_array(sum(abs(effect) for effect in effects) > 0).astype(float)
    links = links[links.sum(axis=1) <= MOST_DENSE]
    for _ in range(2):
        free |= links.T @ (links @ free) > 0
    free[:: 1 + count // (5 * MOST_DENSE)] = True
    found = solve(shares, free)
    return solve(shares, slice(None)) if found is None and not free.all() else found
