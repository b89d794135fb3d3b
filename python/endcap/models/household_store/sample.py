"""All that a fit needs of the sales and the trips, checked."""

from dataclasses import dataclass
from typing import Literal, Self, TypeAlias

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers
from endcap.core.calendar_terms import CalendarTerms
from endcap.core.market_size import MarketSize
from endcap.data import SalesPanel
from endcap.data.trips import TripPanel
from endcap.errors import DataError, check_choice
from endcap.estimators.mixed_logit.choices import refuse_unchosen
from endcap.estimators.mixed_logit.terms import dummies
from endcap.kernels.choice.records import Quantities
from endcap.models.household_store.occasions import Occasions
from endcap.models.household_store.offers import (
    checked_traffic,
    offers_of,
    size_name_of,
    smoothed_units,
    trip_counts,
    week_offsets,
)
from endcap.models.household_store.second_stage import SecondStage
from endcap.models.household_store.settings import Settings
from endcap.models.household_store.utility import Utility, values_of

QuantityOption: TypeAlias = bool | Literal["packs", "continuous"]


@dataclass(frozen=True, eq=False)
class Sample:
    """The store's offers, each a cell, and the panel's choices among them."""

    offers: pd.DataFrame
    offsets: Integers  # (weeks + 1,), into the cells
    occasions: Occasions
    utility: Utility
    design: Floats  # (cells, terms)
    size_column: str | None
    market_sizes: Floats  # (cells,), in trips
    units_factor: float  # the store's units a trip, over the model's units a choice
    second_stage: SecondStage | None
    informative: Flags  # (cells,), the rows that the price effect rests on
    notes: list[str]

    @classmethod
    def of(
        cls,
        sales: SalesPanel,
        trips: TripPanel,
        settings: Settings,
        time: CalendarTerms,
        quantities: QuantityOption,
        market_size: MarketSize,
    ) -> Self:
        """Match the two tables, and settle what they identify."""
        notes, size_column = [*sales.notes, *trips.notes], size_name_of(sales.frame, market_size)
        offers = offers_of(sales, settings, time, size_column, notes)
        occasions = Occasions.of(trips, offers, sales.calendar, settings.sales_dates, notes)
        _check_panel(occasions)
        offsets = week_offsets(offers)
        visited = np.isin(np.arange(len(offsets) - 1), occasions.weeks).repeat(np.diff(offsets))
        utility = Utility.of(offers, visited, settings, time, _kind(quantities, occasions), notes)
        design, second_stage = values_of(offers, utility.terms), None
        if settings.method == "household":
            refuse_unchosen(
                [term for name in settings.attributes for term in dummies(offers, name)],
                offers.iloc[occasions.cells[occasions.cells >= 0]],
                "Use method='iv' or 'ols', which learn it from the sales, or broader attributes.",
            )
            notes.append(
                "method='household' takes no account of shocks to demand that the data lack. Where "
                "there are any, its intervals are too narrow; 'ols' and 'iv' allow for them."
            )
        else:
            times = sales.calendar.index(offers["period"])
            second_stage = SecondStage(offers, times, utility, design, settings.instruments, notes)
        informative = visited if second_stage is None else second_stage.instrumented

        units = occasions.quantities.sum()
        choices, per_purchase = len(occasions) / occasions.trips, units / occasions.purchases
        per_buyer = choices * per_purchase
        if market_size is None and size_column is not None:
            offers = checked_traffic(offers, per_buyer, notes)
            size_column = size_name_of(offers, market_size)
        sizes = trip_counts(offers, market_size, units / occasions.trips, per_buyer, notes)
        if not utility.has_quantities and per_purchase != 1:
            notes.append(
                f"Counted {per_purchase:.2f} of the store's units as one purchase, as in the "
                "panel. quantities=True models them."
            )
        factor = choices if utility.has_quantities else per_buyer
        found = offers, offsets, occasions, utility, design, size_column, sizes
        return cls(*found, float(factor), second_stage, informative, notes)

    @property
    def targets(self) -> Floats:
        """Each cell's units for each choice, which is its share unless quantities are modelled."""
        return smoothed_units(self.offers) / (self.market_sizes * self.units_factor)

    def logit_utilities(self) -> Floats:
        """Return the mean utilities that the sales imply if tastes are all alike."""
        shares, occasions = self.targets, self.occasions
        if self.utility.has_quantities:
            shares = shares * occasions.purchases / occasions.quantities.sum()
        inside = np.add.reduceat(shares, self.offsets[:-1]).repeat(np.diff(self.offsets))
        return np.asarray(np.log(shares) - np.log1p(-inside))

    def first_quantity_scale(self) -> Floats:
        """Guess the log of φ in mean prices, as if purchases were rare; empty if it has no part."""
        mean = self.occasions.quantities.sum() / self.occasions.purchases
        if self.utility.quantities == "packs":
            mean = -1 / np.log1p(-1 / mean)
        return np.log([mean] * self.utility.has_quantities)


def _check_panel(occasions: Occasions) -> None:
    if not occasions.purchases:
        raise DataError("No trip bought any of the products, so the panel says nothing of tastes.")
    if occasions.purchases == len(occasions):
        raise DataError(
            "Every trip bought one of the products. Add the trips that bought none, with an empty "
            "product; or use MixedLogit, which models the choice given a purchase."
        )
    if len(occasions.names) < 2:
        raise DataError("The trips are those of one household, but tastes need many.")


def _kind(quantities: QuantityOption, occasions: Occasions) -> Quantities:
    check_choice("quantities", quantities, (False, True, "packs", "continuous"))
    if not quantities:
        return "none"
    bought = occasions.quantities[occasions.cells >= 0]
    if (bought == 1).all():
        raise DataError(
            "Every purchase is of one unit, so there are no quantities to model. Give the trips a "
            "quantity column, or leave quantities=False."
        )
    are_whole = bool((bought % 1 == 0).all())
    if quantities == "packs" and not are_whole:
        raise DataError("Some quantities are not whole packs. Use quantities='continuous'.")
    return "packs" if are_whole and quantities != "continuous" else "continuous"
