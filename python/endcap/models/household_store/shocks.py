"""How the unobserved shocks hang together, and the error that they give a weighted sum.

Clustering by product would allow for any persistence, but a category has too few products for it,
and it gives a product's own level no error at all. So the shocks are taken apart instead. What
lasts for good is a level, or a trend, of each series: a product in a market. What fades is reduced
to surprises, for the category and for each series, and those are clustered by period.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import Self

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers
from endcap.inference.groups import group_sums
from endcap.inference.robust_covariance import widening
from endcap.models.household_store.persistence import Persistence

_FEWEST_PERIODS = 8  # A sum that rests on fewer cannot measure its own scatter.


class Lasting(IntEnum):
    """What each series has of its own. The value counts its coefficients."""

    NOTHING = 0
    LEVEL = 1
    TREND = 2


# A level that goes unseen makes errors too small, while one that is feigned costs little.
_SIGNIFICANT = {Lasting.TREND: 0.01, Lasting.LEVEL: 0.05}


@dataclass(frozen=True, eq=False)
class Layout:
    """Where each row lies among the products, the series and the periods."""

    products: Integers
    series: Integers
    periods: Integers  # a position among the times
    times: Integers  # on the calendar

    @classmethod
    def of(cls, offers: pd.DataFrame, times: Integers) -> Self:
        """Take the rows' keys, and their positions on the calendar."""
        distinct, periods = np.unique(times, return_inverse=True)
        series = np.asarray(offers.groupby(["market", "product"]).ngroup(), np.int64)
        return cls(pd.factorize(offers["product"])[0].astype(np.int64), series, periods, distinct)

    def without(self, lasting: Lasting, values: Floats, rows: Flags | None = None) -> Floats:
        """Take what lasts out of each column, among some rows. The other rows become zero."""
        used = np.ones((len(values), 1)) if rows is None else rows[:, None].astype(float)
        values = np.where(used > 0, values, 0.0)
        if lasting >= Lasting.LEVEL:
            values = self._purged(values, used)
        if lasting >= Lasting.TREND:
            values = self._purged(values, self._purged(used * self.times[self.periods, None], used))
        return values

    def lasting_in(self, shocks: Floats) -> Lasting:
        """Find what lasts in a regression's residuals, by F tests.

        Shocks that fade slowly pass for levels and trends. That does no harm, since those are
        then the noisiest parts of the data.
        """
        from scipy.special import fdtrc

        squares = [np.sum(self.without(kind, shocks[:, None]) ** 2) for kind in Lasting]
        rows = np.bincount(self.series)
        freedom = [(rows - kind).clip(min=0).sum() for kind in Lasting]
        for kind, significant in _SIGNIFICANT.items():
            count, gain = freedom[kind - 1] - freedom[kind], squares[kind - 1] - squares[kind]
            if count and freedom[kind] and squares[kind] > 0:
                ratio = gain / count / (squares[kind] / freedom[kind])
                if fdtrc(count, freedom[kind], ratio) < significant:
                    return kind
        return Lasting.NOTHING

    def spread_out(self, values: Floats, fill: float) -> Floats:
        """Lay rows out as (periods, series, ...)."""
        grid = np.full((len(self.times), self.series.max() + 1, *values.shape[1:]), fill)
        grid[self.periods, self.series] = values
        return grid

    def _purged(self, values: Floats, term: Floats) -> Floats:
        count = self.series.max() + 1
        sizes = group_sums(term**2, self.series, count).clip(min=1e-12)
        return np.asarray(
            values - term * (group_sums(term * values, self.series, count) / sizes)[self.series]
        )


class Shocks:
    """A regression's residuals, which tell the error of its estimates and of its tests.

    ``basis`` is orthonormal and spans the instruments. ``lasting`` is what the residuals hold, and
    ``avoided`` is the part of it that the instruments were cleared of.
    """

    def __init__(
        self, layout: Layout, residuals: Floats, basis: Floats, lasting: Lasting, avoided: Lasting
    ) -> None:
        self._layout, self._residuals, self._basis = layout, residuals, basis
        self._groups = [layout.products] if lasting else []
        if lasting and not avoided and layout.series.max() > layout.products.max():
            self._groups.append(layout.series)
        removed = max(avoided, min(lasting, Lasting.LEVEL))
        fading = layout.spread_out(layout.without(removed, residuals[:, None])[:, 0], np.nan)
        shared = np.nanmean(fading, axis=1, keepdims=True)
        ages = (layout.times - layout.times.mean()) / len(layout.times)
        terms = np.vander(ages, max(removed, 1))
        self._parts = [
            (part, Persistence.of(part, layout.times, terms)) for part in (shared, fading - shared)
        ]
        rows, periods = len(residuals), len(layout.times)
        fitted = max(basis.shape[1], np.bincount(layout.series).clip(max=removed).sum())
        self._correction = periods / (periods - 1) * (rows - 1) / max(rows - fitted, 1)

    @property
    def autocorrelation(self) -> float:
        """That of the part which fades, from one period to the next."""
        sizes = [np.nanmean(part**2) + 1e-300 for part, _ in self._parts]
        return float(np.average([p.root * p.share for _, p in self._parts], weights=sizes))

    def covariance(self, weights: Floats) -> Floats:
        """Return the covariance of ``weights.T @ shocks``."""
        return self._fading(weights) + sum(self._levels(weights, g) for g in self._groups)

    def _fading(self, weights: Floats) -> Floats:
        times, grid = self._layout.times, self._layout.spread_out(weights, 0.0)
        both = zip(self._parts, (grid.sum(axis=1, keepdims=True), grid), strict=True)
        parts, variances = np.sum([p.scores(e, times, w) for (e, p), w in both], axis=0)
        covariance = parts.T @ parts

        # A term that is seen in one period fits it exactly, which would leave it without an error.
        usual = variances.sum(axis=0)
        by_period = (grid**2).sum(axis=1)
        few = by_period.sum(axis=0) ** 2 < _FEWEST_PERIODS * (by_period**2).sum(axis=0)
        covariance += np.diag(few * (usual - covariance.diagonal()).clip(min=0))
        return np.asarray(self._correction * covariance)

    def _levels(self, weights: Floats, groups: Integers) -> Floats:
        """Count each group's level as one draw, from a spread that only the spare groups show.

        Their number can be tiny, so the error is widened until 1.96 of it make Student's interval.
        """
        rows = np.bincount(groups)[:, None]
        spare = len(rows) - np.sum(group_sums(self._basis, groups, len(rows)) ** 2 / rows)
        if spare < 0.5:
            return np.zeros((weights.shape[1],) * 2)
        levels = group_sums(self._residuals[:, None], groups, len(rows)) / rows
        variance = np.sum(rows * levels**2) / rows.mean() / spare
        totals = group_sums(weights, groups, len(rows))
        return np.asarray(variance * widening(max(spare, 1)) * totals.T @ totals)
