"""What a fitted `HouseholdStoreLogit` keeps, and saves. None of it is about single households."""

from dataclasses import dataclass

import pandas as pd

from endcap._arrays import Floats
from endcap.data import Calendar
from endcap.estimators.mixed_logit.draws import Draws
from endcap.models.household_store.estimate import Estimate
from endcap.models.household_store.settings import Settings
from endcap.models.household_store.shelf import Shelf
from endcap.models.household_store.utility import Utility
from endcap.models.results import Record


@dataclass(frozen=True)
class PanelCounts:
    """The size of the panel that was fitted."""

    households: int
    trips: int
    choices: int
    purchases: int


@dataclass(frozen=True, eq=False)
class HouseholdStoreRecord(Record):
    """The specification, the estimate with its draws, and the store's history."""

    settings: Settings
    utility: Utility
    estimate: Estimate
    parameter_draws: Floats  # (draws, parameters)
    taste_draws: Draws
    calendar: Calendar
    sales: pd.DataFrame  # a row a cell, by market, period and product
    market_sizes: Floats  # (cells,), in trips
    size_column: str | None
    units_factor: float  # the store's units a trip, over the model's units a choice
    shelf: Shelf
    panel: PanelCounts
    # False in files from when an effect without an estimate was shown as zero.
    marks_unestimated: bool = False
