"""The covariance of a sum of scores that are correlated over time."""

import numpy as np

from endcap._arrays import Floats, Integers


def newey_west(scores: Floats, groups: Integers, periods: Integers, lags: int) -> Floats:
    """Sum the scores' products (P, P) with Bartlett's weights, within each group.

    ``scores`` is (n, P), with one row for a group and period. Lags follow the calendar, so two
    rows on either side of a gap are as far apart as their periods.
    """
    keys = groups * (np.ptp(periods) + lags + 1) + periods
    order = np.argsort(keys)
    smoothed = scores / 2
    for lag in range(1, lags + 1):
        earlier = order[np.searchsorted(keys, keys - lag, sorter=order)]
        found = keys[earlier] == keys - lag
        smoothed[found] += (1 - lag / (lags + 1)) * scores[earlier[found]]
    half = scores.T @ smoothed
    return half + half.T
