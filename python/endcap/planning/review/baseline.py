"""Lets an event's own sales say how well it did, beside what the model expects of its kind.

There are two estimates of a baseline. One divides the event's sales by the model's lift, and errs
as far as promotions of one kind differ. The other carries over the level of the quiet periods
nearby, and errs as far as those differ. Each is weighted by its precision.
"""

from typing import NamedTuple

import numpy as np

from endcap._arrays import Floats
from endcap.core.attribution import ratio
from endcap.data.calendar import WEEKS_PER_YEAR
from endcap.planning.review.totals import Totals

_HALF_LIFE_WEEKS = 4
# Far from any quiet period the product's overall level takes over; this is its weight in periods.
_OVERALL = 0.1
_FEWEST_QUIET, _LARGEST_SURPRISE, _ROUNDS = 8, 10, 5


class Baseline(NamedTuple):
    """Each product's units in each period without that period's promotion; all are (J, T)."""

    units: Floats
    weight: Floats  # of the quiet periods' estimate
    error: Floats  # the standard error, apart from that of the parameters


def weighed_baseline(totals: Totals, per_year: float) -> Baseline:
    """Weigh the two estimates in the promoted periods."""
    quiet = ~totals.promoted & (totals.usual > 0)
    kept = 0.5 ** (WEEKS_PER_YEAR / per_year / _HALF_LIFE_WEEKS)
    sold, usual = totals.baseline * quiet, totals.usual * quiet
    nearby = totals.usual * ratio(_around(sold, kept), _around(usual, kept), 1)
    misses = ratio(np.vecdot(quiet, (sold - nearby) ** 2), np.vecdot(quiet, nearby**2))
    cells = np.nonzero(totals.promoted & (quiet.sum(axis=1, keepdims=True) >= _FEWEST_QUIET))
    noise = np.log1p(misses).clip(min=1e-6)[cells[0]]

    def log_ratio(above: Floats, below: Floats) -> Floats:
        found = ratio(above[cells], below[cells], 1)
        return np.asarray(np.log(found.clip(1 / _LARGEST_SURPRISE, _LARGEST_SURPRISE)))

    # Promotions differ in proportion to their lift. The method of moments says by how much.
    surprise = log_ratio(totals.baseline, nearby)
    sizes, spread = log_ratio(totals.lifted, totals.usual) ** 2, 0.0
    for _ in range(_ROUNDS):
        trust = sizes / (noise + spread * sizes) ** 2
        spread = max(float(trust @ (surprise**2 - noise)), 0) / (float(trust @ sizes) or 1)
    units, (weight, error) = totals.baseline.copy(), np.zeros((2, *quiet.shape))
    weight[cells] = spread * sizes / (spread * sizes + noise)
    units[cells] *= np.exp(-weight[cells] * surprise)
    error[cells] = units[cells] * np.sqrt(weight[cells] * noise)
    return Baseline(units, weight, error)


def _around(table: Floats, kept: float) -> Floats:
    """Sum the other periods' values, fading with their distance."""
    values = table.T.copy()
    found = np.zeros_like(values) + _OVERALL * values.mean(axis=0)
    for order in (range(len(values)), reversed(range(len(values)))):
        running = np.zeros(len(table))
        for period in order:
            found[period] += running
            running = kept * running + values[period]
    return np.asarray(found.T)
