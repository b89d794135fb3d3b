"""What the searches of simulated likelihoods share: rounds of climbing, and mirror images."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from endcap._arrays import Flags, Floats, Integers
from endcap.inference.maximise import Maximum, maximise


def rounds(
    objective: Callable[[Floats], tuple[float, Floats]],
    curvature: Callable[[Floats], Floats],
    start: Floats,
    free: Flags,
    tolerance: float,
    length: Callable[[float], int],
    value: float = -np.inf,
) -> Iterator[tuple[Maximum, float]]:
    """`maximise` again and again with a fresh curvature, and yield each round's end and gain.

    ``length`` gives a round's evaluations from the gain of the one before, which is infinite at
    first. ``value`` is that of the start, if known. An end counts the evaluations of all rounds.
    """
    gain, spent = np.inf, 0
    while True:
        found = maximise(objective, start, curvature(start), free, tolerance, length(gain))
        gain, spent = found.value - value, spent + found.evaluations
        yield found._replace(evaluations=spent), gain
        start, value = found.point, found.value


def highest(maxima: Iterable[Maximum]) -> Maximum:
    """Return the best of several searches; of equals, the first."""
    return max(maxima, key=lambda maximum: maximum.value)


def best_mirror(
    best: Maximum,
    factors: Integers,
    order: Iterable[int],
    challenge: Callable[[Floats, Maximum], Maximum],
) -> Maximum:
    """Negate columns of the tastes' root in some ``order``, and keep each change that gains.

    That leaves the tastes' distribution as it is, but not its simulation. So the simulated
    likelihood has a peak for each choice of signs, and a climb stays with the signs of its start.

    ``factors`` gives each parameter's column of the root, or -1. ``challenge`` says what a mirror
    image can reach, given the best so far.
    """
    for factor in order:
        image = np.where(factors == factor, -best.point, best.point)
        best = highest([best, challenge(image, best)])
    return best
