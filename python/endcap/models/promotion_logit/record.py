"""What a fitted `PromotionLogit` keeps, and saves."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from endcap._arrays import Floats, Integers
from endcap.core.calendar_terms import CalendarTerms
from endcap.core.history import History
from endcap.models.fitted import Record
from endcap.models.promotion_logit.estimate import Estimate
from endcap.models.promotion_logit.listings import Listings
from endcap.models.promotion_logit.past_offers import offers_of
from endcap.models.promotion_logit.settings import Settings
from endcap.models.promotion_logit.utility import Utility


@dataclass(frozen=True, eq=False)
class PromotionLogitRecord(Record):
    """The specification, the estimate with its taste draws, and the tables that follow."""

    settings: Settings
    utility: Utility
    estimate: Estimate
    normals: Floats  # (tastes, draws)
    history: History  # as `history_of` lays it out
    calendar_terms: CalendarTerms
    size_column: str | None  # the column of a plan that gives the market size
    item_variance: float  # of an item's log share of its cell, where that share is small
    elasticities: pd.DataFrame
    log_lifts: pd.DataFrame
    promotions: pd.DataFrame

    @cached_property
    def covariates(self) -> list[str]:
        """The user's covariates that the fit kept, which a plan must give."""
        return [name for name in self.utility.covariates if name in self.settings.covariates]

    @cached_property
    def offers(self) -> pd.DataFrame:
        """The offers that were fitted."""
        return offers_of(self.history, self.covariates)

    @cached_property
    def listings(self) -> Listings:
        """What is usual for each item in each market."""
        return Listings(self.history, self.offers, self.covariates)

    @cached_property
    def bases(self) -> Integers:
        """Each listing's level where a plan gives it none."""
        return self.utility.base_of(self.listings.columns)
