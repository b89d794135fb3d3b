"""Lets an event's own sales say how well it did, beside what the model expects of its kind.

There are two estimates of a baseline. One divides the event's sales by the model's lift, and errs
as far as promotions of one kind differ. The other carries over the level of the quiet periods
nearby, and errs as far as those differ. Each is weighted by its precision.
"""

from typing import NamedTuple

import numpy as np

from endcap._arrays import Floats, Integers
from endcap.core.attribution import by_event, ratio
from endcap.data.calendar import WEEKS_PER_YEAR
from endcap.planning.review.totals import Totals

_HALF_LIFE_WEEKS = 4
# Far from any quiet period the product's overall level takes over; this is its weight in periods.
_OVERALL = 0.1
_FEWEST_QUIET, _LARGEST_SURPRISE, _ROUNDS = 8, 10, 5


class Correction(NamedTuple):
    """What the quiet periods do to the baselines of E events."""

    factor: Floats
    weight: Floats  # of the quiet periods' estimate
    variance: Floats  # of the log of the baseline, apart from the errors of the parameters


def correction(totals: Totals, events: Integers, owners: Integers, per_year: float) -> Correction:
    """Weigh the two estimates. ``owners`` are the events' products."""
    quiet, count = (events < 0) & (totals.usual > 0), len(owners)
    kept = 0.5 ** (WEEKS_PER_YEAR / per_year / _HALF_LIFE_WEEKS)
    sold, usual = totals.baseline * quiet, totals.usual * quiet
    nearby = totals.usual * ratio(_around(sold, kept), _around(usual, kept), 1)
    misses = ratio(np.vecdot(quiet, (sold - nearby) ** 2), np.vecdot(quiet, nearby**2))
    noise = np.log1p(misses).clip(min=1e-6)[owners]

    def log_ratio(above: Floats, below: Floats) -> Floats:
        found = ratio(by_event(events, above, count), by_event(events, below, count), 1)
        return np.log(found.clip(1 / _LARGEST_SURPRISE, _LARGEST_SURPRISE))

    # Promotions differ in proportion to their lift. The method of moments says by how much.
    surprise = log_ratio(totals.baseline, nearby)
    sizes = log_ratio(totals.lifted, totals.usual) ** 2
    sizes *= quiet.sum(axis=1)[owners] >= _FEWEST_QUIET
    spread = 0.0
    for _ in range(_ROUNDS):
        trust = sizes / (noise + spread * sizes) ** 2
        spread = max(float(trust @ (surprise**2 - noise)), 0) / (float(trust @ sizes) or 1)
    weight = spread * sizes / (spread * sizes + noise)
    return Correction(np.exp(-weight * surprise), weight, weight * noise)


def _around(table: Floats, kept: float) -> Floats:
    """Sum the other periods' values, fading with their distance."""
    values = table.T.copy()
    found = np.zeros_like(values) + _OVERALL * values.mean(axis=0)
    for order in (range(len(values)), reversed(range(len(values)))):
        running = np.zeros(len(table))
        for period in order:
            found[period] += running
            running = kept * running + values[period]
    return found.T
