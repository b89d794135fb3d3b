"""`PromotionLogit` on simulated chains with the faults of real data.

Shoppers choose in each store, and the stores are then summed by promotion level. Chains follow the
same list prices and, half of the time, the same promotions, so their shared shocks do not cancel.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import endcap as ec
from bench.harness import Table
from bench.studies._robustness import DESIGNS, WEEKS, Faults, robustness
from endcap._arrays import Floats

CHAINS, STORES, SHOPPERS, NOISE = 6, 20, 4000, 0.15
BRANDS = np.array(["A", "B", "C", "D"])
LEVELS = np.array(["none", "display", "feature", "feature_display"])
PRICES, SHARES = np.array([3.0, 2.6, 3.4, 2.2]), np.array([0.04, 0.03, 0.02, 0.02])
INTERCEPTS, SLOPES = np.array([0, 0.7, 0.9, 1.6]), np.array([-0.7, -0.8, -0.9, -1.0])


def run() -> Iterator[Table]:
    """Yield the plain logit in every design, and then the other estimators in two."""
    yield robustness("PromotionLogit", trial, 30, {})
    ends = {name: DESIGNS[name] for name in ("clean", "all of them")}
    variants: dict[str, dict[str, Any]] = {
        "errors in utility": {"errors": "utility"},
        "two-stage rho": {"rho": "two_stage"},
        "a random price effect": {"random": ["price"], "draws": 30},
    }
    for name, options in variants.items():
        yield robustness(f"PromotionLogit with {name}", partial(trial, **options), 20, {}, ends)


def trial(faults: Faults, seed: int, **options: Any) -> tuple[Any, pd.DataFrame]:
    """Fit one panel, and return the fit with the true own elasticities."""
    rows, truth = chains(faults, seed)
    model = ec.PromotionLogit(rows, **{"random": ()} | options)
    return model.fit(threads=1, progress=False), truth


def chains(faults: Faults, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return chain totals split by promotion, and the true own elasticities."""
    random = np.random.default_rng(seed)
    shape = CHAINS, WEEKS, len(BRANDS)
    levels, prices = _levels(random), _prices(random)
    appeal = np.log(SHARES) - SLOPES[0] * PRICES + random.normal(0, 0.2, (CHAINS, 1, len(BRANDS)))
    demand = appeal + faults.growth() + NOISE * faults.shocks(random, CHAINS, len(BRANDS))

    paid = np.take_along_axis(prices, levels, axis=-1)
    odds = np.exp(demand[..., None] + INTERCEPTS[levels] + SLOPES[levels] * paid)
    odds *= faults.on_shelf(len(BRANDS))[..., None]
    units = random.poisson(SHOPPERS * odds / (1 + odds.sum(axis=2, keepdims=True)))

    at_level = levels[..., None, :] == np.arange(len(LEVELS))[:, None]
    acv = at_level.mean(axis=-1) * faults.on_shelf(shape[2])[..., None]
    chain, week, brand, level = cells = np.nonzero(acv)
    columns = {
        "market": chain,
        "period": week + 1,
        "product": BRANDS[brand],
        "promotion": LEVELS[level],
        "acv": acv[cells],
        "units": (at_level * units[..., None, :]).sum(axis=-1)[cells],
        "price": prices[cells],
        "traffic": STORES * SHOPPERS,
    }
    usual = (prices * (acv > 0)).sum(axis=1) / (acv > 0).sum(axis=1).clip(min=1)
    usual = np.where(usual > 0, usual, prices.mean(axis=1))
    return faults.recorded(random, pd.DataFrame(columns)), _elasticities(appeal[:, 0], usual)


def _levels(random: np.random.Generator) -> np.ndarray:
    """Draw each store's level, (chains, weeks, brands, stores). Some stores promote more often."""
    shape = CHAINS, WEEKS, len(BRANDS)
    keenness = random.normal(size=(CHAINS, 1, 1, STORES))
    supports = []
    for chance, reach in ((0.2, -0.3), (0.15, 0.8)):  # display, then feature
        national = random.random(shape) < 0.5
        held = np.where(national, random.random(shape[1:]), random.random(shape)) < chance
        pull = 0.7 * (keenness + random.normal(size=(*shape, STORES)))
        supports.append(held[..., None] & (pull + random.normal(reach, 0.4, (*shape, 1)) > 0))
    return np.asarray(supports[0] + 2 * supports[1])


def _prices(random: np.random.Generator) -> Floats:
    """Draw each level's price, (chains, weeks, brands, levels). List prices last about 8 weeks."""
    shape = CHAINS, WEEKS, len(BRANDS)
    spells = (random.random(shape[1:]) < 1 / 8).cumsum(axis=0).clip(max=WEEKS - 1)
    listed = np.take_along_axis(random.normal(0, 0.07, shape[1:]), spells, axis=0)
    regular = PRICES * np.exp(listed + random.normal(0, 0.03, shape))
    depths = np.array([0, 0.1, 0.2, 0.25]) * random.uniform(0.4, 1.6, (*shape, 1))
    return np.asarray(regular[..., None] * (1 - depths))


def _elasticities(appeal: Floats, prices: Floats) -> pd.DataFrame:
    """Work them out at each level's mean price, with the rivals unpromoted."""
    odds = np.exp(appeal[..., None] + INTERCEPTS + SLOPES * prices)
    rivals = odds[..., :1].sum(axis=1, keepdims=True) - odds[..., :1]
    shares = odds / (1 + odds + rivals)
    truth = (shares * SLOPES * prices * (1 - shares)).sum(axis=0) / shares.sum(axis=0)
    keys = pd.MultiIndex.from_product([BRANDS, LEVELS], names=["product", "promotion"])
    return keys.to_frame(index=False).assign(truth=truth.ravel())
