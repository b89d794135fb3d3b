"""The standard normal distribution, accurate in relative terms in both tails."""

import numpy as np
from numpy.typing import ArrayLike

from endcap._arrays import Floats


def pdf(x: ArrayLike) -> Floats:
    """Return the density."""
    return np.asarray(np.exp(-np.square(x) / 2) / np.sqrt(2 * np.pi))


def cdf(x: ArrayLike) -> Floats:
    """Return ``P(Z < x)``."""
    from scipy.special import ndtr

    return np.asarray(ndtr(np.asarray(x, dtype=np.float64)))


def quantile(probability: ArrayLike) -> Floats:
    """Invert the cdf."""
    from scipy.special import ndtri

    return np.asarray(ndtri(np.asarray(probability, dtype=np.float64)))


def interval(lower: Floats, upper: Floats) -> Floats:
    """Return ``P(lower < Z < upper)`` from the tails that are small; zero if it is empty."""
    side = np.where(lower > 0, -1.0, 1.0)
    return np.maximum(side * (cdf(side * upper) - cdf(side * lower)), 0)
