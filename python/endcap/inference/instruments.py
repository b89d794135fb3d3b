"""When an instrument is weak, useless or a copy of its regressor, and how to say so."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from endcap._arrays import Flags
from endcap.errors import listing

WEAK_F = 10
_LEAST_USEFUL_F = 2
# Below one, because a cost that is booked as a share of the price is rounded to whole cents, and
# the share differs among products.
_COPY_R2 = 0.98


def copies_regressor(partial_r2: ArrayLike) -> Flags:
    """Say whether the instruments are, in effect, the regressor that they stand in for.

    They then reproduce least squares, bias included, while the first-stage F looks excellent.

    Parameters
    ----------
    partial_r2 : float or array
        The share of the regressor's variance that the excluded instruments explain, once the
        other regressors are taken out of both. NaN counts as no copy.

    Examples
    --------
    >>> copies_regressor([0.4, 0.9995]).tolist()
    [False, True]
    """
    return np.asarray(np.asarray(partial_r2, float) >= _COPY_R2)


def is_useless(mean_f: ArrayLike, samples: ArrayLike = 1) -> Flags:
    """Say whether an instrument's F, averaged over independent samples, is what chance gives.

    That of noise has a mean of one and a variance of two. In one sample the limit is 3.8, which
    noise passes about once in twenty.
    """
    limit = np.maximum(_LEAST_USEFUL_F, 1 + 2 * np.sqrt(2 / np.asarray(samples)))
    return np.asarray(np.asarray(mean_f) < limit)


def describe_weak(instruments: Iterable[str]) -> str:
    """Say what a low first-stage F means, after a sentence that gives it."""
    return (
        f"Under {WEAK_F}, the instruments are weak ({listing(instruments)}), and weak instruments "
        "pull an estimate toward least squares and make its interval unreliable."
    )


def describe_useless(instruments: Iterable[str], terms: Iterable[str]) -> str:
    """Say that some instruments explain nothing."""
    return (
        f"{listing(map(repr, instruments))} is useless as an instrument: it explains no more of "
        f"{listing(map(repr, terms))} than chance would."
    )


def describe_copy(regressor: str) -> str:
    """Say what it means that an instrument copies its regressor, after a sentence that names it."""
    return (
        f"Such an instrument is {regressor} itself, so the estimates are those of least squares, "
        "with any bias that it has."
    )
