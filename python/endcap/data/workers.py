"""Work on the columns of a large table side by side."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_FEWEST_ROWS = 50_000
# Each thread holds a column twice over.
_MOST_THREADS = 4


def for_each_column(
    work: Callable[[Item], Result], columns: Iterable[Item], rows: int
) -> list[Result]:
    """Map in order, on as many threads as Arrow uses, if there are enough rows to gain by it."""
    if rows < _FEWEST_ROWS:
        return list(map(work, columns))
    import pyarrow

    with ThreadPoolExecutor(min(pyarrow.cpu_count(), _MOST_THREADS)) as pool:
        return list(pool.map(work, columns))
