"""Simulated categories whose price effects depend on their brands' characteristics."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.data import Calendar, read_sales
from endcap.datasets.simulation import Simulation, letters
from endcap.errors import check_count
from endcap.models.hierarchical_ecm.characteristics import measure
from endcap.models.hierarchical_ecm.system_history import SystemHistory

_EFFECTS = (
    ("promo_price", "immediate"),
    ("promo_price", "cumulative"),
    ("regular_price", "immediate"),
    ("regular_price", "long_run"),
)
# The posterior means in Table 2 of Fok, Paap, Horváth and Franses, in the order of those effects.
_COEFFICIENTS = {
    "const": (-2.291, -1.907, -0.542, -0.826),
    "budget_share": (-0.232, -0.191, 0.291, -0.259),
    "utilitarian": (-0.090, 0.131, -1.017, 0.503),
    "perishability": (0.145, -0.006, -0.723, 0.273),
    "market_concentration": (-0.068, -0.193, 0.163, -0.173),
    "price_dispersion": (0.271, 0.224, 0.760, -0.308),
    "promotion_frequency": (-0.051, -0.118, 0.569, -0.374),
    "promotion_depth": (-0.234, -0.186, -0.198, -0.167),
    "feature_frequency": (-0.317, -0.116, -0.007, 0.047),
    "display_frequency": (0.094, -0.033, 0.697, 0.120),
    "relative_promotion_frequency": (0.152, 0.221, -0.481, 0.247),
    "relative_promotion_depth": (-0.111, -0.126, 0.125, 0.117),
    "relative_feature_frequency": (0.030, 0.045, 0.035, -0.058),
    "relative_display_frequency": (-0.169, -0.181, -0.266, -0.105),
    "brand_size": (0.162, 0.178, -0.319, 0.030),
    "price_segment": (-0.183, -0.082, 0.121, 0.029),
}
_SPREADS = 0.55, 0.6, 1.5, 0.9  # not in the paper; these give about its constants' errors
_SUPPORT_LIFTS = {"feature": (0.25, 0.2), "display": (0.35, 0.3)}  # immediate and cumulative
_NOISE, _SEASONAL_SWING, _BURN_IN = 0.2, 0.08, 30
# Sales move the shares that are among the moderators, so the two are solved for in turns.
_ROUNDS = 4


@dataclass(frozen=True, eq=False)
class CategorySimulation(Simulation):
    """A `Simulation` with ``params``: the true second level, by the names in a fit's ``params``."""

    params: pd.Series


def simulate_categories(
    *, categories: int = 25, brands: int = 4, periods: int = 390, seed: int | None = 0
) -> CategorySimulation:
    """Simulate a chain's weekly sales from the hierarchical error-correction model.

    The default size and the second level are those of Table 2 in Fok, Paap, Horváth and Franses,
    "A Hierarchical Bayes Error Correction Model to Explain Dynamic Effects of Price Changes". The
    sales have mild seasons, and columns ``utilitarian`` and ``perishability``.

    Parameters
    ----------
    categories, brands, periods : int
        The panel's size, with that many brands in each category.
    seed : int or None

    Returns
    -------
    CategorySimulation
        Its truth has the keys of ``HierarchicalECM(...).fit().elasticities()``.

    Examples
    --------
    >>> ec.datasets.simulate_categories(categories=2, brands=3, periods=52).sales.frame.shape
    (312, 12)
    """
    count, size = check_count("categories", categories, 1), check_count("brands", brands, 1)
    periods, random = check_count("periods", periods, 1), np.random.default_rng(seed)
    mix = _marketing(random, (count, _BURN_IN + periods, size))
    kept = {name: values[:, _BURN_IN:] for name, values in mix.items()}
    names = np.array([f"{c + 1:0{len(str(count))}}" for c in range(count)]).repeat(size).tolist()
    labels = pd.DataFrame({"market": "all", "category": [f"category {name}" for name in names]})
    labels["product"] = [
        f"{n}{letter}" for n, letter in zip(names, letters(size) * count, strict=True)
    ]
    labels["shelf"], labels["slot"] = np.divmod(np.arange(count * size), size)
    judged = {
        n: random.integers(0, 3, count).repeat(size) / 2 for n in ("utilitarian", "perishability")
    }

    rivals = (1 - np.eye(size)) / max(size - 1, 1)
    cross = random.normal(0.7, 0.3, (2, count, size, size)) * rivals
    memory = random.uniform(0.15, 0.55, (count, size, 1)) * np.eye(size)
    memory += random.uniform(-0.15, 0.15, memory.shape) * rivals
    shocks = _shocks(random, mix["price"].shape)
    levels = np.exp(random.normal(7, 0.5, (count, 1, 1)) + random.normal(0, 0.5, (count, 1, size)))
    departures = random.normal(0, _SPREADS, (count * size, len(_EFFECTS)))

    coefficients, units = (
        pd.DataFrame(_COEFFICIENTS).T,
        np.broadcast_to(levels, kept["price"].shape),
    )
    for _ in range(_ROUNDS):
        history = SystemHistory(Calendar(0, 1, "number"), 0, labels, kept | {"units": units})
        table = measure(history, np.ones((count, periods), bool)).assign(**judged)
        scores = ((table - table.mean()) / table.std(ddof=0).where(lambda x: x > 1e-9)).fillna(0)
        own = scores.assign(const=1.0)[coefficients.index].to_numpy() @ coefficients.to_numpy()
        effects = (own + departures).T.reshape(-1, count, size, 1) * np.eye(size)
        effects[:2] += cross
        relative = np.exp(_log_sales(mix, effects, memory, shocks))[:, _BURN_IN:]
        units = (levels * relative / relative.mean(axis=1, keepdims=True)).round().clip(min=1)

    frame = labels[["category", "product"]].assign(**judged).loc[labels.index.repeat(periods)]
    frame["period"] = np.tile(pd.date_range("2017-01-07", periods=periods, freq="7D"), len(labels))
    frame = frame.assign(**{name: x.mT.ravel() for name, x in (kept | {"units": units}).items()})
    sales = read_sales(frame.reset_index(drop=True))
    return CategorySimulation(sales, _true_elasticities(labels, effects), _true_params())


