"""The routines of ``cpp/linalg`` against Eigen's own, on the shapes that the kernels give them.

The shapes are those of ``bench.workloads``: a VAR of 9 series on 30 regressors in 26 stores, a
tier model with 23 coefficients, and error-correction systems with 60 effects.
"""

import ctypes
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bench.compiled import compiled
from bench.harness import Table
from bench.speed._cpu_time import least_seconds
from endcap._arrays import Floats

CLEAR_WIN, ROUNDS, SECONDS_A_TURN = 1.3, 40, 1e-3
BATCH = 32  # matrices that are worked on side by side; it fills registers of any width


class Case(NamedTuple):
    """A function of ``linear_algebra.cpp``, its input and the answer that every way must give."""

    function: str
    ways: int
    sizes: tuple[int, int, int]
    a: Floats
    b: Floats
    answer: Floats


class _Job(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_long) for name in ("way", "repeats", "m", "k", "n")),
        *((name, ctypes.c_void_p) for name in ("a", "b", "result")),
    )


def run() -> Iterator[Table]:
    """Yield each job, and then their summary."""
    library = compiled("linear_algebra.cpp")
    rows = pd.DataFrame({key: measure(library, case) for key, case in cases().items()}).T
    rows = rows.rename_axis(["routine", "job"])
    rows["speedup"] = rows["eigen_us"] / rows["endcap_us"]
    typical = np.exp(np.log(rows["speedup"]).groupby("routine").mean())
    target = f"each routine {CLEAR_WIN} times as fast, in the geometric mean of its jobs"
    yield Table("Dense algebra against Eigen's fastest way", rows)
    yield Table("By routine", typical.to_frame(), target, typical.min() >= CLEAR_WIN)


def cases() -> dict[tuple[str, str], Case]:
    """List the jobs of each routine."""
    return {
        ("product", "VAR residuals, 9x30 by 30x39"): product(9, 30, 39, transposed=True),
        ("product", "VAR right side, 30x9 by 9x9"): product(30, 9, 9),
        ("product", "VAR gradient step, 30x30 by 30x9"): product(30, 30, 9),
        ("product", "VAR normal matrix, 465x26 by 26x45"): product(465, 26, 45, transposed=True),
        ("product", "tier projections, 3x59 by 59x24"): product(3, 59, 24, transposed=True),
        ("product", "tier dispersion, 23x54 by 54x23"): product(23, 54, 23, transposed=True),
        ("product", "tier covariance, 11x1 by 1x24"): product(11, 1, 24),
        ("product", "ECM elimination, 1x32 by 32x33"): product(1, 32, 33),
        ("product", "ECM moderators, 40x4 by 4x16"): product(40, 4, 16),
        ("product", "ECM second level, 16x100 by 100x160"): product(16, 100, 160, transposed=True),
        ("cholesky", "tier mean, solve 23"): solve(23),
        ("cholesky", "VAR GLS, solve 162"): solve(162),
        ("cholesky", "VAR GLS, solve 270"): solve(270),
        ("cholesky", "VAR preconditioner, invert 30"): inverses("cholesky_inverses", 30, 1),
        ("cholesky", "VAR Swamy weight, invert 279"): inverses("cholesky_inverses", 279, 1),
        ("lane_inverses", f"VAR errors, {BATCH} of 9"): inverses("lane_inverses", 9, BATCH),
        ("lane_inverses", f"tier weights, {BATCH} of 23"): inverses("lane_inverses", 23, BATCH),
        ("pack_algebra", f"ECM own effects, {BATCH} roots of 16"): roots(16),
        ("pack_algebra", f"ECM effects, {BATCH} roots of 60"): roots(60),
    }


def product(m: int, k: int, n: int, *, transposed: bool = False) -> Case:
    """Multiply two matrices. Eigen has a blocked product and a lazy one."""
    random = np.random.default_rng(0)
    a, b = random.normal(size=(m, k)), random.normal(size=(k, n))
    if transposed:
        return Case("transposed_product", 3, (m, k, n), a.T.copy(), b, a @ b)
    return Case("plain_product", 3, (m, k, n), a, b, a @ b)


def solve(size: int) -> Case:
    """Factorise a matrix and solve for one right side."""
    a, b = _positive_definite(size, 1)[0], np.ones(size)
    return Case("cholesky_solve", 2, (size, size, 1), a, b, np.linalg.solve(a, b))


def inverses(function: str, size: int, count: int) -> Case:
    """Invert some matrices."""
    a = _positive_definite(size, count)
    return Case(function, 2, (size, size, count), a, a, np.linalg.inv(a))


def roots(size: int) -> Case:
    """Factorise a batch of matrices."""
    a = _positive_definite(size, BATCH)
    return Case("pack_roots", 2, (size, size, BATCH), a, a, np.linalg.cholesky(a)[:, -1, -1])


def measure(library: Any, case: Case) -> dict[str, float]:
    """Check each way's answer, and time it in microseconds."""
    result = np.empty(case.answer.shape)
    arrays = [array.ctypes.data for array in (case.a, case.b, result)]

    def call(way: int, repeats: int) -> None:
        library[case.function](ctypes.byref(_Job(way, repeats, *case.sizes, *arrays)))

    for way in range(case.ways):
        result.fill(np.nan)
        call(way, 1)
        np.testing.assert_allclose(result, case.answer, rtol=0, atol=1e-10)
    once = least_seconds({"ten": partial(call, 0, 10)}, 3)["ten"] / 10
    repeats = max(1, round(SECONDS_A_TURN / once))
    jobs = {str(way): partial(call, way, repeats) for way in range(case.ways)}
    ours, *theirs = (1e6 * seconds / repeats for seconds in least_seconds(jobs, ROUNDS).values())
    return {"endcap_us": ours, "eigen_us": min(theirs)}


def _positive_definite(size: int, count: int) -> Floats:
    draws = np.random.default_rng(0).normal(size=(count, size, 2 * size))
    return draws @ draws.mT / size
