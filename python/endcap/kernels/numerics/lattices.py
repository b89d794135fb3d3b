"""Randomly shifted rank-1 lattices, for integrals over the unit cube."""

from functools import cache
from itertools import count
from typing import NamedTuple

import numpy as np

from endcap._arrays import Floats, Integers
from endcap.kernels.numerics.halton import is_prime
from endcap.kernels.numerics.random import random_below

SHIFTS = 12
# Primes that roughly double. One less than each has only small factors, which keeps the FFT fast.
SIZES = (
    127,
    251,
    491,
    1009,
    2017,
    4051,
    8191,
    16001,
    32401,
    65537,
    131221,
    262501,
    525001,
    1053697,
)

# Each further dimension matters this much as the one before it.
_DECAY = 0.8


class Lattice(NamedTuple):
    """The points ``frac(i * generator / size + shift)``, for each i below the size."""

    size: int
    generator: Integers  # (dimensions,)
    shifts: Floats  # (SHIFTS, dimensions)


@cache
def lattice(size: int, dimensions: int) -> Lattice:
    """Choose the generator one component at a time, each to minimise the worst-case error.

    Listed by powers of a primitive root, the errors of all candidates are one circular
    correlation (Nuyens and Cools, fast component-by-component construction).
    """
    powers = _powers_of_a_root(size)[: (size - 1) // 2]  # The other half mirrors these.
    fractions = powers / size
    kernel = fractions * (fractions - 1) + 1 / 6
    transform, product, chosen = np.fft.rfft(kernel), 1 + kernel, [0]
    for dimension in range(1, dimensions):
        errors = np.fft.irfft(transform * np.fft.rfft(product).conj(), len(kernel))
        # Candidates tie in pairs, and rounding must not decide between them.
        chosen.append(int(np.argmax(errors <= errors.min() + 1e-12 * np.abs(errors).max())))
        product *= 1 + _DECAY**dimension * np.roll(kernel, -chosen[-1])
    shifts = random_below(size, np.arange(SHIFTS), np.arange(dimensions), np.array([2**31]))
    return Lattice(size, powers[chosen], shifts / 2**31)


def _powers_of_a_root(prime: int) -> Integers:
    factors = [f for f in range(2, 100) if (prime - 1) % f == 0 and is_prime(f)]
    root = next(r for r in count(2) if all(pow(r, (prime - 1) // f, prime) != 1 for f in factors))
    powers = np.ones(1, np.int64)
    while len(powers) < prime:
        powers = np.append(powers, powers * pow(root, len(powers), prime) % prime)
    return powers
