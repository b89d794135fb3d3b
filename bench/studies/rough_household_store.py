"""HouseholdStoreLogit on simulated sales and trips that break its assumptions.

The retailer prices to demand, and costs last and are shared as the demand shocks are. Where demand
has a trend, costs have one too. Products are described by their brands alone, so that a product's
own quality is left to the shocks.
"""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

import endcap as ec
from bench.harness import Table
from bench.studies._robustness import DESIGNS, WEEKS, Faults, robustness
from endcap._arrays import Floats

MARKETS, PRODUCTS, BRANDS, HOUSEHOLDS, TRIPS, TRAFFIC = 2, 8, 4, 300, 6000, 50_000
PRICE, PRICE_SPREAD, DISPLAY, SHOCK = -0.8, 0.15, 0.4, 0.35
PANELS = 50


@dataclass(frozen=True)
class QualityFaults(Faults):
    """With a part of each product's appeal that no attribute shows, and that its cost reflects."""

    quality: float = 0.5  # its standard deviation


OWN_DESIGNS = DESIGNS | {
    "lasting SKU quality": QualityFaults(),
    "all, with SKU quality": QualityFaults(**asdict(DESIGNS["all of them"])),
}


def run() -> Iterator[Table]:
    """Yield the study. No design is excused by a diagnostic."""
    alarms = ["first_stage_f", "instrument_copies_price", "stale_sample", "trend_or_break"]
    yield robustness("HouseholdStoreLogit", trial, PANELS, {"clean": alarms}, OWN_DESIGNS)


def trial(faults: Faults, seed: int) -> tuple[Any, pd.DataFrame]:
    """Fit one panel, and return the true own-price elasticities too."""
    sales, trips, truth = simulate(faults, seed)
    model = ec.HouseholdStoreLogit(
        sales, trips, attributes=["brand"], drivers=["price", "display"], draws=32
    )
    return model.fit(bootstrap=4, seed=seed, threads=1, progress=False), truth


def simulate(faults: Faults, seed: int) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Return the sales, the trips and the truth. Arrays are (markets, weeks, products)."""
    random = np.random.default_rng(seed)
    names, brands = np.array(list("ABCDEFGH")), np.arange(PRODUCTS) % BRANDS
    quality = getattr(faults, "quality", 0) * random.normal(size=PRODUCTS)
    shocks = SHOCK * faults.shocks(random, MARKETS, PRODUCTS) + faults.growth() + quality
    cost = random.uniform(3, 4.5, PRODUCTS) + 0.3 * faults.shocks(random, MARKETS, PRODUCTS)
    cost = cost + faults.growth() + 0.5 * quality
    price = (1 + 1.1 * cost + 0.6 * shocks + random.normal(0, 0.15, cost.shape)).round(2)
    display = (random.random(cost.shape) < 0.1).astype(float)
    listed = np.broadcast_to(faults.on_shelf(PRODUCTS), cost.shape)
    appeal = np.where(listed, np.linspace(-0.3, 0.3, BRANDS)[brands] + shocks, -np.inf)

    chances, weights, _ = _chances(appeal + DISPLAY * display, price)
    market, week, product = np.indices(cost.shape)
    columns = {
        "market": market + 1,
        "period": week + 1,
        "product": names[product],
        "brand": np.char.add("brand ", names[brands][product]),
        "units": random.poisson(TRAFFIC * np.tensordot(weights, chances, 1)),
        "price": price,
        "cost": cost.round(2),
        "display": display,
    }
    sales = pd.DataFrame({name: values[listed] for name, values in columns.items()})

    def usual(values: Floats) -> Floats:
        return np.asarray(values.mean(axis=1, where=listed))

    level = np.log(usual(np.exp(appeal))) + DISPLAY * usual(display)
    truth = {"product": names, "driver": "price", "truth": _elasticities(level, usual(price))}
    trips = _trips(appeal + DISPLAY * display, price, names, random)
    return faults.recorded(random, sales.assign(traffic=TRAFFIC)), trips, pd.DataFrame(truth)


def _chances(appeal: Floats, price: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the chances at Gauss and Hermite's nodes (first axis), their weights and slopes."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(15)
    slopes = PRICE + PRICE_SPREAD * nodes
    odds = np.exp(appeal + np.multiply.outer(slopes, price))
    return odds / (1 + odds.sum(axis=-1, keepdims=True)), weights / weights.sum(), slopes


def _elasticities(appeal: Floats, price: Floats) -> Floats:
    chances, weights, slopes = _chances(appeal, price)
    changes = np.einsum("n,nmj->j", weights * slopes, price * chances * (1 - chances))
    return np.asarray(changes / np.einsum("n,nmj->j", weights, chances))


def _trips(
    appeal: Floats, price: Floats, names: np.ndarray, random: np.random.Generator
) -> pd.DataFrame:
    home, week = random.integers(HOUSEHOLDS, size=TRIPS), random.integers(WEEKS, size=TRIPS)
    slopes, market = random.normal(PRICE, PRICE_SPREAD, HOUSEHOLDS), home % MARKETS
    utility = appeal[market, week] + slopes[home, None] * price[market, week]
    utility += random.gumbel(size=utility.shape)
    buys = utility.max(axis=1) > random.gumbel(size=TRIPS)
    bought = pd.Series(names[utility.argmax(axis=1)]).where(buys)
    keys = {"household": home, "trip": np.arange(TRIPS), "market": market + 1, "period": week + 1}
    return pd.DataFrame({**keys, "product": bought})
