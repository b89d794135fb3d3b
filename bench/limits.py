"""Measures what one core can do at most, with the instruction set that the kernels are using."""

import ctypes
import time
from functools import cache
from typing import Any, NamedTuple

from bench.compiled import compiled


class Work(NamedTuple):
    """Operations on doubles: a count of them, or a rate a second."""

    multiply_adds: float
    exponentials: float = 0

    def least_seconds(self) -> float:
        """Return the time that this much work takes one core at its limits."""
        return sum(count / rate for count, rate in zip(self, rates(), strict=True))


@cache
def rates() -> Work:
    """Compile ``limits.cpp``, and take each loop's best of several runs."""
    library = compiled("limits.cpp")
    return Work(*(max(_rate(library[name]) for _ in range(9)) for name in Work._fields))


def _rate(loop: Any) -> float:
    done, began = ctypes.c_double(), time.perf_counter()
    loop(ctypes.c_long(3_000_000), ctypes.c_double(0.5), ctypes.byref(done))
    return done.value / (time.perf_counter() - began)
