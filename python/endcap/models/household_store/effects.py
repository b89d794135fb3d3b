"""Elasticities and their parts, from the analytic slopes of demand."""

import numpy as np

from endcap._arrays import Floats, Integers
from endcap.kernels.choice.market_demand import expected_units, unit_slopes
from endcap.kernels.choice.records import MarketDemand
from endcap.models.household_store.demand import Demand
from endcap.models.household_store.offers import week_offsets
from endcap.models.household_store.population import Population, World

COMPONENTS = ("incidence", "choice", "quantity", "total")
SOURCES = ("switching", "expansion")


def elasticities(population: Population, world: World) -> Floats:
    """Return (drivers, products, causes) on the usual shelves, for sales summed over markets."""
    market = _usual(population, world)
    units = _totals(population, market)
    drivers = range(len(population.utility.drivers))
    return np.array([_total_slopes(population, world, market, d) for d in drivers]) / units[:, None]


def decomposition(population: Population, world: World) -> Floats:
    """Return (products, `COMPONENTS` and `SOURCES`) for a change in each product's own price.

    Sales are the chance of buying, times that of choosing the product, times the quantity.
    """
    market = _usual(population, world)
    plain = market._replace(quantities="none")
    by_units, by_purchases = (_total_slopes(population, world, m, 0) for m in (market, plain))
    purchases = _totals(population, plain)
    total, buyers = (
        by_units.diagonal() / _totals(population, market),
        by_purchases.diagonal() / purchases,
    )
    incidence = by_purchases.sum(axis=0) / purchases.sum()
    expansion = by_units.sum(axis=0) / by_units.diagonal()
    parts = incidence, buyers - incidence, total - buyers, total, 1 - expansion, expansion
    return np.column_stack(parts)


def weekly_elasticities(population: Population) -> Floats:
    """Return each fitted cell's own-price elasticity, at its own period's drivers."""
    record, world = population.record, population.estimate
    rows = record.history.find(record.sales)
    drivers = record.sales[record.utility.driver_columns].to_numpy(float)
    dates = population.calendar_moves(record.time.calendar.index(record.sales["period"]))
    demand, moves = population.offering(rows, drivers, week_offsets(record.sales), dates)
    market = demand.at(
        record.utility.split(world.point)[1], population.utilities(world, rows, moves)
    )
    cells = np.arange(len(rows))
    own = _slopes(demand, market, world, drivers[:, 0], 0)[cells, cells - _firsts(demand)]
    return np.asarray(own / expected_units(market, demand.execution))


def _usual(population: Population, world: World) -> MarketDemand:
    return population.demand.at(population.utility.split(world.point)[1], world.mean_utilities)


def _totals(population: Population, market: MarketDemand) -> Floats:
    units = expected_units(market, population.demand.execution)
    sizes = population.record.shelf.market_sizes
    return np.asarray(np.bincount(population.product_codes, units * sizes), float)


def _total_slopes(population: Population, world: World, market: MarketDemand, d: int) -> Floats:
    """Sum the slopes over markets: (products, causes)."""
    demand, codes, count = population.demand, population.product_codes, len(population.products)
    slopes = _slopes(demand, market, world, population.drivers[:, d], d)
    slopes *= population.record.shelf.market_sizes[:, None]
    pairs = count * codes[:, None] + codes[_causes(demand, slopes.shape[1])]
    return np.asarray(np.bincount(pairs.ravel(), slopes.ravel(), count**2), float).reshape(
        count, -1
    )


def _slopes(demand: Demand, market: MarketDemand, world: World, values: Floats, d: int) -> Floats:
    """Differentiate each cell's units in the log of driver d of each cell of its market."""
    utility, term = demand.utility, demand.utility.drivers[d]
    coefficients = utility.moving_means(world.point)[d]
    if term in utility.mixing.terms:
        coefficients = coefficients + market.tastes[utility.mixing.terms.index(term)]
    weighted = market._replace(weights=market.weights * coefficients)
    slopes = unit_slopes(weighted, demand.execution).utility_slopes
    if not term.logged:
        slopes *= term.scaled(values)[_causes(demand, slopes.shape[1])]
    if d == 0 and market.quantities != "none":  # A higher price also makes the surplus buy less.
        cells = np.arange(len(values))
        slopes[cells, cells - _firsts(demand)] += unit_slopes(market, demand.execution).step_slopes
    return slopes


def _firsts(demand: Demand) -> Integers:
    return demand.offsets[:-1].repeat(np.diff(demand.offsets))


def _causes(demand: Demand, width: int) -> Integers:
    """Return the cell behind each slope. Those beyond a market's last are zero, so any will do."""
    return (_firsts(demand)[:, None] + np.arange(width)).clip(max=len(demand.prices) - 1)
