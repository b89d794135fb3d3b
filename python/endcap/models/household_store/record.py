"""What a fitted `HouseholdStoreLogit` keeps, and saves. None of it is about single households."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from endcap._arrays import Floats
from endcap.core.calendar_terms import CalendarTerms
from endcap.core.history import History
from endcap.estimators.mixed_logit.draws import Draws
from endcap.models.fitted import Record
from endcap.models.household_store.estimate import Estimate
from endcap.models.household_store.settings import Settings
from endcap.models.household_store.shelf import Shelf
from endcap.models.household_store.utility import Utility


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
    time: CalendarTerms
    sales: pd.DataFrame  # a row a cell, by market, period and product, with the calendar terms
    market_sizes: Floats  # (cells,), in trips
    size_column: str | None
    units_factor: float  # the store's units a trip, over the model's units a choice
    shelf: Shelf
    panel: PanelCounts
    # False in files from when an effect without an estimate was shown as zero.
    marks_unestimated: bool = False
    assumed: dict[str, Floats] = field(default_factory=dict)  # as in `History`, from version 1

    @cached_property
    def history(self) -> History:
        """The sales on a grid. It is made when needed, so that files hold them only once."""
        names = ["units", "regular_price", *self.utility.driver_columns]
        history = History.of(self.sales, self.time.calendar, names)
        return replace(history, assumed=self.assumed, assumed_in_gaps=bool(self.assumed))
