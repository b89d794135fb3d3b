"""A price plan for a whole simulated assortment, against the fit that it rests on."""

from collections.abc import Iterator
from copy import copy
from functools import partial
from typing import Any

import endcap as ec
from bench.harness import Table
from bench.measure import race_once

PRODUCTS, MARKETS, PERIODS, ZONES = 2_000, 10, 104, 5


def run() -> Iterator[Table]:
    """Yield each comparison."""
    models = {
        count: ec.AssortmentModel(
            ec.datasets.simulate_retailer(products=count, markets=MARKETS, periods=PERIODS).sales
        )
        for count in (PRODUCTS // 10, PRODUCTS)
    }
    fits = {count: model.fit(progress=False) for count, model in models.items()}
    plan(fits[PRODUCTS // 10])  # The solvers are imported on first use.

    jobs = {
        "fit": partial(models[PRODUCTS].fit, progress=False),
        "plan": partial(plan, fits[PRODUCTS]),
        "plan with endings": partial(plan, fits[PRODUCTS], endings=9),
        "plan of 500 moves": partial(plan, fits[PRODUCTS], max_moves=500),
    }
    rows = race_once(jobs, agree=None)
    rows["cost"] = 1 / rows.pop("speedup")
    title = f"{PRODUCTS:,} products in {ZONES} zones of {MARKETS} stores, {PERIODS} weeks"
    yield Table(title, rows, "a plan takes at most 3 times the fit", rows["cost"].max() <= 3)

    rows = race_once({f"{n:,} products": partial(plan, f) for n, f in fits.items()}, agree=None)
    rows["cost"] = 1 / rows.pop("speedup")
    yield Table("Ten times the products", rows, "at most 15 times", rows["cost"].iloc[1] <= 15)


def plan(fit: Any, **options: Any) -> object:
    """Plan within 10% at today's index, from a fit that has worked nothing out yet."""
    fresh = copy(fit)
    markets = fresh.forecaster.today.pick("market", None)
    zones = {market: f"zone {k % ZONES}" for k, market in enumerate(markets)}
    return ec.optimize_prices(fresh, max_change=0.1, price_index=1.0, zones=zones, **options)
