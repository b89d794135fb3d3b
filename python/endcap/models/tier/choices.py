"""Settles which terms and instruments the data can bear."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from endcap._arrays import Floats
from endcap.errors import DataError, listing
from endcap.estimators.random_coefficients.projection import Projection, describe_gaps
from endcap.models.tier.history import History
from endcap.models.tier.persistence import t_statistic
from endcap.models.tier.sample import DISTRIBUTION, LAGS, SALES, Sample
from endcap.models.tier.terms import SWITCHES, Terms

# With fewer rows to spare, a cross-section's error variance is too rough to weigh it by.
LEAST_FREEDOM = 5
_CLEAR_TREND = 3  # as a t statistic
# Series that move as one differ by this share of their movement, if stored in single precision.
_ROUNDING = 1e-5


class Layout(NamedTuple):
    """Some terms, and the sample and the projections that go with them."""

    terms: Terms
    sample: Sample
    projection: Projection

    @property
    def fitted(self) -> int:
        """The number of cross-sections that estimate some term of their sales by themselves."""
        return int(self.projection.system.estimated[:, : len(self.terms.names)].any(axis=1).sum())


def with_trend_if_clear(history: History, terms: Terms, notes: list[str]) -> Terms:
    """Add a trend if some product has a clear one in most of its markets.

    A trend that is left out passes for the effect of whatever else drifts, and makes last period's
    sales a false instrument.
    """
    if "trend" in history.columns:
        return terms
    trending = replace(terms, trend=True)
    design = Sample.of(history, trending, {}, False).design
    sales, position = design.equations[0], trending.names.index("trend")
    statistics = np.array(
        [t_statistic(sales.dependent[r], sales.exogenous[r], position) for r in design.rows]
    )
    clear = [
        product
        for code, product in enumerate(history.products.index)
        if np.median(np.abs(statistics[history.product_of == code])) > _CLEAR_TREND
    ]
    if not clear:
        return terms
    notes.append(f"Added a trend, because the sales of {listing(clear)} clearly have one.")
    return trending


def lay_out(
    history: History,
    terms: Terms,
    instruments: dict[str, Floats],
    whole_periods: bool,
    notes: list[str],
) -> Layout:
    """Prepare the estimation, without the rivals' terms and the lags that cannot be used."""
    layout = _pruned(history, terms, instruments, whole_periods)
    if not layout.fitted and tuple(instruments) == LAGS:
        plain = _pruned(history, terms, {}, whole_periods)
        if plain.fitted:
            layout = plain
            notes.append(
                "Took distribution as given, because no cross-section can use last period's "
                "distribution and sales as instruments."
            )
    if not layout.fitted:
        gaps = [gap for gap in layout.projection.gaps if gap.equation == SALES]
        reasons = " ".join(describe_gaps(gaps, history.names, remedy=False)[:3])
        raise DataError(
            f"No cross-section can be estimated. {reasons} Use more periods, or fewer terms."
        )
    if dropped := [name for name in terms.mix if name not in layout.terms.mix]:
        notes.append(
            f"Left out {listing(map(repr, dropped), 12)}, which the data cannot tell from the "
            "other terms. What rivals lose in that way is unknown, and an own effect includes "
            "that of the rivals who act at the same time."
        )
    return layout


def _pruned(
    history: History, terms: Terms, instruments: dict[str, Floats], whole_periods: bool
) -> Layout:
    while True:
        sample = Sample.of(history, terms, instruments, whole_periods)
        layout = Layout(terms, sample, Projection.of(sample.design, LEAST_FREEDOM, _ROUNDING))
        if not (dead := _dead_terms(layout)):
            return layout
        terms = replace(terms, mix={n: index for n, index in terms.mix.items() if n not in dead})


def _dead_terms(layout: Layout) -> list[str]:
    """Name the terms of the rivals' mix to give up next."""
    terms, gaps = layout.terms, [gap for gap in layout.projection.gaps if gap.equation == SALES]
    needed = 2 * len(terms.regimes) + 2 * terms.seasonality + terms.trend + len(terms.columns)
    needed += terms.rival_weights.any(axis=2).sum(axis=1) + LEAST_FREEDOM
    long_enough = layout.sample.design.counts >= needed
    crowded_out = sum(gap.kind == "short" and long_enough[gap.unit] for gap in gaps)
    if crowded_out > layout.fitted:
        drivers = [*SWITCHES[::-1], DISTRIBUTION]
    elif not layout.fitted:  # Rivals' distribution may be the product's own.
        drivers = [DISTRIBUTION, *SWITCHES[::-1]]
    else:
        known = np.any(layout.projection.system.estimated[:, terms.rival_mix], axis=0)
        return [name for name, kept in zip(terms.mix, known, strict=True) if not kept]
    groups = ([n for n, index in terms.mix.items() if index.driver == d] for d in drivers)
    return next(filter(None, groups), [])
