"""The calls to SciPy's solvers. Every rule is a row of ``matrix @ x >= floors``."""

from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from endcap._arrays import Flags, Floats

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Gives some values and their gradients. The first is maximised; others may not be negative.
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
    rough: bool = False,
) -> Floats:
    """Climb to a peak. ``sizes`` are about the function's curvature in each variable.

    A ``rough`` climb stops early, and may miss the rules a little.
    """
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
    found = climb(scaled, start.clip(*limits) * scales, box, matrix, floors, rough)
    found = np.asarray(found / scales).clip(*limits)
    if not rough and (matrix @ (found * scales) < floors - SLACK / 2).any():
        return _nearest(found, limits, rules[0][touched], floors, scales)
    return found


def _slsqp(
    function: Smooth, start: Floats, box: Any, matrix: "csr_array", floors: Floats, rough: bool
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

    options: Any = {"ftol": 1e-8 if rough else 1e-11, "maxiter": 200}
    return minimize(
        loss, start, jac=True, bounds=box, constraints=rules, method="SLSQP", options=options
    ).x


def _augmented_lagrangian(
    function: Smooth, point: Floats, box: Any, matrix: "csr_array", floors: Floats, rough: bool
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

    # What is left of a linear rule can be mended afterwards, but not what is left of the others.
    tolerance = 2e-3 if rough else np.where(np.arange(len(lengths)) < count, 5 * SLACK, SLACK / 10)
    options: Any = {"ftol": 1e-7 if rough else 1e-12, "gtol": 1e-8, "maxiter": 100, "maxcor": 5}
    for _ in range(_MOST_ROUNDS):
        point = minimize(loss, point, jac=True, bounds=box, method="L-BFGS-B", options=options).x
        pushes = pressures(point)
        missed, multipliers = np.abs(pushes - multipliers) / penalties, pushes
        if (missed < tolerance).all():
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
    limits: Any = np.tile([0, np.inf], (count + len(floors), 1))
    limits[:count, 0], limits[count:][~elastic, 1] = -np.inf, SLACK
    costs = np.append(np.zeros(count), np.ones(len(floors)))
    rows: Any = -hstack([matrix, eye_array(len(floors))])
    found: Any = linprog(costs, rows, -floors, bounds=limits)
    return found.x[count:] * elastic, np.abs(found.ineqlin.marginals) > 1e-12


def choose(
    values: Floats, effects: list["csr_array"], floors: Floats, elastic: Flags, whole: bool = True
) -> Floats | None:
    """Pick one option of each variable for the most value, or return None if the rules forbid it.

    ``values`` is (options, variables), and so are the shares that are returned. ``effects`` has
    each option's matrix. The elastic rules are met wherever they can be.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csr_array, eye_array, hstack, vstack

    count, spare = values.shape[1], int(elastic.sum())
    gains = (values - values.max(axis=0)) / (np.abs(values).max(axis=0).mean() or 1)
    costs = np.append(-gains.ravel(), np.full(spare, 1e3 * max(-gains.min(), 1)))
    rules = hstack([*effects, eye_array(len(floors)).tocsc()[:, np.flatnonzero(elastic)]])
    one_each = hstack([*[eye_array(count)] * len(values), csr_array((count, spare))])
    matrix: Any = vstack([rules, one_each], format="csc")
    least = np.append(floors, np.ones(count))
    most = np.append(np.full(len(floors), np.inf), np.ones(count))

    def solve(free: Flags, others: Floats, integer: bool) -> Floats | None:
        columns = np.append(np.tile(free, len(values)), np.ones(spare, bool))
        found = np.append(others.round(), np.zeros(spare)) * ~columns
        taken, part = matrix @ found, matrix[:, columns]
        rows = (abs(part).sum(axis=1) > 0) | (taken < least - SLACK)
        share = np.flatnonzero(columns) < values.size
        answer = milp(
            costs[columns],
            constraints=LinearConstraint(part[rows], (least - taken)[rows], (most - taken)[rows]),
            integrality=np.where(share, int(integer), 0),
            bounds=Bounds(0, np.where(share, 1, np.inf)),
            # Undoing the presolve of an integer program can make HiGHS print to the terminal.
            options={"mip_rel_gap": _GAP, "node_limit": _MOST_NODES, "presolve": not integer},
        ).x
        if answer is None:
            return None
        found[columns] = answer
        return np.asarray(found[: values.size].reshape(values.shape))

    every = np.ones(count, bool)
    shares = solve(every, np.zeros(values.shape), False)
    if shares is None or not whole:
        return shares
    # Most variables come out whole. Only the split ones, those in a rule of a few with them, and
    # some others to balance the long rules are left to branch and bound.
    free = shares.max(axis=0) < 1 - 1e-6
    links: Any = sum((abs(effect) for effect in effects[1:]), abs(effects[0]))
    links = links[(links > 0).sum(axis=1) <= MOST_DENSE]
    for _ in range(2):
        free |= links.T @ (links @ free) > 0
    free[:: 1 + count // (5 * MOST_DENSE)] = True
    found = solve(free, shares, True)
    return solve(every, shares, True) if found is None and not free.all() else found
