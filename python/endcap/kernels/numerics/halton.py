"""Entry point of the kernel that makes quasi-random draws."""

from itertools import count, islice
from math import isqrt

import numpy as np

from endcap._arrays import Floats
from endcap.errors import check_count
from endcap.kernels import loader
from endcap.kernels.execution import Backend, Execution, resolve_seed
from endcap.kernels.numerics import halton_twin as twin
from endcap.kernels.numerics.random import random_below


def halton(
    n: int,
    dimensions: int,
    *,
    skip: int = 10,
    scramble: bool = False,
    seed: int | None = 0,
    backend: Backend = "native",
) -> Floats:
    """Return Halton points strictly inside the unit cube, (n, dimensions).

    Parameters
    ----------
    n, dimensions : int
        Dimension j has the j-th prime as its base.
    skip : int
        The points to drop from the start of the sequence, whose first is (1/2, 1/3, 1/5, ...).
    scramble : bool
        Permute each base's digits at random, zero apart. Beyond about eight dimensions, plain
        points of neighbouring bases move together.
    seed : int or None
        For the permutations.
    backend : {"native", "python"}

    Examples
    --------
    >>> ec.kernels.halton(3, 2, skip=0).round(3)
    array([[0.5  , 0.333],
           [0.25 , 0.667],
           [0.75 , 0.111]])
    """
    n, skip = check_count("n", n, 0), check_count("skip", skip, 0)
    bases = list(islice(filter(is_prime, count(2)), check_count("dimensions", dimensions, 1)))
    digits = [np.arange(base) for base in bases]
    if scramble:
        seed = resolve_seed(seed)
        for written in digits:
            keys = random_below(seed, np.array([len(written)]), written[1:], np.array([2**31]))
            written[1:] = 1 + keys[0].argsort(kind="stable")
    layout = np.concatenate(digits), np.cumsum([0, *bases])
    execution = Execution.of(1, backend, False)
    if execution.is_native:
        return loader.native.halton(n, skip, *layout, execution)
    return twin.halton(n, skip, *layout)


def is_prime(number: int) -> bool:
    """Tell whether a number of at least 2 is prime."""
    return all(number % factor for factor in range(2, isqrt(number) + 1))
