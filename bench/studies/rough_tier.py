"""TierModel on simulated weekly sales that break its assumptions.

In every design prices last, retailers list what sells, and a product loses sales to its rivals'
initiatives and distribution.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import endcap as ec
from bench.harness import Table
from bench.studies._robustness import WEEKS, Faults, robustness
from endcap._arrays import Floats
from endcap.models import TierResults

PANELS, DRAWS, MARKETS = 40, 200, 6
PRODUCTS, TIERS = np.array(list("ABCDEF")), np.repeat([0, 1], 3)
NOISE, CROSS_PRICE, LIFT, DIVERSION = 0.1, 0.5, 0.15, 0.3

_LASTING = ("residual_autocorrelation",)
CAUSES = {
    "lasting, shared shocks": _LASTING,
    "all of them": _LASTING,
    "curved, 5% gaps": ("curved_demand",),
}


def run() -> Iterator[Table]:
    """Yield the study, and then what curved demand does to a linear model."""
    yield robustness("TierModel", trial, PANELS, CAUSES)
    curved, designs = partial(trial, curved=True), {"curved, 5% gaps": Faults(gaps=0.05)}
    yield robustness("TierModel, curved demand,", curved, PANELS, CAUSES, designs)


def trial(faults: Faults, seed: int, curved: bool = False) -> tuple[TierResults, pd.DataFrame]:
    """Fit one panel with the default options, and give its true national elasticities."""
    sales, truth = simulate(faults, seed, curved)
    return ec.TierModel(sales).fit(draws=DRAWS, seed=seed, threads=1, progress=False), truth


def simulate(faults: Faults, seed: int, curved: bool) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the sales and the own elasticities, for linear demand or constant elasticities."""
    random, count = np.random.default_rng([7, seed]), len(PRODUCTS)
    shape = MARKETS, WEEKS, count

    def by_product_and_market(mean: float, spread: float) -> Floats:
        parts = random.normal(size=count) + random.normal(size=(MARKETS, 1, count))
        return np.asarray(mean + spread * parts / np.sqrt(2))

    by_price, by_reach = by_product_and_market(-2, 0.35), by_product_and_market(0.9, 0.15)
    steps = random.normal(0, 0.04, shape[1:]) * (random.random(shape[1:]) < 1 / 20)
    log_price = steps.cumsum(axis=0) - random.uniform(0.05, 0.15, shape) * _spells(random, shape)
    initiative = np.broadcast_to(_spells(random, (1, *shape[1:])), shape)
    size = np.geomspace(500, 20_000, MARKETS)[:, None, None] * random.lognormal(0, 0.4, count)
    shocks, sold = faults.shocks(random, MARKETS, count), faults.on_shelf(count)

    rivals = (TIERS[:, None] == TIERS) * (1 - np.eye(count)) * size[0]  # (product, rival)
    rivals /= rivals.sum(axis=1, keepdims=True)
    felt = np.positive if curved else np.expm1  # what demand answers, given a change in logs
    season = 0.1 * np.sin(2 * np.pi * np.arange(WEEKS) / 52)[:, None]
    pull = by_price * felt(log_price) + LIFT * initiative + season + faults.growth()
    pull += (sold * (CROSS_PRICE * felt(log_price) - DIVERSION * LIFT * initiative)) @ rivals.T
    listing = 0.05 * (0.5 * shocks + np.sqrt(0.75) * random.normal(size=shape))
    reach, demand = np.zeros((2, *shape))  # about their usual levels
    for week in range(WEEKS):
        reach[:, week] = 0.8 * reach[:, week - 1] + 0.03 * demand[:, week - 1] + listing[:, week]
        rival_reach = (sold[week] * np.exp(reach[:, week]) - 1) @ rivals.T
        demand[:, week] = pull[:, week] + by_reach[:, 0] * felt(reach[:, week])
        demand[:, week] += NOISE * shocks[:, week] - DIVERSION * rival_reach

    units = (size * (np.exp(demand) if curved else 1 + demand)).clip(min=0).round() * sold
    columns = {
        "units": units,
        "price": ((2 + TIERS) * np.exp(log_price)).round(2),
        "distribution": (0.55 * np.exp(reach)).clip(max=1),
        "initiative": initiative,
        "tier": np.array(["value", "premium"])[TIERS],
    }
    weeks = pd.date_range("2023-01-07", periods=WEEKS, freq="7D")
    keys = pd.MultiIndex.from_product(
        [[f"R{m}" for m in range(MARKETS)], weeks, PRODUCTS], names=["market", "period", "product"]
    )
    flat = {name: np.broadcast_to(values, shape).ravel() for name, values in columns.items()}
    rows = pd.DataFrame(flat, keys)[np.broadcast_to(sold, shape).ravel()].reset_index()

    def national(slopes: Floats, logs: Floats) -> Floats:
        gains = slopes * (units if curved else size * sold * np.exp(logs))
        return np.asarray(gains.sum(axis=(0, 1)) / units.sum(axis=(0, 1)))

    own = {"price": national(by_price, log_price), "distribution": national(by_reach, reach)}
    truth = pd.DataFrame(own).assign(product=PRODUCTS, horizon="immediate")
    truth = truth.melt(["product", "horizon"], var_name="driver", value_name="truth")
    return faults.recorded(random, rows), truth


def _spells(random: np.random.Generator, shape: tuple[int, int, int]) -> Floats:
    """Mark spells of three weeks, which cover about a fifth of the time."""
    starts = random.random(shape) < 0.07
    return np.asarray(starts | np.roll(starts, 1, axis=1) | np.roll(starts, 2, axis=1), float)