def _marketing(random: np.random.Generator, shape: tuple[int, int, int]) -> dict[str, Floats]:
    """Give each category its own habits of pricing, and each brand its own version of them."""
    count, _, size = shape

    def habit(low: float, high: float) -> Floats:
        return random.uniform(low, high, (count, 1, 1)) * random.uniform(0.6, 1.4, (count, 1, size))

    base = random.normal(1.2, 0.3, (count, 1, 1)) + habit(0.05, 0.35) * random.normal(
        size=(count, 1, size)
    )
    steps = (random.random(shape) < 0.03) * random.normal(0, 0.04, shape)
    regular = np.exp(base + steps.cumsum(axis=1)).round(2)
    cut = random.random(shape) < habit(0.08, 0.3)
    price = (regular * (1 - cut * habit(0.12, 0.28) * random.uniform(0.6, 1.4, shape))).round(2)
    mix = {"price": price, "regular_price": regular}
    for name in _SUPPORT_LIFTS:
        chance = habit(0.1, 0.6) * np.where(cut, 1, 0.15)
        mix[name] = ((random.random(shape) < chance) * random.uniform(0.3, 1, shape)).round(2)
    return mix


def _shocks(random: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """Return errors that a category's brands partly share, plus a yearly wave."""
    count, periods, _ = shape
    noise = 0.5 * random.standard_normal((count, periods, 1)) + 0.87 * random.standard_normal(shape)
    years = np.arange(periods)[:, None] * 7 / 365.25 + random.random((count, 1, 1))
    swings = _SEASONAL_SWING * random.random((count, 1, 1))
    return np.asarray(_NOISE * noise + swings * np.sin(2 * np.pi * years))


def _log_sales(mix: dict[str, Floats], effects: Floats, memory: Floats, shocks: Floats) -> Floats:
    index, regular = np.log(mix["price"] / mix["regular_price"]), np.log(mix["regular_price"])
    immediate, total = (
        index @ effects[h].mT
        + (regular - regular[:, :1]) @ effects[2 + h].mT
        + sum(lifts[h] * mix[name] for name, lifts in _SUPPORT_LIFTS.items())
        for h in (0, 1)
    )
    sales = total.copy()
    for t in range(1, sales.shape[1]):
        distance = (sales[:, t - 1] - total[:, t - 1])[..., None]
        change = immediate[:, t] - immediate[:, t - 1] + shocks[:, t]
        sales[:, t] = total[:, t - 1] + change + (memory @ distance)[..., 0]
    return np.asarray(sales)


def _true_elasticities(labels: pd.DataFrame, effects: Floats) -> pd.DataFrame:
    size = effects.shape[-1]
    categories, products = labels["category"].tolist(), labels["product"].tolist()
    rows = [
        (categories[c * size], products[c * size + i], products[c * size + j], *_EFFECTS[e], value)
        for (c, i, e, j), value in np.ndenumerate(effects.transpose(1, 2, 0, 3))
        if i == j or _EFFECTS[e][0] == "promo_price"
    ]
    keys = ["category", "product", "with_respect_to", "driver", "horizon"]
    return pd.DataFrame(rows, columns=[*keys, "truth"])


def _true_params() -> pd.Series:
    names = [".".join(effect) for effect in _EFFECTS]
    values = {
        f"{name}[{term}]": row[e]
        for e, name in enumerate(names)
        for term, row in _COEFFICIENTS.items()
    }
    values |= {f"sd.{name}": spread for name, spread in zip(names, _SPREADS, strict=True)}
    values |= {
        f"corr.{name}": 0.0 for name in ("immediate", "dynamic", "promo_price", "regular_price")
    }
    return pd.Series(values, name="truth").rename_axis("parameter")
