"""Where each product's and series' demand stands when the data end, and how fast that fades."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from endcap._arrays import Floats, Integers
from endcap.data.calendar import WEEKS_PER_YEAR
from endcap.inference.groups import group_sums
from endcap.kernels.assortment.records import DISPERSION, SLOW, WHITE, Design
from endcap.models.assortment.demand import Demand
from endcap.models.assortment.priors import persistence
from endcap.models.assortment.series import SalesSeries
from endcap.models.assortment.terms import Terms

_MEMORY_WEEKS, _LEAST_SERIES_VARIANCE = 8, 0.03**2
_UNKNOWN_LEVEL = 0.3**2
_LARGEST_SURPRISE = 3  # standard deviations; a bulk order is no change in demand


@dataclass(frozen=True, eq=False)
class Levels:
    """What is added to the log means of J products and N series."""

    spreads: Floats  # (J, 7); the white shocks include the category's
    shocks: Floats  # (J, T), of the past periods
    usual: Floats  # (J,), the log of the shocks' mean effect
    recent: Floats  # (J,), the slow shock in the last period
    doubt: Floats  # (J,), its variance
    series: Floats  # (N,), each series' recent departure from its product
    series_doubt: Floats  # (N,), the variance of a series' level in a coming period

    @classmethod
    def of(
        cls,
        sales: SalesSeries,
        terms: Terms,
        design: Design,
        demand: Demand,
        spreads: Floats,
        shocks: Floats,
        constants: Floats,
        fitted: bool = True,
    ) -> Self:
        """Filter them from the sales. ``constants`` (N,) are the variances of the series' own.

        The ``shocks`` may stop before the sales do. If they were just ``fitted``, each product's
        are moved to match its sales, which the bounds and the unpriced zeros can have upset.
        """
        units, means, squares = np.zeros((3, len(sales.products), sales.periods))
        dated, parts = terms.calendar(sales.start + np.arange(sales.periods)), []
        unit = sales.products["unit"].to_numpy()
        for part, series, rows in sales.parts():
            scale = part.by_row(1 / unit[part.product]) * part.stocked
            mean = np.exp(demand.log_means(part, series, design[:, rows], dated)) * scale
            sold = np.nan_to_num(part.columns["units"]) * scale
            for sums, values in ((units, sold), (means, mean), (squares, mean**2)):
                sums[part.product_range] = part.by_period(values)
            parts.append(mean.astype(np.float32))

        # The relative variance of a period's total, apart from that of counting.
        noise = spreads[:, DISPERSION, None] * squares / means.clip(min=1e-150) ** 2
        known = slice(shocks.shape[1])
        if fitted:
            shocks = shocks + _matched(units, means * np.exp(shocks), noise)[:, None]
        noise += spreads[:, WHITE, None]
        usual = _matched(units[:, known], means[:, known], noise[:, known] + spreads[:, SLOW, None])
        kept = persistence(terms.time.periods_per_year)
        path, doubt = _filtered(
            units, means * np.exp(usual)[:, None], noise, spreads[:, SLOW], kept
        )
        shocks = np.column_stack([shocks, (usual[:, None] + path)[:, known.stop :]])
        found = _series_levels(sales, parts, shocks, spreads[:, DISPERSION], constants)
        return cls(spreads, shocks, usual, path[:, -1], doubt, *found)

    def at(self, product: Integers, series: Integers, times: Integers, kept: float) -> Floats:
        """Return what some rows add to their log means; ``times`` are from the history's start."""
        last = self.shocks.shape[1] - 1
        fading = kept ** (times - last).clip(min=0) * (self.recent[product] + self.series[series])
        past = self.shocks[product, times.clip(0, last)]
        beyond = self.usual[product] + fading * (times > 0)
        return np.asarray(np.where((times >= 0) & (times <= last), past, beyond))

    def variance(self, product: Integers, series: Integers, times: Integers, kept: float) -> Floats:
        """Return the variance of some rows' log means, given the coefficients."""
        left = kept ** (2 * (times - self.shocks.shape[1] + 1).clip(min=0))
        slow = left * self.doubt[product] + (1 - left) * self.spreads[product, SLOW]
        return np.asarray(slow + self.spreads[product, WHITE] + self.series_doubt[series])

    def taken(self, products: Integers, series: Integers) -> Self:
        """Return those of some products and series."""
        by_product = ("spreads", "shocks", "usual", "recent", "doubt")
        return replace(
            self,
            **{name: getattr(self, name)[products] for name in by_product},
            series=self.series[series],
            series_doubt=self.series_doubt[series],
        )


