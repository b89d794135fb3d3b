"""The sweeps over one product's rows, laid on a grid of its markets and the periods."""

import numpy as np

from endcap._arrays import Floats
from endcap.kernels.assortment.records import DEPARTURES, Counts, DemandState, SeriesRows

_LARGEST_LOG_MEAN, _NO_WEIGHT, _SUREST_EMPTY = 40, 1e-200, -1e-6
# A row that sold more than this many times its mean gets more weight, so that no step overshoots.
_OUTLIER = 3
_LEAST_SHARE_OF_WEIGHT = 1e-6


class ProductRows:
    """One product's S markets over all T periods, weighed at the current estimate.

    Attributes
    ----------
    alive, seen : (T,) arrays
        Mark the periods from its first row to its last, and those with a row that counts.
    weight, residual, regressors : (T,), (T,) and (K, T) arrays
        Each period's weight, working residual and mean regressors.
    products : (S, 4 + K + 1, 4 + K + 1) array
        Each market's weighted cross-products of its departures' columns, its regressors less their
        periods' means, and its working residual.
    moments : (4,) array
        For the dispersion: the squared errors, the means and their squares, each over
        ``(1 + dispersion * mean)²``, and the number of rows.
    """

    def __init__(
        self, rows: SeriesRows, counts: Counts, state: DemandState, j: int, dispersion: float
    ) -> None:
        own = slice(*counts.products[j : j + 2])
        offsets, times = rows.offsets[own.start : own.stop + 1], np.arange(rows.periods)
        firsts, lasts = rows.firsts[own], rows.firsts[own] + np.diff(offsets)
        present = (times >= firsts[:, None]) & (times < lasts[:, None])
        at = np.where(present, (offsets[:-1] - firsts)[:, None] + times, 0)
        x, sold = rows.design[:, at].astype(float).swapaxes(0, 1), counts.units[at]
        counted, terms = present & (sold >= 0), len(rows.design)
        self.alive, self.seen = (times >= firsts.min()) & (times < lasts.max()), counted.any(axis=0)

        slopes = np.tile(state.coefficients[j, : 1 + terms], (len(x), 1))
        slopes[:, :DEPARTURES] += state.departures[own]
        shift = state.shocks[j] + counts.calendar @ state.coefficients[j, 1 + terms :]
        logs = (
            (slopes[:, None, 1:] @ x)[:, 0] + shift + (slopes[:, 0] + counts.levels[own])[:, None]
        )
        mean = counted * np.exp(logs.clip(-_LARGEST_LOG_MEAN, _LARGEST_LOG_MEAN))
        damping = counted / (1 + dispersion * mean)
        information, score = mean * damping, (sold - mean) * damping
        weight = information * damping * (1 + dispersion * np.maximum(mean, sold / _OUTLIER))
        whole, total = weight.sum(axis=0), information.sum(axis=0)
        self.regressors = np.einsum("st,skt->kt", weight, x) / whole.clip(min=_NO_WEIGHT)

        odds = np.zeros(rows.periods)  # of a period without a sale, where it would have gone unseen
        if counts.truncated[j]:
            log_empty = -np.log(1 + dispersion * mean).sum(axis=0) / dispersion
            with np.errstate(over="ignore"):
                odds = self.seen / np.expm1(-log_empty.clip(max=_SUREST_EMPTY))
        empty, squares = odds / (1 + odds), (information**2).sum(axis=0)
        errors = (1 - empty) @ (score**2).sum(axis=0) + empty @ squares
        self.moments = np.array(
            [errors, np.vdot(information, damping), squares.sum(), counted.sum()]
        )
        score -= odds * information
        weight *= 1 + odds
        self.weight = (1 + odds) * np.maximum(
            whole - odds * total**2, _LEAST_SHARE_OF_WEIGHT * whole
        )
        self.residual = score.sum(axis=0) / np.where(self.weight > 0, self.weight, np.inf)

        root = np.sqrt(weight)
        columns = np.empty((len(x), DEPARTURES + terms + 1, rows.periods))
        columns[:, 0], columns[:, 1:DEPARTURES] = 1, x[:, : DEPARTURES - 1]
        np.subtract(x, self.regressors, out=columns[:, DEPARTURES:-1])
        columns[:, :-1] *= root[:, None]
        columns[:, -1] = score / root.clip(min=_NO_WEIGHT)
        self.products = columns @ columns.mT
        self._departing = columns[:, :DEPARTURES] * root[:, None]

    def times_shift(self, shift: Floats) -> Floats:
        """Return the weighted products of the departures' columns with a change by period."""
        return np.asarray(self._departing @ shift)
