"""Cubic smoothing splines for many series at once, through one banded system."""

import numpy as np
from scipy.linalg import solveh_banded

from endcap._arrays import Floats, Integers

_MAX_REWEIGHTINGS = 50
_TIE = 1e-9
# The spline already holds a constant, so the seasonal effects need a nudge to be unique.
_SEASON_RIDGE = 1e-6


class SmoothingSplines:
    """Natural cubic splines g that minimise ``Σ w (y − g)² + penalty ∫ g″²`` in each series.

    This is Reinsch's algorithm: solve ``(R + penalty QᵀW⁻¹Q) γ = Qᵀy`` for the second
    derivatives γ at the inner knots, and then ``y − g = penalty W⁻¹Qγ``. Series laid end to
    end share no inner knot, so together they are still one five-banded system.

    Parameters
    ----------
    series : ndarray of int
        The series of each point, numbered from 0 and sorted.
    time : ndarray of int
        The time of each point, increasing within a series.
    penalty : float
        The weight of roughness, λ.
    """

    def __init__(self, series: Integers, time: Integers, penalty: float) -> None:
        from scipy import sparse

        self.series = series
        self._penalty = penalty
        inner = np.flatnonzero(series[:-2] == series[2:]) + 1
        before, after = time[inner] - time[inner - 1], time[inner + 1] - time[inner]
        # Qᵀ, (inner knots, points): the change of slope at each inner knot.
        self._bends = sparse.csr_array(
            (
                np.column_stack([1 / before, -1 / before - 1 / after, 1 / after]).ravel(),
                (inner[:, None] + [-1, 0, 1]).ravel(),
                3 * np.arange(len(inner) + 1),
            ),
            shape=(len(inner), len(time)),
        )
        # R in lower banded form, (3, inner knots).
        self._overlaps = np.zeros((3, len(inner)))
        self._overlaps[0] = (before + after) / 3
        self._overlaps[1, :-1] = np.where(np.diff(inner) == 1, after[:-1] / 6, 0)

    def residuals(self, values: Floats, weights: Floats) -> Floats:
        """Return ``y − g`` for each column of `values`, (points, columns)."""
        from scipy import sparse

        knots = self._overlaps.shape[1]
        if knots == 0:
            return np.zeros_like(values)
        spread = sparse.diags_array(self._penalty / weights) @ self._bends.T
        roughness = self._bends @ spread
        bands = self._overlaps.copy()
        for band in range(min(3, knots)):
            bands[band, : knots - band] += roughness.diagonal(band)
        curvature = solveh_banded(bands, self._bends @ values, lower=True, check_finite=False)
        return np.asarray(spread @ curvature)


def fit_asymmetric(
    splines: SmoothingSplines, values: Floats, weight_above: float, seasons: Floats | None = None
) -> Floats:
    """Return the curve that results when points above it weigh more than points below.

    The loss is convex and piecewise quadratic, so reweighting is Newton's method and ends when
    no point changes side. `seasons`, (points, seasons), holds dummies to fit with the spline.
    """
    weights = np.ones(len(values))
    for _ in range(_MAX_REWEIGHTINGS):
        if seasons is None:
            residuals = splines.residuals(values[:, None], weights)[:, 0]
        else:
            residuals = _seasonal_residuals(splines, values, weights, seasons)
        updated = np.where(residuals > 0, weight_above, 1.0)
        if not ((updated != weights) & (abs(residuals) > _TIE)).any():
            break
        weights = updated
    return values - residuals


def _seasonal_residuals(
    splines: SmoothingSplines, values: Floats, weights: Floats, seasons: Floats
) -> Floats:
    """Partial the spline out of values and dummies alike, then regress within each series."""
    from scipy import sparse

    rough = splines.residuals(np.column_stack([values, seasons]), weights)
    count, groups = seasons.shape[1], int(splines.series[-1]) + 1
    point, season = np.nonzero(seasons)
    weighted_sums = sparse.csr_array(
        (weights[point], (splines.series[point] * count + season, point)),
        shape=(groups * count, len(values)),
    )
    moments = np.asarray(weighted_sums @ rough).reshape(groups, count, 1 + count)
    effects = np.linalg.solve(moments[..., 1:] + _SEASON_RIDGE * np.eye(count), moments[..., :1])
    return np.asarray(rough[:, 0] - np.vecdot(rough[:, 1:], effects[splines.series, :, 0]))
