"""The kernels' random streams (SplitMix64), drawn in bulk."""

import numpy as np
from numpy.typing import NDArray

from endcap._arrays import Floats, Integers

_GAMMA = np.uint64(0x9E3779B97F4A7C15)


def _mix(z: NDArray[np.uint64]) -> NDArray[np.uint64]:
    z = (z ^ (z >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> 27)) * np.uint64(0x94D049BB133111EB)
    return np.asarray(z ^ (z >> 31), dtype=np.uint64)


def _bits(seed: int, tasks: Integers, positions: Integers) -> NDArray[np.uint64]:
    keys = _mix(_mix(np.array([seed], np.uint64)) + _GAMMA * tasks.astype(np.uint64))
    return _mix(keys[:, None] + _GAMMA * (positions + 1).astype(np.uint64))


def random_below(seed: int, tasks: Integers, positions: Integers, counts: Integers) -> Integers:
    """Draw whole numbers below ``counts`` at ``positions`` of each task's stream: a row a task."""
    bits = _bits(seed, tasks, positions)
    return np.asarray((bits >> 32) * counts.astype(np.uint64) >> 32, dtype=np.int64)


def random_uniform(seed: int, tasks: Integers, positions: Integers) -> Floats:
    """Draw numbers strictly between 0 and 1 in the same way."""
    return np.asarray(((_bits(seed, tasks, positions) >> 12) + 0.5) * 2.0**-52, dtype=np.float64)
