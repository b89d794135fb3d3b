"""`SalesVAR` on simulated stores whose demand is no autoregression."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import endcap as ec
from bench.harness import Table
from bench.studies._robustness import WEEKS, Faults, robustness

STORES, PRODUCTS, NOISE = 10, 3, 0.2
SUPPORTED, UNSUPPORTED, DIP, REGULAR, CROSS, DISPLAY = -3.0, -2.0, 0.4, -1.5, 0.3, 0.4
CAUSES = {
    "lasting, shared shocks": ["residual_autocorrelation"],
    "trend": ["trend_or_break"],
    "launch and delisting": ["stale_sample"],
    "all of them": ["residual_autocorrelation", "trend_or_break", "stale_sample"],
}


def run() -> Iterator[Table]:
    """Yield the study."""
    yield robustness("SalesVAR", trial, 100, CAUSES)


def trial(faults: Faults, seed: int) -> tuple[Any, pd.DataFrame]:
    """Fit the default model to one panel."""
    fit = ec.SalesVAR(sales(faults, seed)).fit(draws=199, seed=seed, progress=False)
    rows = [
        ("supported_price", "immediate", SUPPORTED),
        ("supported_price", "cumulative", SUPPORTED + DIP),
        ("unsupported_price", "immediate", UNSUPPORTED),
        ("unsupported_price", "cumulative", UNSUPPORTED + DIP),
        ("regular_price", "immediate", REGULAR),
        ("regular_price", "long_run", REGULAR),
    ]
    return fit, pd.DataFrame(rows, columns=["driver", "horizon", "truth"])


def sales(faults: Faults, seed: int) -> pd.DataFrame:
    """Draw a chain that sets most promotions for all its stores, and raises prices now and then."""
    random, shape = np.random.default_rng([7, seed]), (STORES, WEEKS, PRODUCTS)

    def mostly_chain_wide(chance: float) -> np.ndarray:
        chain, own = random.random(shape[1:]) < chance, random.random(shape) < chance
        return np.where(random.random(shape) < 0.7, chain, own)

    steps = (random.random(shape[1:]) < 0.06) * random.normal(0.02, 0.06, shape[1:])
    steps = steps + (random.random(shape) < 0.02) * random.normal(0, 0.05, shape)
    regular = steps.cumsum(axis=1)
    cut = mostly_chain_wide(0.3) * np.log(1 - random.uniform(0.05, 0.35, shape[1:]))
    display = np.where(cut < 0, mostly_chain_wide(0.5), mostly_chain_wide(0.1))
    on_shelf = faults.on_shelf(PRODUCTS)
    cut *= on_shelf

    demand = np.log(200) + random.normal(0, 0.5, (STORES, 1, PRODUCTS)) + faults.growth()
    demand = demand + np.where(display, SUPPORTED, UNSUPPORTED) * cut + DISPLAY * display
    demand[:, 1:] += DIP * cut[:, :-1]
    demand += REGULAR * regular + CROSS * (cut.sum(axis=2, keepdims=True) - cut)
    demand += 0.1 * (~on_shelf).sum(axis=1, keepdims=True)  # Buyers of an absent rival move over.
    demand += NOISE * faults.shocks(random, STORES, PRODUCTS)

    weeks = pd.date_range("2023-01-07", periods=WEEKS, freq="7D")
    keys = pd.MultiIndex.from_product(
        [range(STORES), weeks, list("ABC")], names=["market", "period", "product"]
    )
    rows = keys.to_frame(index=False).assign(
        units=random.poisson(np.exp(demand)).ravel(),
        price=3 * np.exp(regular + cut).ravel(),
        regular_price=3 * np.exp(regular).ravel(),
        display=1.0 * display.ravel(),
    )
    return faults.recorded(random, rows[np.broadcast_to(on_shelf, shape).ravel()])
