"""`HierarchicalECM` on sales that break its assumptions, from a generator that shares no code.

Demand is a distributed lag, and no error-correction model: a discount's dip lasts one week however
long the shocks do. Promotions and regular prices are mostly the chain's, and so the same in stores.
"""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import endcap as ec
from bench.harness import Table
from bench.studies._robustness import COVERAGE, DESIGNS, WEEKS, Faults, robustness

EFFECTS = [
    ("promo_price", "immediate"),
    ("promo_price", "cumulative"),
    ("regular_price", "immediate"),
    ("regular_price", "long_run"),
]
KEYS = ["market", "category", "product"]
NOISE, CROSS, DISPLAY_LIFT = 0.2, 0.3, 0.3
RUN = {"draws": 300, "warmup": 100, "chains": 2, "thin": 1, "threads": 1, "progress": False}


def run() -> Iterator[Table]:
    """Yield each study."""
    causes = {"trend": ["trend_or_break"], "all of them": ["trend_or_break"]}
    yield robustness("HierarchicalECM", trial, 12, causes)
    yield brand_level(panels=12)


def simulate(
    faults: Faults, seed: int, markets: int = 3, categories: int = 6, brands: int = 3
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the sales, and each product's own elasticities in each market."""
    random = np.random.default_rng(seed)
    parts = [_category(faults, random, markets, brands, f"c{c}") for c in range(categories)]
    sales, truth = (pd.concat(tables, ignore_index=True) for tables in zip(*parts, strict=True))
    return faults.recorded(random, sales), truth


def trial(faults: Faults, seed: int) -> tuple[Any, pd.DataFrame]:
    """Fit the default model, with short chains, to 18 products in 3 stores."""
    sales, truth = simulate(faults, seed)
    return ec.HierarchicalECM(sales).fit(seed=seed, **RUN), truth


def brand_level(panels: int) -> Table:
    """Score products' means and null moderators, where 12 products sell in 20 stores."""
    scores = {}
    for design in ("clean", "lasting, shared shocks"):
        found = pd.DataFrame([_brand_scores(DESIGNS[design], seed) for seed in range(panels)])
        scores[design] = found.mean()
    rows = pd.DataFrame(scores)
    nulls = rows.index.str.startswith("null")
    met = rows[nulls].max(axis=None) < 0.1 and rows[~nulls].stack().between(*COVERAGE).all()
    target = "under 10% of null moderators significant, and 88% to 99% of elasticities covered"
    return Table(f"12 products in 20 stores: {panels} simulated panels", rows, target, bool(met))


def _brand_scores(faults: Faults, seed: int) -> dict[str, float]:
    sales, truth = simulate(faults, seed, markets=20, categories=4)
    random = np.random.default_rng([seed, 1])
    traits = truth[["market", "product"]].drop_duplicates()
    for key in ("product", "market"):
        codes, labels = pd.factorize(traits[key])
        traits[f"of_{key}"] = random.normal(size=len(labels))[codes]
    with warnings.catch_warnings(action="ignore", category=ec.ConvergenceWarning):
        fit = ec.HierarchicalECM(sales, moderators=(), characteristics=traits).fit(seed=seed, **RUN)

    effects = fit.moderator_effects().query("moderator != 'const'")
    significant = (effects["lower"] * effects["upper"] > 0).groupby(effects["moderator"]).mean()
    scores = {f"null moderator {name}": share for name, share in significant.items()}
    means = truth.groupby(["product", "driver", "horizon"], as_index=False)["truth"].mean()
    for level, table in (
        ("product", means.merge(fit.product_elasticities())),
        ("store", truth.merge(fit.elasticities().query("product == with_respect_to"))),
    ):
        covered = table["truth"].between(table["lower"], table["upper"])
        shares = covered.groupby([table["driver"], table["horizon"]]).mean()
        scores |= {f"{level}: {' '.join(key)}": share for key, share in shares.items()}
    return scores


def _category(
    faults: Faults, random: np.random.Generator, markets: int, brands: int, name: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    shape = markets, WEEKS, brands

    def effect(mean: float, spread: float) -> np.ndarray:
        by_store = random.normal(size=(markets, 1, 1)) + random.normal(size=(markets, 1, brands))
        return random.normal(mean, spread, brands) + 0.3 * spread * by_store

    immediate, dip = effect(-2.5, 0.5), effect(0.8, 0.3)
    at_once, later = effect(-1.2, 0.4), effect(-0.3, 0.2)

    promoted = (random.random(shape[1:]) < 0.2) & (random.random(shape) < 0.9)
    discount = np.log(1 - promoted * random.uniform(0.1, 0.35, shape[1:]))
    display = 1.0 * (random.random(shape) < np.where(promoted, 0.4, 0.05))
    regular = ((random.random(shape[1:]) < 0.05) * random.normal(0.02, 0.07, shape[1:])).cumsum(0)
    rivals = (discount.sum(axis=2, keepdims=True) - discount) / max(brands - 1, 1)
    logs = (
        random.normal(6, 0.5, (markets, 1, brands))
        + immediate * discount
        + dip * np.pad(discount, ((0, 0), (1, 0), (0, 0)))[:, :-1]
        + at_once * regular
        + later * np.vstack([regular[:1], regular[:-1]])
        + CROSS * rivals
        + DISPLAY_LIFT * display
        + faults.growth()
        + NOISE * faults.shocks(random, markets, brands)
    )

    stores, products = [f"s{m:02}" for m in range(markets)], [f"{name}p{i}" for i in range(brands)]
    weeks = pd.date_range("2022-01-01", periods=WEEKS, freq="7D")
    keys = pd.MultiIndex.from_product(
        [stores, weeks, products], names=["market", "period", "product"]
    )
    shelf = np.broadcast_to(3 * np.exp(regular), shape)
    sales = keys.to_frame(index=False).assign(
        category=name,
        units=np.exp(logs).ravel(),
        price=(shelf * np.exp(discount)).ravel(),
        regular_price=shelf.ravel(),
        display=display.ravel(),
    )
    sales = sales[np.broadcast_to(faults.on_shelf(brands), shape).ravel()]
    series = pd.MultiIndex.from_product([stores, [name], products], names=KEYS).to_frame(
        index=False
    )
    values = immediate, immediate + dip, at_once, at_once + later
    truth = [
        series.assign(driver=driver, horizon=horizon, truth=value.ravel())
        for (driver, horizon), value in zip(EFFECTS, values, strict=True)
    ]
    return sales, pd.concat(truth)