def _matched(units: Floats, means: Floats, noise: Floats) -> Floats:
    """Return the log of the factor on each product's means at which its weighted errors cancel."""
    factor = np.ones((len(units), 1))
    for _ in range(3):
        weights = 1 / (1 + noise * means * factor)
        sold, expected = (np.vecdot(weights, values)[:, None] for values in (units, means))
        factor = np.where(expected > 0, sold.clip(min=1e-9) / expected.clip(min=1e-300), 1)
    return np.log(factor[:, 0])


def _filtered(
    units: Floats, means: Floats, noise: Floats, variance: Floats, kept: float
) -> tuple[Floats, Floats]:
    """Run a Kalman filter on ratios, which copes with zeros. Return its path and last variance."""
    units, means, noise = units.T.copy(), means.T.copy(), noise.T.copy()
    path, level, doubt = np.empty(units.shape), np.zeros(len(variance)), variance
    for t in range(len(units)):
        level, doubt = kept * level, kept**2 * doubt + (1 - kept**2) * variance
        mean = means[t] * np.exp(level)
        spread = 1 + mean * (doubt + noise[t])
        surprise = np.minimum(units[t] - mean, _LARGEST_SURPRISE * np.sqrt(spread * mean) + 1)
        path[t] = level = level + np.log1p(doubt * surprise / spread)
        doubt = doubt * (1 - doubt * mean / spread)
    return path.T, doubt


def _series_levels(
    sales: SalesSeries,
    means: list[np.ndarray],
    shocks: Floats,
    dispersion: Floats,
    constants: Floats,
) -> tuple[Floats, Floats]:
    """Shrink each series' ratio of recent sales to fitted ones toward one."""
    age = np.arange(sales.periods)[::-1] * WEEKS_PER_YEAR / sales.calendar.per_year
    effects, unit = np.exp(shocks), sales.products["unit"].to_numpy()
    recency = 0.5 ** (age / _MEMORY_WEEKS)
    errors, information, noise = np.empty((3, len(sales.first)))
    for (part, series, _), plain in zip(sales.parts(), means, strict=True):
        mean = plain * effects[part.product_range].ravel()[part.cells]
        sold = np.nan_to_num(part.columns["units"]) / part.by_row(unit[part.product])
        recent = recency[part.times()]
        weights = recent / (1 + part.by_row(dispersion[part.product]) * mean)
        errors[series] = part.by_series(weights * (sold - mean))
        information[series] = part.by_series(weights * mean)
        noise[series] = part.by_series(weights * mean * recent)

    # What all the markets share is in the product's level, but for a series whose own is unknown.
    common = sales.by_product(errors) / sales.by_product(information).clip(min=1e-300)
    errors -= information * common[sales.product] * (constants < _UNKNOWN_LEVEL)

    # The variance of those departures, by the method of moments in each category.
    category, trust = sales.categories[sales.product], 1 / (1 + information / 30) ** 2
    sums = group_sums(
        np.column_stack([errors**2 - noise, information**2]) * trust[:, None], category
    )
    shared = (sums[:, 0] / sums[:, 1].clip(min=1e-12)).clip(_LEAST_SERIES_VARIANCE, 1)[category]
    variance = shared + constants
    return np.log1p(variance * errors / (1 + variance * information)), shared + constants / (
        1 + constants * information
    )
