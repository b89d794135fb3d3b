"""Times rival implementations side by side, and measures peak memory."""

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
    ``None`` only for jobs that compute different things.
    """
    first, *others = (job() for job in jobs.values())
    if agree is not None:
        for answer in others:
            agree(answer, first)

    seconds = pd.DataFrame([[_seconds(job) for job in jobs.values()] for _ in range(rounds)])
    seconds.columns = pd.Index(jobs, name="job")
    table = pd.DataFrame(
        {"median_s": seconds.median(), "fastest_s": seconds.min(), "slowest_s": seconds.max()}
    )
    return table.assign(speedup=table["median_s"].iloc[0] / table["median_s"])


def race_once(jobs: Mapping[str, Job], *, agree: Callable[[Any, Any], None]) -> pd.DataFrame:
    """Time jobs that are too long to repeat, and then require that they agreed with the first."""
    answers: list[Any] = []
    seconds = {name: _seconds(lambda job=job: answers.append(job())) for name, job in jobs.items()}
    for answer in answers[1:]:
        agree(answer, answers[0])
    table = pd.DataFrame({"median_s": seconds}).rename_axis("job")
    return table.assign(speedup=table["median_s"].iloc[0] / table["median_s"])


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


def _call_and_measure(function: Callable[..., object], *arguments: object) -> float:
    function(*arguments)
    if sys.platform == "linux":  # There, ru_maxrss starts from the parent's peak.
        status = Path("/proc/self/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
