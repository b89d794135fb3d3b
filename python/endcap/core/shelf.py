"""The one rule for when a product is on the shelf, and for what stands there when nothing is said.

Arrays are (shelves, periods, slots). Those that are returned have one more period: the future.
"""

import numpy as np

from endcap._arrays import Flags, Floats, Integers

_FEWEST_PERIODS, _PLAIN_PERIODS = 4, 5


def absence_limit(per_year: float) -> int:
    """Count the periods without a row after which a product has left: a quarter of a year."""
    return max(_FEWEST_PERIODS, round(per_year / 4))


def stocked(recorded: Flags, per_year: float) -> Flags:
    """Mark when each product is on the shelf, given when it has a row.

    A short gap is a lost record. A long one, counted in the periods in which the shelf has any row,
    is the time before a launch or after a delisting.
    """
    present = np.pad(recorded, ((0, 0), (0, 1), (0, 0)))
    counts = present.any(axis=2, keepdims=True).cumsum(axis=1)
    before = np.maximum.accumulate(counts * present, axis=1)
    later = np.where(present, counts, counts[:, -1:] + 1)
    after = np.minimum.accumulate(later[:, ::-1], axis=1)[:, ::-1]
    return np.asarray((after - before <= absence_limit(per_year)) & present.any(1, keepdims=True))


def latest(known: Flags) -> Integers:
    """Find for each period the last that is known, or else the first that is."""
    steps = np.where(known, np.arange(known.shape[1])[:, None], known.argmax(axis=1)[:, None])
    return np.asarray(np.maximum.accumulate(steps, axis=1))


def carried(values: Floats) -> Floats:
    """Fill the gaps and the future with the latest value, or else with the first."""
    known = np.pad(np.isfinite(values), ((0, 0), (0, 1), (0, 0)))
    return np.take_along_axis(values, latest(known), axis=1)


def usual_support(values: Floats) -> Floats:
    """Return none, (shelves, slots), unless it never varied: no fit knows what losing that does."""
    least, most = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
    return np.where(least == most, most, 0.0)


def plain_price(price: Floats, support: Floats, per_year: float) -> Floats:
    """Return the median price, (shelves, slots), of the last quarter's least supported periods."""
    known, times = np.isfinite(price), np.arange(price.shape[1])[:, None]
    recent = known & (times > latest(known)[:, -1:] - absence_limit(per_year))
    ranks = np.where(recent, np.nan_to_num(support), np.inf)[:, ::-1]
    chosen = np.argsort(ranks, axis=1, kind="stable")[:, :_PLAIN_PERIODS]
    prices = np.sort(np.take_along_axis(np.where(recent, price, np.nan)[:, ::-1], chosen, 1), 1)
    count = np.isfinite(prices).sum(axis=1, keepdims=True)
    middle = np.concatenate([(count - 1).clip(min=0) // 2, count // 2], axis=1)
    return np.asarray(np.take_along_axis(prices, middle, axis=1).mean(axis=1))
