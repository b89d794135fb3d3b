"""What a fit says of any households' trips: their tastes, and how well it predicts them."""

import warnings

import numpy as np
import pandas as pd

from endcap.data.trips import TripPanel
from endcap.errors import DataError, users_level
from endcap.models.household_store.demand import Demand
from endcap.models.household_store.occasions import Occasions
from endcap.models.household_store.offers import week_offsets
from endcap.models.household_store.panel import Panel
from endcap.models.household_store.population import Population
from endcap.models.household_store.utility import values_of


def matched(population: Population, trips: TripPanel) -> Occasions:
    """Match trips with the fitted sales, and warn of any that are left out."""
    record, notes = population.record, list[str]()
    calendar = record.time.calendar
    found = Occasions.of(trips, record.sales, calendar, record.settings.sales_dates, notes)
    for note in notes:
        if note.startswith("Left out") and note not in record.notes:
            warnings.warn(note, stacklevel=users_level())
    return found


def posterior_tastes(population: Population, occasions: Occasions) -> pd.DataFrame:
    """Return each household's tastes given its choices."""
    utility, estimate = population.utility, population.record.estimate
    parameters, mixing = utility.split(estimate.parameters)[1], utility.mixing
    tastes, basis = parameters[: mixing.size], population.record.taste_draws.basis
    values = np.vstack([basis, (mixing.root(tastes) @ basis) ** 2])
    panel = Panel(_history(population), occasions)
    found = panel.posterior_means(parameters, estimate.mean_utilities, values)
    moments = found[:, : len(basis)], found[:, len(basis) :]
    table = mixing.posterior_table(tastes, utility.named(estimate.parameters), moments)
    return table.set_axis(occasions.names)


def share_deviation(population: Population, occasions: Occasions) -> float:
    """Average the products' absolute percentage errors, weighted by their actual shares.

    The forecast leaves out the unobserved shocks, since the store's sales include these trips.
    """
    record, demand = population.record, _history(population)
    if not occasions.purchases:
        raise DataError("These trips bought nothing, so there are no shares to compare.")
    means, parameters = record.utility.split(record.estimate.parameters)
    units = demand.units(parameters, values_of(record.sales, record.utility.terms) @ means)
    visits = np.bincount(occasions.weeks, minlength=len(demand.offsets) - 1)
    bought = occasions.cells >= 0
    amounts = occasions.quantities[bought] if record.utility.has_quantities else None
    actual = np.bincount(occasions.cells[bought], amounts, len(units))
    errors = pd.Series(units * visits.repeat(np.diff(demand.offsets)) - actual)
    return float(errors.groupby(record.sales["product"]).sum().abs().sum() / actual.sum())


def _history(population: Population) -> Demand:
    return population.demand_of(population.record.sales, week_offsets(population.record.sales))
