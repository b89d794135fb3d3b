"""Generalised least squares over periods whose errors are a slow autoregression plus noise.

The Kalman filter runs over the periods once, for all the products together.
"""

from typing import NamedTuple

import numpy as np

from endcap._arrays import Floats


class Smoothed(NamedTuple):
    """By product and period, but for the last two, which are sums over the periods."""

    slow: Floats
    scores: Floats  # V⁻¹ times the residuals
    curvatures: Floats  # the diagonal of V⁻¹
    squares: Floats  # of the standardised innovations
    freedom: Floats  # how many of those the data determine


class ShockFilter:
    """Filters ``columns`` (J, T, Q + 1): the regressors, then the response.

    ``precisions`` (J, T) are those of the noise, and zero where nothing was seen.
    """

    def __init__(
        self, columns: Floats, precisions: Floats, persistence: float, variance: Floats
    ) -> None:
        self._columns, self._persistence = columns, persistence
        self._renewal = variance * (1 - persistence**2)
        self._innovations = np.empty(columns.shape)
        self._variances, self._weights = np.empty((2, *precisions.shape))
        state = np.zeros(columns[:, 0].shape)
        for t in range(columns.shape[1]):
            doubt = 1 + precisions[:, t] * variance
            self._variances[:, t], self._weights[:, t] = variance, precisions[:, t] / doubt
            self._innovations[:, t] = surprise = columns[:, t] - state
            state = persistence * (state + (variance * self._weights[:, t])[:, None] * surprise)
            variance = persistence**2 * variance / doubt + self._renewal

    def cross_products(self) -> Floats:
        """Return ``C' V⁻¹ C``."""
        return np.asarray(self._innovations.mT @ (self._weights[..., None] * self._innovations))

    def smooth(self, coefficients: Floats, renewed: np.ndarray) -> Smoothed:
        """Smooth what these leave of the response; the innovations after ``renewed`` count."""
        residual = np.column_stack([-coefficients, np.ones(len(coefficients))])[:, None]
        surprises, weights = np.vecdot(self._innovations, residual), self._weights
        gains = self._persistence * self._variances * weights
        kept, direct = self._persistence - gains, weights * surprises
        # What the periods from each one on say of its state.
        pull, information = np.zeros((2, len(weights), weights.shape[1] + 1))
        for t in reversed(range(weights.shape[1])):
            pull[:, t] = direct[:, t] + kept[:, t] * pull[:, t + 1]
            information[:, t] = weights[:, t] + kept[:, t] ** 2 * information[:, t + 1]
        return Smoothed(
            np.vecdot(self._columns, residual) - surprises + self._variances * pull[:, :-1],
            direct - gains * pull[:, 1:],
            weights + gains**2 * information[:, 1:],
            self._renewal * np.vecdot(pull[:, 1:] ** 2, renewed),
            self._renewal * np.vecdot(information[:, 1:], renewed),
        )
