"""Runs jobs here, in local processes or on a Dask cluster, and yields them as they finish."""

from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any

from endcap.batch.job import Finished, Job, failure
from endcap.errors import SpecificationError

# A worker that is left without work, as when its batch is killed, exits after this long.
_IDLE_SECONDS = 10
_CONNECT_SECONDS = 10


def locally(jobs: Sequence[Job], workers: int) -> Iterator[Finished]:
    """Use a process a worker. If one dies, the jobs in flight are tried again one by one."""
    if workers == 1:
        yield from (job() for job in jobs)
        return
    waiting = deque(jobs)
    while waiting:
        suspects: list[Job] = []
        yield from _until_a_crash(waiting, min(workers, len(waiting)), suspects)
        for job in suspects:
            guilty: list[Job] = []
            yield from _until_a_crash(deque([job]), 1, guilty)
            if guilty:
                yield Finished(job.group, "Its worker died twice, perhaps for lack of memory.")


def on_dask(jobs: Sequence[Job], client: Any) -> Iterator[Finished]:
    """Use a cluster, whose scheduler hands a lost worker's jobs to the others."""
    from distributed import as_completed

    pending = {client.submit(_run, job, pure=False): job.group for job in jobs}
    try:
        for future in as_completed(pending, loop=client.loop):
            group = pending.pop(future)
            try:
                yield future.result()
            except Exception as error:
                yield failure(group, error)
            future.release()
    finally:
        if pending and client.status == "running":
            client.cancel(list(pending))


def connect(address: str) -> Any:
    """Open a client of a Dask scheduler."""
    try:
        from distributed import Client
    except ImportError:
        raise SpecificationError(
            "A scheduler needs Dask. Install Endcap's cluster extra."
        ) from None
    return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)


def _run(job: Job) -> Finished:
    return job()


def _until_a_crash(waiting: deque[Job], workers: int, lost: list[Job]) -> Iterator[Finished]:
    # Unlike the standard library's, these workers do not run the user's script again.
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(workers, timeout=_IDLE_SECONDS, env={"OPENBLAS_NUM_THREADS": "1"})
    running: dict[Future[Finished], Job] = {}
    try:
        while running or (waiting and not lost):
            while waiting and not lost and len(running) < 2 * workers:
                job = waiting.popleft()
                try:
                    running[pool.submit(job)] = job
                except BrokenExecutor:
                    lost.append(job)
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                job, error = running.pop(future), future.exception()
                if isinstance(error, BrokenExecutor):
                    lost.append(job)
                else:
                    yield future.result() if error is None else failure(job.group, error)
    finally:
        pool.shutdown(kill_workers=bool(running))
