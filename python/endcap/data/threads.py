"""Work on the columns or the pieces of a large table side by side."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_FEWEST_ROWS = 50_000
# Each thread holds a column twice over.
_MOST_THREADS = 4
_AHEAD = 2


def for_each_column(
    work: Callable[[Item], Result], columns: Iterable[Item], rows: int
) -> list[Result]:
    """Map in order, on as many threads as Arrow uses, if there are enough rows to gain by it."""
    if rows < _FEWEST_ROWS:
        return list(map(work, columns))
    import pyarrow

    with ThreadPoolExecutor(min(pyarrow.cpu_count(), _MOST_THREADS)) as pool:
        return list(pool.map(work, columns))


def ahead(work: Callable[[Item], Result], items: Iterator[Item]) -> Iterator[Result]:
    """Map in order, doing the next items on other threads while the caller uses this one."""
    yield from map(work, islice(items, 1))  # Most files are one piece, and need no thread.
    waiting: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(_AHEAD) as pool:
        for item in items:
            waiting.append(pool.submit(work, item))
            if len(waiting) > _AHEAD:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
