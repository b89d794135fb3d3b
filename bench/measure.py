"""Times rival implementations side by side, and measures peak memory."""

import ctypes
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from bench.harness import quick
from endcap.kernels import loader

Job = Callable[[], Any]

_SETTLING_SECONDS = 0.25  # BLAS threads spin for a while after their work, and would slow the next.


def same_to(tolerance: float) -> Callable[[Any, Any], None]:
    """Make a check that two answers agree to an absolute tolerance."""
    return lambda answer, first: np.testing.assert_allclose(answer, first, rtol=0, atol=tolerance)


def race(
    jobs: Mapping[str, Job], *, agree: Callable[[Any, Any], None] | None, rounds: int = 5
) -> pd.DataFrame:
    """Time the jobs in turns, so that a busy spell falls on all alike; the first is the baseline.

    Each first runs once untimed, and ``agree(answer, baseline's answer)`` must not raise. Pass
    ``None`` only for jobs that compute different things. ``added_mb`` is how far that run raised
    the process's memory.
    """
    first = race_once(jobs, agree=agree)
    turns = range(1 if quick() else rounds)
    seconds = pd.DataFrame([[_seconds(job) for job in jobs.values()] for _ in turns])
    seconds.columns = first.index
    table = pd.DataFrame(
        {"median_s": seconds.median(), "fastest_s": seconds.min(), "slowest_s": seconds.max()}
    )
    return _with_speedup(table.assign(added_mb=first["added_mb"]))


def race_once(jobs: Mapping[str, Job], *, agree: Callable[[Any, Any], None] | None) -> pd.DataFrame:
    """Time jobs that are too long to repeat, and then require that they agreed with the first."""
    answers: list[Any] = []
    rows = {}
    for name, job in jobs.items():
        before = _restart_peak()
        seconds = _seconds(lambda job=job: answers.append(job()))
        rows[name] = {"median_s": seconds, "added_mb": _peak() - before}
    for answer in answers[1:] if agree else []:
        agree(answer, answers[0])
    return _with_speedup(pd.DataFrame(rows).T.rename_axis("job"))


def on_each_instruction_set(job: Job) -> dict[str, Job]:
    """Make a version of the job for each build that this processor runs, slowest first."""
    return {
        name: mock.patch.object(loader, "native", loader.load(name))(job)
        for name in loader.supported_instruction_sets()
    }


def on_one_blas_thread(job: Job) -> Job:
    """Make a version of the job that spares small matrices the cost of BLAS threads."""

    def limited() -> Any:
        with threadpool_limits(1):
            return job()

    return limited


def peak_megabytes(function: Callable[..., object], *arguments: object) -> float:
    """Call a module-level function in a fresh process, and return that process's peak memory."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_call_and_measure, function, *arguments).result()


def _seconds(job: Job) -> float:
    time.sleep(_SETTLING_SECONDS)
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def _with_speedup(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(speedup=table["median_s"].iloc[0] / table["median_s"])


def _call_and_measure(function: Callable[..., object], *arguments: object) -> float:
    function(*arguments)
    return _peak()


def _restart_peak() -> float:
    """Hand back free memory, and count the peak from now. Only Linux can."""
    try:
        ctypes.CDLL(None).malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")
    except (AttributeError, OSError):
        return np.nan
    return _peak()


def _peak() -> float:
    if sys.platform == "linux":  # There, ru_maxrss starts from the parent's peak.
        status = Path("/proc/self/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
