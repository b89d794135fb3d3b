"""Puts the cross-sections on one scale for the estimator, and its answers back on the user's."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from endcap._arrays import Flags, Floats, Integers
from endcap.core.history import History
from endcap.estimators.random_coefficients.design import Design, Equation
from endcap.models.tier.sections import DISTRIBUTION, SALES, column, past_shelves, section_names
from endcap.models.tier.terms import SWITCHES, Terms

LAGS = ("lagged_distribution", "lagged_units")

# A price that is revenue over units differs by rounding from one that never moves.
_ROUNDING = 1e-9


def fittable(history: History, terms: Terms) -> Flags:
    """Mark the cells (N, T) with sales and every regressor, in which the product was stocked."""
    cells = np.isfinite([column(history, n) for n in (SALES, "price", *terms.columns)]).all(axis=0)
    if DISTRIBUTION in terms.columns:
        cells &= column(history, DISTRIBUTION) > 0
    return np.asarray(cells)


def past_regressors(history: History, terms: Terms) -> Floats:
    """Return the regressors (N, T, K) of the whole history."""
    shelves = {name: past_shelves(history, name) for name in terms.shared}
    rows = [
        terms.regressors(
            np.full(history.length, section),
            history.periods[market],
            {name: shelf[market] for name, shelf in shelves.items()},
            {name: values[market, :, product] for name, values in history.columns.items()},
        )
        for section, (market, product) in enumerate(zip(*history.places, strict=True))
    ]
    return np.array(rows)


def usual_day_sales(history: History, terms: Terms) -> Floats:
    """Return the units (N, T) that the equation explains: in daily sales, an average day's."""
    sections = np.arange(len(history.series))[:, None]
    return column(history, SALES) / terms.busyness(sections, history.periods[0])


def lags(history: History, terms: Terms) -> dict[str, Floats]:
    """Return last period's distribution and sales, by the calendar."""
    sources = column(history, DISTRIBUTION), usual_day_sales(history, terms)
    return {
        name: np.pad(values[:, :-1], ((0, 0), (1, 0)), constant_values=np.nan)
        for name, values in zip(LAGS, sources, strict=True)
    }


@dataclass(frozen=True, eq=False)
class Sample:
    """The estimator's design, in which each series is centred by regime and divided by its mean.

    Slopes are then elasticities, or lifts as shares of mean sales, and can be pooled. Intercepts
    are not pooled: one product's level says nothing of another's.
    """

    design: Design
    used: Flags  # (N, T)
    counts: Floats  # (N, regimes), the rows behind each level
    levels: Floats  # (N, regimes), mean sales
    sizes: Floats  # (N,), mean sales
    to_user: Floats  # (N, K, K): coefficients @ this, plus the levels, are in the user's units
    ranges: Floats  # (2, N, K), the lowest and highest value of each regressor

    @classmethod
    def of(
        cls, history: History, terms: Terms, instruments: dict[str, Floats], whole_periods: bool
    ) -> Self:
        """Build the sales equation and, given instruments (N, T), the distribution equation."""
        cells, count, size = fittable(history, terms), len(terms.regimes), len(terms.names)
        others = [*instruments.values(), usual_day_sales(history, terms)]
        table = np.dstack([past_regressors(history, terms), *others])
        used = cells & np.isfinite(table).all(axis=2)
        regime = terms.regime(history.periods[0])
        in_regime = regime == np.arange(count)[:, None]

        # A regime without instruments takes its means from the other rows; one without any, from
        # the cross-section's whole history.
        own_price = np.arange(size)[terms.own_prices]
        table[..., own_price] = column(history, "price")[..., None]
        known = np.where(cells[..., None], np.nan_to_num(table), 0)
        rows = used[:, None] & in_regime
        for fallback in (cells[:, None] & in_regime, cells[:, None]):
            rows = np.where(rows.any(axis=2, keepdims=True), rows, fallback)
        counts = rows.sum(axis=2).astype(float)
        centres = rows @ known / counts[..., None]
        centres[..., :count] = 0
        centres[..., own_price] *= np.eye(count)
        scales = _scales(known, cells, terms, list(instruments))
        seen = np.where(cells[..., None], table[..., :size], np.nan)
        ranges = np.array([np.nanmin(seen, axis=1), np.nanmax(seen, axis=1)])

        table[..., own_price] *= in_regime.T
        scaled = (table - centres[:, regime]) / scales[:, None]
        scaled[~used] = 0
        scaled *= np.abs(scaled).max(axis=1, keepdims=True) > _ROUNDING
        offsets = np.append(0, used.sum(axis=1).cumsum())
        periods = np.unique(np.nonzero(used)[1], return_inverse=True)[1]
        design = Design(
            _equations(scaled[used], terms, tuple(instruments)),
            section_names(history),
            offsets,
            periods if whole_periods else periods[:0],
        )
        slopes = scales[:, -1:] / scales[:, :size]
        to_user = slopes[:, :, None] * np.eye(size)
        to_user[:, :, :count] = -(slopes[:, None] * centres[..., :size]).mT
        return cls(design, used, counts, centres[..., -1], scales[:, -1], to_user, ranges)

    def in_user_units(self, coefficients: Floats) -> Floats:
        """Convert the sales equation's coefficients (draws, N, K)."""
        converted = np.ascontiguousarray(
            (coefficients.swapaxes(0, 1) @ self.to_user).swapaxes(0, 1)
        )
        converted[..., : self.levels.shape[1]] += self.levels
        return converted

    def covariances_in_user_units(self, covariances: Floats, variances: Floats) -> Floats:
        """Convert their covariances (N, K, K), adding the levels' for errors of these variances."""
        converted: Floats = self.to_user.mT @ covariances @ self.to_user
        intercepts: Integers = np.arange(self.levels.shape[1])
        converted[:, intercepts, intercepts] += variances[:, None] / self.counts
        return converted


def _scales(table: Floats, cells: Flags, terms: Terms, instruments: list[str]) -> Floats:
    """Divide prices, sales and other amounts by their own means, and the rest by one range."""
    means = table.sum(axis=1) / cells.sum(axis=1, keepdims=True)
    values = table[cells]
    is_amount = np.all(values > 0, axis=0)
    is_amount[terms.rival_prices] = is_amount[-1] = True
    is_amount[len(terms.names) : -1] |= np.isin(instruments, LAGS)
    for position, name in enumerate(terms.names):
        if name in ("trend", *SWITCHES) or name.startswith("season_"):
            is_amount[position] = False
    scales = np.where(is_amount, means, np.abs(values).max(axis=0))
    scales[:, terms.rival_mix] = 1  # These are shares of a tier already.
    return np.where(scales > 0, scales, 1.0)


def _equations(table: Floats, terms: Terms, instruments: tuple[str, ...]) -> tuple[Equation, ...]:
    names, absorbed, none = tuple(terms.names), len(terms.regimes), table[:, :0]
    size, sales = len(names), table[:, -1]
    if not instruments:
        return (Equation(SALES, SALES, names, (), sales, table[:, :size], none, none, absorbed),)
    exogenous, distribution, outside = np.split(table[:, :-1], [size - 1, size], axis=1)
    everything = (
        (*names[:-1], *instruments),
        (),
        distribution[:, 0],
        np.hstack([exogenous, outside]),
    )
    return (
        Equation(
            SALES, SALES, names, instruments, sales, exogenous, distribution, outside, absorbed
        ),
        Equation(DISTRIBUTION, DISTRIBUTION, *everything, none, none, absorbed),
    )
