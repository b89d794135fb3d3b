"""Shocks that fade slowly, and the weekly surprises that they are made of.

A shock is a first-order autoregression plus noise. Kalman's filter turns it into surprises η that
are uncorrelated over time, and any weighted sum of shocks into a weighted sum of those:

    Σ_t w_t e_t = Σ_t η_t (w_t + gain_t Σ_{s>t} root^(s − t) w_s).
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple, Self

import numpy as np

from endcap._arrays import Floats, Integers

_ROOTS = (0.2, 0.35, 0.5, 0.6, 0.7, 0.78, 0.85, 0.9, 0.94, 0.97, 0.99)
_SHARES = (0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97, 1.0)
_LEAST_GAIN = 2  # in log-likelihood, which is Akaike's price of the two parameters
_MOST_SERIES = 200  # These are plenty for two parameters.


class Persistence(NamedTuple):
    """Shocks that are k periods apart have the correlation ``share * root**k``."""

    root: float
    share: float

    @classmethod
    def of(cls, shocks: Floats, times: Integers, terms: Floats) -> Self:
        """Estimate it from (periods, series) shocks that are NaN in gaps.

        Each series has its own coefficients on the (periods, k) ``terms``. Removing them makes
        shocks look briefer than they are, which the restricted likelihood allows for.
        """
        shocks = shocks[:, :: 1 + shocks.shape[1] // _MOST_SERIES]
        shocks = shocks[:, np.isfinite(shocks).sum(axis=0) > terms.shape[1]]
        if not np.nansum(shocks**2) > 0:
            return cls(0.0, 0.0)
        roots, shares = np.array([(0.0, 0.0), *product(_ROOTS, _SHARES)]).T[..., None]
        values = np.stack(np.broadcast_arrays(*terms.T[..., None], shocks), axis=-1)
        products, logs = np.zeros(1), np.zeros(1)
        for surprises, variances, _ in _filtered(values, times, roots, shares):
            scaled = surprises / variances[..., None]
            products = products + scaled[..., None] * surprises[..., None, :]
            logs = logs + np.log(variances)
        of_terms, of_all = (
            np.linalg.slogdet(products[..., :-1, :-1])[1],
            np.linalg.slogdet(products)[1],
        )
        squares = np.exp(of_all - of_terms).sum(axis=1) + 1e-300
        freedom = np.isfinite(shocks).sum() - shocks.shape[1] * terms.shape[1]
        heights = -(freedom * np.log(squares) + (logs + of_terms).sum(axis=1)) / 2
        heights[0] += _LEAST_GAIN
        best = heights.argmax()
        return cls(float(roots[best, 0]), float(shares[best, 0]))

    def scores(self, shocks: Floats, times: Integers, weights: Floats) -> tuple[Floats, Floats]:
        """Split sums of the shocks, with (periods, series, sums) weights, by period of surprise.

        Returns those parts, (periods, sums), and their variances if all surprises are alike.
        """
        steps = list(_filtered(shocks[..., None], times, *np.array(self)[:, None, None]))
        scatter = sum(float((found[..., 0] ** 2 / spread).sum()) for found, spread, _ in steps)
        scatter /= np.isfinite(shocks).sum()
        parts, variances = np.empty((2, len(times), weights.shape[2]))
        later, fading = np.zeros(weights.shape[1:]), self.root ** np.diff(times, prepend=times[0])
        for t, (surprises, spread, gains) in reversed(list(enumerate(steps))):
            reach = weights[t] + gains[0, :, None] * later
            parts[t], variances[t] = surprises[0, :, 0] @ reach, scatter * spread[0] @ reach**2
            later = fading[t] * (later + weights[t])
        return parts, variances


def _filtered(
    values: Floats, times: Integers, roots: Floats, shares: Floats
) -> Iterator[tuple[Floats, Floats, Floats]]:
    """Yield each period's surprises, (models, series, columns), their variances and the gains.

    A gap, which the last column marks, has no surprise and no gain.
    """
    expected = np.zeros((len(roots), *values.shape[1:]))
    doubt = shares * np.ones(values.shape[1])
    for found, step in zip(values, np.diff(times, prepend=times[0]), strict=True):
        seen, kept = np.isfinite(found[:, -1]), roots**step
        expected, doubt = kept[..., None] * expected, shares + kept**2 * (doubt - shares)
        variances = np.where(seen, doubt + 1 - shares, 1.0)
        surprises, gains = np.where(seen[:, None], found - expected, 0.0), seen * doubt / variances
        yield surprises, variances, gains
        expected, doubt = expected + gains[..., None] * surprises, doubt * (1 - gains)
