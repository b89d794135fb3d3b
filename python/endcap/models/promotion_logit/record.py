"""What a fitted `PromotionLogit` keeps, and saves."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from endcap._arrays import Floats, Integers
from endcap.models.promotion_logit.estimate import Estimate
from endcap.models.promotion_logit.settings import Settings
from endcap.models.promotion_logit.shelf import Shelf
from endcap.models.promotion_logit.utility import Utility
from endcap.models.results import Record


@dataclass(frozen=True, eq=False)
class PromotionLogitRecord(Record):
    """The specification, the estimate with its taste draws, and the tables that follow."""

    settings: Settings
    utility: Utility
    estimate: Estimate
    normals: Floats  # (tastes, draws)
    shelf: Shelf
    item_variance: float  # of an item's log share of its cell, where that share is small
    elasticities: pd.DataFrame
    log_lifts: pd.DataFrame
    promotions: pd.DataFrame

    @cached_property
    def bases(self) -> Integers:
        """Each listing's level where a plan gives it none."""
        return self.utility.base_of(self.shelf.listings)
