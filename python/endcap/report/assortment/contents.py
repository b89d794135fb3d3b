"""All that the page and the workbook show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.core.forecaster import Forecaster, Plannable
from endcap.errors import DataError, SpecificationError
from endcap.planning import (
    Backtest,
    ChangeExplanation,
    PricePlan,
    PromotionReview,
    explain_change,
    review_promotions,
)

_LEAST_YEARS = 1 / 13  # four weeks, of each year, for a comparison of the two


class Timeline(NamedTuple):
    """J products in T periods, summed over the markets."""

    products: pd.Index
    periods: pd.Index
    units: Floats  # (J, T)
    price: Floats  # (J, T), the mean that was paid; NaN without sales


@dataclass(frozen=True, eq=False)
class Contents:
    """A fit's tables, and whatever has been worked out from it."""

    fit: Forecaster
    facts: Mapping[str, str]
    notes: Sequence[str]
    # The overview, best sellers first, with the diversion, the ``family`` and any ``doubt``.
    products: pd.DataFrame
    timeline: Timeline
    responses: pd.DataFrame
    review: PromotionReview | None = None
    change: ChangeExplanation | None = None
    plan: PricePlan | None = None
    backtest: Backtest | None = None
    cautions: Sequence[str] = ()  # how to read the findings
    skipped: Sequence[str] = ()  # why parts are missing

    def with_review(self, fit: Plannable) -> Self:
        """Add the review of promotions, or the reason why there can be none."""
        try:
            return replace(self, review=review_promotions(fit))
        except (DataError, SpecificationError) as error:
            return self._without("review of promotions", error)

    def with_change(self, fit: Plannable) -> Self:
        """Explain the revenue of the last year, or as much of it as has a year before."""
        periods, per_year = self.timeline.periods, self.fit.behaviour.calendar.per_year
        year = round(per_year)
        if self.fit.behaviour.calendar.daily:  # Whole weeks, so that the weekdays match.
            week = round(per_year / 52)
            year = 52 * week
        what, length = "comparison with the year before", min(year, len(periods) - year)
        if length < max(round(_LEAST_YEARS * year), 1):
            return self._without(what, "It needs 13 months of sales.")
        before, after = ((periods[-lag - length], periods[-lag - 1]) for lag in (year, 0))
        try:
            return replace(self, change=explain_change(fit, before, after, measure="revenue"))
        except (DataError, SpecificationError) as error:
            return self._without(what, error)

    def with_backtest(self, backtest: Backtest | None) -> Self:
        """Add a user's backtest, if there is one."""
        if not isinstance(backtest, Backtest | None):
            raise SpecificationError(
                f"backtest must be the result of ec.backtest(model), not {backtest!r}."
            )
        return replace(self, backtest=backtest)

    @cached_property
    def spans(self) -> dict[str, str]:
        """The periods ``Before`` and ``After`` that the change is between, in words."""
        facts = {} if self.change is None else self.change.summary().facts
        return {name: facts[name] for name in ("Before", "After") if name in facts}

    @cached_property
    def offers(self) -> pd.DataFrame | None:
        """The promotions summed by support and depth, those with the largest discounts first."""
        if self.review is None:
            return None
        return self.review.by("support", "depth").sort_values("discount_cost", ascending=False)

    @property
    def priced(self) -> bool:
        """Whether any promotion's margin is known."""
        return self.offers is not None and bool(self.offers["net_margin"].notna().any())

    @cached_property
    def promoted(self) -> pd.DataFrame | None:
        """The promotions summed by product, those with the largest discounts first."""
        if self.review is None:
            return None
        return self.review.by("product").sort_values("discount_cost", ascending=False)

    @cached_property
    def prices(self) -> pd.DataFrame | None:
        """The price plan with the products' names, the moves that weigh most first."""
        if self.plan is None:
            return None
        prices = self.plan.prices.drop(columns=["name", "category"], errors="ignore")
        prices = self.products[["product", "name"]].join(prices, on="product", how="inner")
        weights = (prices["change"] * prices["revenue"]).abs().to_numpy()
        return prices.iloc[np.argsort(-weights, kind="stable")].replace("", np.nan)

    @cached_property
    def sources(self) -> pd.DataFrame:
        """Where a discount's extra units come from in each category: means by revenue."""
        parts = ["own_brand", "other_brands", "later_periods", "category_growth"]
        rows = self.products.dropna(subset=parts)
        rows = rows[(rows["promo_evidence"] != "suspect") & (rows["revenue_share"] > 0)]
        weights, groups = (
            rows["revenue_share"],
            rows["category"].astype(object).fillna("No category"),
        )
        totals = weights.groupby(groups).sum().sort_values(ascending=False)
        means = rows[parts].mul(weights, axis=0).groupby(groups).sum().div(totals, axis=0)
        return totals.to_frame().join(means).reset_index()

    @property
    def all_notes(self) -> dict[str, list[str]]:
        """The notes, by what they are about."""
        parts = {
            "The promotions": self.review,
            "The change on the year before": self.change,
            "The price plan": self.plan,
            "The forecasts": self.backtest,
        }
        found = {
            "What is missing": list(self.skipped),
            "Doubts": [check.detail for check in self.fit.checks if check.status != "ok"],
            "The data": list(self.notes),
            **{heading: part.notes for heading, part in parts.items() if part is not None},
        }
        return {heading: notes for heading, notes in found.items() if notes}

    def _without(self, what: str, why: object) -> Self:
        return replace(self, skipped=[*self.skipped, f"There is no {what}. {why}"])
