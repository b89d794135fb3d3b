"""Times short jobs on one thread, in a way that a busy machine hardly disturbs."""

import time
from collections.abc import Callable, Mapping

from bench.harness import quick


def least_seconds(jobs: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """Run the jobs in turns, and return the least CPU time that each took on this thread."""
    least = dict.fromkeys(jobs, float("inf"))
    for _ in range(3 if quick() else rounds):
        for name, job in jobs.items():
            start = time.thread_time()
            job()
            least[name] = min(least[name], time.thread_time() - start)
    return least
