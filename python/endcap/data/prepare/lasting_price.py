"""The level of a price that lasts, with the temporary cuts taken out."""

import numpy as np

from endcap._arrays import Floats, Integers
from endcap.data.calendar import WEEKS_PER_YEAR

# A price that stays within this share of its level has not really moved.
STILL = 0.01

_FEWEST_PERIODS = 2


def reach_of(weeks: float, per_year: float) -> int:
    """Count the periods on each side of a window that reaches this many weeks."""
    return max(round(weeks * per_year / WEEKS_PER_YEAR), _FEWEST_PERIODS)


def without_dips(values: Floats, series: Integers, reach: int) -> Floats:
    """Fill each dip of up to ``2 * reach`` rows: a running maximum, then a running minimum.

    Steps stay where they are. The rows are sorted by series and time.
    """
    return -_running_maximum(-_running_maximum(values, series, reach), series, reach)


def step_levels(prices: Floats, series: Integers, reach: int) -> Floats:
    """Return the prices without their dips. A row without a price has the nearest level."""
    known = ~np.isnan(prices)
    if known.all():
        return without_dips(prices, series, reach)
    levels = np.full(len(prices), np.nan)
    levels[known] = without_dips(prices[known], series[known], reach)
    return carried(levels, series)


def carried(values: Floats, series: Integers) -> Floats:
    """Fill each gap from the nearest row of its series that has a value.

    Were the last value carried through, every new one would start with a sale.
    """
    gaps = np.isnan(values)
    missing, known = np.flatnonzero(gaps), np.flatnonzero(~gaps)
    if not (len(missing) and len(known)):
        return values
    after = np.searchsorted(known, missing)
    sides = known[(after - 1).clip(min=0)], known[after.clip(max=len(known) - 1)]
    far = [np.where(series[s] == series[missing], np.abs(s - missing), np.inf) for s in sides]
    filled = values.copy()
    found = np.isfinite(np.minimum(*far))
    filled[missing[found]] = values[np.where(far[0] <= far[1], *sides)[found]]
    return filled


def _running_maximum(values: Floats, series: Integers, reach: int) -> Floats:
    found, covered = values.copy(), 0
    while covered < reach:  # Each pass about doubles the window.
        shift = min(covered + 1, reach - covered)
        same, before = series[shift:] == series[:-shift], found.copy()
        np.maximum(found[shift:], before[:-shift], out=found[shift:], where=same)
        np.maximum(found[:-shift], before[shift:], out=found[:-shift], where=same)
        covered += shift
    return found
