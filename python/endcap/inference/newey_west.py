"""The covariance of a sum of scores whose shocks are shared in a period, and last over time."""

import math
from typing import NamedTuple

import numpy as np

from endcap._arrays import Floats, Integers
from endcap.inference.intervals import normal_quantile


class ScoreCovariance(NamedTuple):
    """The covariance (P, P) of a sum of scores, and how much evidence it rests on."""

    matrix: Floats
    degrees_of_freedom: float
    lags: int

    @property
    def widening(self) -> float:
        """The factor on a variance that makes a normal 95% interval as wide as Student's."""
        from scipy.special import stdtrit

        return float(stdtrit(self.degrees_of_freedom, 0.975) / normal_quantile(0.95)) ** 2

    @property
    def widened(self) -> Floats:
        """The matrix for intervals and draws that take estimates as normal."""
        return self.matrix * self.widening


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


def usual_lags(periods: int) -> int:
    """Return 1.3 √T lags for T periods, but no more than a quarter of them.

    Rules that aim at the most accurate variance take fewer, and their intervals are too narrow.
    """
    return int(min(1.3 * math.sqrt(periods), periods / 4))


def score_covariance(
    scores: Floats, periods: Integers, lags: int | None = None, series: Integers | None = None
) -> ScoreCovariance:
    """Estimate the covariance of the sum of a panel's scores, taken at the estimate.

    The scores are summed over each period before Bartlett's weights are applied (Driscoll and
    Kraay), so markets and products may share shocks in any way. Scores at an estimate sum to zero,
    which shrinks their products; the result is corrected for that.

    Parameters
    ----------
    scores : (n, P) array
        Any number of rows for a period, in any order.
    periods : (n,) integers
        Each row's position on the calendar.
    lags : int, optional
        How many periods apart shocks may be related. By default, `usual_lags`.
    series : (n,) integers, optional
        Labels, such as products, within which shocks may last for ever. A series has one row for
        a period at most. The degrees of freedom are then fewer than the series.
    """
    times, position = np.unique(periods, return_inverse=True)
    lags = usual_lags(len(times)) if lags is None else lags
    weights = (1 - np.abs(times[:, None] - times) / (lags + 1)).clip(min=0)
    totals = _sums(scores, position)
    matrix = totals.T @ weights @ totals

    # For independent scores, these are the estimate's mean and Satterthwaite's degrees of freedom.
    centred = weights - weights.mean(axis=0)
    kept, freedom = 1.0, 1.0
    if len(times) > 1:
        kept = np.trace(centred) / len(times)
        freedom = np.trace(centred) ** 2 / (centred * centred.T).sum()
    matrix = matrix / kept

    if series is not None and len(labels := np.unique(series)) > 1:
        codes = np.searchsorted(labels, series)
        whole, count = _sums(scores, codes), len(labels)
        clustered = whole.T @ whole * count / (count - 1)
        counted_twice = newey_west(scores, codes, periods, lags) / kept
        matrix = _nearest_covariance(matrix + clustered - counted_twice, matrix + clustered)
        freedom = min(freedom, count - 1)
    return ScoreCovariance(matrix, float(freedom), lags)


def _sums(scores: Floats, codes: Integers) -> Floats:
    order = np.argsort(codes, kind="stable")
    return np.add.reduceat(scores[order], np.flatnonzero(np.diff(codes[order], prepend=-1)))


def _nearest_covariance(matrix: Floats, bound: Floats) -> Floats:
    """Turn negative variances positive, in the metric of ``bound`` so that units do not matter."""
    scale = np.sqrt(np.where(bound.diagonal() > 0, bound.diagonal(), 1))
    sizes, axes = np.linalg.eigh(bound / np.outer(scale, scale))
    real = sizes > 1e-12 * sizes.max()
    whiten = axes[:, real] / np.sqrt(sizes[real]) / scale[:, None]
    values, vectors = np.linalg.eigh(whiten.T @ matrix @ whiten)
    root = (scale[:, None] * axes[:, real] * np.sqrt(sizes[real])) @ vectors
    return np.asarray(root * np.abs(values) @ root.T)
