"""Each kernel beside its NumPy twin, and beside the most that this machine can do."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bench.harness import Table
from bench.kernel_calls import CALLS, Call
from bench.limits import rates
from bench.measure import on_one_blas_thread, race, race_once
from endcap.kernels.execution import Execution


def run() -> Iterator[Table]:
    """Yield each comparison."""
    yield kernels(1)
    yield kernels(10)


def same_arrays(answer: Any, first: Any) -> None:
    """Compare an array, or each of a record's."""
    for ours, theirs in zip(
        *(x if isinstance(x, tuple) else [x] for x in (answer, first)), strict=True
    ):
        np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-6)


def measure(call: Call) -> pd.DataFrame:
    """Time one kernel. Its twin is slow and steady, so it runs once at each BLAS setting."""
    jobs = {
        "1 thread": partial(call.run, Execution()),
        "2 threads": partial(call.run, Execution(2)),
    }
    twin = partial(call.run, Execution(backend="python"))
    twins = {"twin": twin, "twin, 1 BLAS thread": on_one_blas_thread(twin)}
    slow = race_once(twins | jobs, agree=same_arrays).loc[list(twins)].nsmallest(1, "median_s")
    rows = pd.concat([slow.set_axis(["twin"]), race(jobs, agree=same_arrays, rounds=7)])
    rows["speedup"] = rows["median_s"].iloc[0] / rows["median_s"]
    rows["of_limit"] = call.work.least_seconds() / (rows["median_s"] * [np.nan, 1, 2])
    return rows


def kernels(times: int) -> Table:
    """Time every kernel."""
    rows = pd.concat({n: measure(make(times)) for n, make in CALLS.items()})
    one, two = (rows.xs(job, level=1) for job in ("1 thread", "2 threads"))
    met = one["of_limit"].min() >= 0.5 and (two["speedup"] / one["speedup"]).min() >= 1.7
    title = (
        f"Kernels at {times} times the usual size. A core's limits are {rates()[0] / 1e9:.1f} "
        f"multiply-adds or {rates()[1] / 1e9:.2f} exponentials a nanosecond"
    )
    return Table(title, rows, "each at half its limit, and 1.7 times faster on two threads", met)
