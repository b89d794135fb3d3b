"""The passes of the fit: products given their priors, and priors given the products."""

from typing import NamedTuple

import numpy as np

from endcap._arrays import Floats
from endcap.inference.groups import group_sums
from endcap.kernels.assortment.demand import demand_pass
from endcap.kernels.assortment.records import (
    DEPARTURES,
    Counts,
    DemandPass,
    DemandPrior,
    DemandState,
    Design,
)
from endcap.kernels.execution import Execution
from endcap.models.assortment.chain import Chain
from endcap.models.assortment.demand import Demand
from endcap.models.assortment.drift import drift_variances
from endcap.models.assortment.priors import FIXED, persistence
from endcap.models.assortment.second_level import SecondLevel
from endcap.models.assortment.series import UNPRICED, SalesSeries
from endcap.models.assortment.spreads import CommonShocks, Spreads
from endcap.models.assortment.terms import LEADING, Terms

# A product has settled when a pass moves its price and support effects by less than this many
# standard errors.
SETTLED, SHARE_SETTLED = 0.05, 0.99
_PASSES_WITH_SPREADS, _FEWEST_PASSES = 9, 6
_CONSTANT_VARIANCE = 4.0


class Estimate(NamedTuple):
    """The last pass, and the priors that it had."""

    demand: Demand
    found: DemandPass
    prior: DemandPrior
    second_level: SecondLevel
    common: CommonShocks
    drift: Floats  # (J, 4)
    steps: Floats  # (J,), of that pass, in standard errors
    passes: int


def estimate(
    sales: SalesSeries, terms: Terms, design: Design, chain: Chain, most: int, execution: Execution
) -> Estimate:
    """Find the posterior's mode. The design is left with the rivals' regressors in it."""
    laid_out, categories = sales.for_kernels(design), sales.categories
    counts, state = _start(sales, terms, chain)
    units = np.log(sales.products["unit"].to_numpy())[sales.product]
    volume = sales.by_product(terms.centres["units"])
    shares = (volume / np.bincount(g, volume)[g] for g in (sales.rival_brands, categories))
    names = [*terms.names, *terms.calendar_names]
    second = SecondLevel(names, sales.brands, categories, np.add(*shares))
    spreads = Spreads(categories, np.diff(sales.product_offsets))
    common, constants = CommonShocks(categories, counts.calendar), state.coefficients[:, 0]
    kept, leading = persistence(terms.time.periods_per_year), slice(1, 1 + len(LEADING))
    substituting = np.ones(len(common.values), bool)
    quiet = Execution(execution.threads, execution.backend)

    for done in range(1, most + 1):
        prior = DemandPrior(
            np.column_stack([constants, second.means]),
            np.column_stack([np.full(len(constants), _CONSTANT_VARIANCE), second.variances]),
            spreads.values,
            common.values,
            categories,
            kept,
        )
        found = demand_pass(laid_out[0], counts, state, prior, quiet)
        errors = np.sqrt(np.linalg.diagonal(found.covariances))
        steps = (np.abs(found.coefficients - state.coefficients) / errors)[:, leading].max(axis=1)
        last = done == most or (
            done >= _FEWEST_PASSES and np.mean(steps < SETTLED) >= SHARE_SETTLED
        )
        learning = 1 < done <= _PASSES_WITH_SPREADS and not last
        ahead = np.column_stack([found.coefficients[:, 0], second.update(found, learning)])
        demand = Demand(
            found.coefficients if last else ahead, found.departures, counts.levels + units
        )
        execution.report(done / max(done + 1, _PASSES_WITH_SPREADS + 3))
        if last:
            break
        if learning:
            spreads.update(found)
        # Once a category shows no substitution, nothing else explains what goes with its lifts.
        substituting &= second.diversions() > FIXED
        lifts = group_sums(chain.gains(ahead[:, leading]), categories) * substituting[:, None]
        common.update(found, lifts, learning)
        demand.add_rivals(laid_out, terms, sales.product, slice(None), quiet)
        state = found.state
    drift = drift_variances(sales, laid_out[0], counts, found.state, prior, quiet)
    return Estimate(demand, found, prior, second, common, drift, steps, done)


def _start(sales: SalesSeries, terms: Terms, chain: Chain) -> tuple[Counts, DemandState]:
    """Start from each series' mean, with shocks that fit each period's total."""
    unit, means = sales.products["unit"].to_numpy(), terms.centres["units"]
    markets = np.diff(sales.product_offsets)
    usual = (sales.by_product(means) / markets)[sales.product]
    shelves, shared = np.unique(sales.shelf, return_inverse=True)[1], markets[sales.product] > 1
    sizes = np.bincount(shelves, shared * means / usual) + 0.1
    levels = np.log(sizes / (np.bincount(shelves, shared) + 0.1))[shelves]

    coefficients = np.zeros((len(unit), 1 + len(terms.names) + len(terms.calendar_names)))
    coefficients[:, 0] = np.log(sales.by_product(means) / sales.by_product(np.exp(levels)) / unit)
    departures = np.zeros((len(means), DEPARTURES))
    departures[:, 0] = np.log(means / unit[sales.product]) - levels - coefficients[sales.product, 0]

    units, truncated = np.empty(len(sales.sources)), np.zeros(len(unit), bool)
    for part, _, rows in sales.parts():
        unseen = part.sources == UNPRICED
        purchases = part.columns["units"] / part.by_row(unit[part.product])
        units[rows] = np.where(part.stocked & ~unseen, purchases, -1)
        truncated[part.product_range] = part.by_period(unseen).any(axis=1)
    # Where some periods without a sale have a price, the lack of one is not what hid the others.
    truncated &= ~((chain.units == 0) & chain.priced).any(axis=1)
    half = unit[:, None] / 2
    shocks = np.where(chain.priced, np.log((chain.units + half) / (chain.usual + half)), 0.0)
    calendar = terms.calendar(sales.start + np.arange(sales.periods))
    counts = Counts(sales.product_offsets, units, levels, calendar, truncated)
    return counts, DemandState(coefficients, departures, shocks)
