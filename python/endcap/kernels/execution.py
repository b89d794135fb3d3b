"""How a kernel is run: on which backend, on how many threads, and who hears of its progress."""

import os
import secrets
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Literal, TypeAlias, get_args

from endcap.errors import check_choice, check_count

Backend: TypeAlias = Literal["native", "python"]

_SECONDS_BEFORE_BAR = 0.5


def available_threads() -> int:
    """Count the cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def resolve_seed(seed: int | None) -> int:
    """Turn a user's seed into 64 bits; ``None`` draws fresh ones."""
    return secrets.randbits(63) if seed is None else check_count("seed", seed, 0) % 2**64


def _ignore(done: float) -> None:
    """Hear of progress and say nothing."""


@dataclass(frozen=True)
class Execution:
    """The settings that every ``fit`` takes, checked and filled in."""

    threads: int = 1
    backend: Backend = "native"
    progress: bool = False
    report: Callable[[float], None] = _ignore  # takes the share of the work that is done

    @classmethod
    def of(cls, threads: int | None, backend: Backend, progress: bool) -> "Execution":
        """Check a user's settings; ``threads=None`` means every core."""
        check_choice("backend", backend, get_args(Backend))
        count = available_threads() if threads is None else check_count("threads", threads, 1)
        return cls(count, backend, progress)

    @property
    def is_native(self) -> bool:
        """Whether the compiled kernels run, rather than their twins."""
        return self.backend == "native"

    @contextmanager
    def running(self, label: str) -> Iterator["Execution"]:
        """Hold BLAS to one thread beside the kernels' own, and show a bar if the work is long."""
        with ExitStack() as stack:
            if self.is_native:
                stack.enter_context(_one_blas_thread())
            if self.progress and sys.stderr is not None and sys.stderr.isatty():
                yield replace(self, report=stack.enter_context(_progress_bar(label)))
            else:
                yield self


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def _one_blas_thread() -> Iterator[None]:
    # The limit is process-wide, so fits on several threads would restore each other's values.
    if threading.current_thread() is threading.main_thread():
        with _blas().limit(limits=1):
            yield
    else:
        yield


@contextmanager
def _progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True, auto_refresh=False)
    task = bar.add_task(label, total=1.0)
    started = time.monotonic()

    def report(done: float) -> None:
        if time.monotonic() - started >= _SECONDS_BEFORE_BAR:
            bar.start()
            bar.update(task, completed=done, refresh=True)

    try:
        yield report
    finally:
        if bar.live.is_started:
            bar.stop()
