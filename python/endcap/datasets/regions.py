"""A simulated category in several regions, where retailers list what sells."""

import numpy as np
import pandas as pd

from endcap._arrays import Floats, Integers
from endcap.data import read_sales
from endcap.datasets.simulation import Simulation, letters
from endcap.errors import SpecificationError, check_count

_BURN_IN = 12
_TIERS = ("value", "mid", "premium")
_PERSISTENCE, _FOLLOWING = 0.75, 0.05  # of distribution on last month's, and on last month's sales
_NOISE, _LISTING_NOISE, _SHARED = 0.08, 0.06, 0.2
_LIFT = 0.12  # of an initiative, on average


def simulate_regions(
    *,
    products: int = 9,
    markets: int = 6,
    periods: int = 60,
    endogeneity: float = 0.6,
    neighbours: float = 0.0,
    diversion: float = 0.0,
    seed: int | None = 0,
) -> Simulation:
    """Simulate monthly sales of three brands in up to three tiers, with endogenous distribution.

    Sales are linear in the drivers. Their effects differ by product and by region, regions differ
    a hundredfold in size, and a fifth of the variance of a product's demand shocks is national.

    Parameters
    ----------
    products, markets, periods : int
        The panel's size.
    endogeneity : float
        The correlation between a month's shocks to demand and to distribution.
    neighbours : float
        The mean elasticity to the price index of each neighbouring tier.
    diversion : float
        The share of sales that a product loses if its tier's other products double their
        distribution. Their initiatives cost it that share of an initiative's mean lift.
    seed : int or None

    Returns
    -------
    Simulation
        Its truth has the keys of ``TierModel(...).fit().elasticities()``, and a column ``market``
        that is empty in the national rows.

    Examples
    --------
    >>> ec.datasets.simulate_regions(products=4, markets=2, periods=24).sales.frame.shape
    (192, 11)
    """
    count, markets = check_count("products", products, 1), check_count("markets", markets, 1)
    periods = check_count("periods", periods, 1)
    if not -1 <= endogeneity <= 1:
        raise SpecificationError(f"endogeneity must lie between -1 and 1, not {endogeneity!r}.")
    random = np.random.default_rng(seed)
    shape = _BURN_IN + periods, markets, count
    tier = np.arange(count) * min(3, max(count // 2, 1)) // count

    def varying(mean: float, spread: float) -> Floats:
        parts = random.standard_normal(count) + random.standard_normal(shape[1:])
        return np.asarray(mean + spread * parts / np.sqrt(2))

    def partly_national(share: float) -> Floats:
        national = np.sqrt(share) * random.standard_normal((shape[0], 1, count))
        return np.asarray(national + np.sqrt(1 - share) * random.standard_normal(shape))

    usual_price = (2 + tier) * random.uniform(0.95, 1.05, count)
    price = (usual_price * (1 + 0.05 * partly_national(0.5))).round(2)
    size = np.geomspace(500, 50_000, markets)[:, None] * random.lognormal(0, 0.4, shape[1:])
    initiative = np.broadcast_to(random.random((shape[0], 1, count)) < 0.12, shape).astype(float)

    slopes = varying(-2, 0.35)[..., None] * np.eye(count)  # (markets, product, cause)
    for step, mean in ((0, 0.6), (-1, neighbours), (1, neighbours)):
        slopes += varying(mean, mean / 4)[..., None] * _shares(tier, step, size * usual_price)
    losses = diversion * _shares(tier, 0, size * usual_price)
    season = np.sin(np.arange(shape[0]) * np.pi / 6)[:, None, None]
    pull = np.einsum("mjc,tmc->tmj", slopes, price / usual_price - 1)
    demand = partly_national(_SHARED)
    pull += varying(_LIFT, 0.04) * initiative + varying(0.08, 0.02) * season + _NOISE * demand
    pull -= _LIFT * np.einsum("mjc,tmc->tmj", losses, initiative)

    listing = endogeneity * demand + np.sqrt(1 - endogeneity**2) * random.standard_normal(shape)
    reach, usual_reach = varying(0.9, 0.2), random.uniform(0.45, 0.7, shape[1:])
    spread, sales = np.zeros(shape), np.zeros(shape)  # as shares above their usual levels
    for t in range(1, shape[0]):
        spread[t] = _PERSISTENCE * spread[t - 1] + _FOLLOWING * sales[t - 1]
        spread[t] = (spread[t] + _LISTING_NOISE * listing[t]).clip(-0.9, 1 / usual_reach - 1)
        sales[t] = pull[t] + reach * spread[t] - np.einsum("mjc,mc->mj", losses, spread[t])

    months = pd.date_range("2021-01-01", periods=periods, freq="MS")
    names, regions = letters(count), [f"R{market + 1:02}" for market in range(markets)]
    columns = {
        "units": (size * (1 + sales)).clip(min=0).round(),
        "price": price,
        "cost": np.broadcast_to((0.55 * usual_price).round(2), shape),
        "distribution": (usual_reach * (1 + spread)).clip(max=1),
        "brand": np.broadcast_to([f"Brand {j % 3 + 1}" for j in range(count)], shape),
        "tier": np.broadcast_to(np.array(_TIERS)[tier], shape),
        "initiative": initiative,
    }
    kept = {name: values[_BURN_IN:] for name, values in columns.items()}
    keys = pd.MultiIndex.from_product(
        [months, regions, names], names=["period", "market", "product"]
    )
    frame = pd.DataFrame({name: values.ravel() for name, values in kept.items()}, keys)

    by_price = size[..., None] * slopes * (kept["price"] / usual_price).sum(axis=0)[:, None]
    by_reach = size[..., None] * (reach[..., None] * np.eye(count) - losses)
    by_reach *= (kept["distribution"].sum(axis=0) / usual_reach)[:, None]
    truth = _truth(np.dstack([by_price, by_reach]), kept["units"].sum(axis=0), regions, names)
    return Simulation(read_sales(frame.reset_index()), truth)


def _shares(tier: Integers, step: int, revenue: Floats) -> Floats:
    """Return each rival's share (markets, product, rival) of the tier so many steps away."""
    parts = (tier - tier[:, None] == step) * (1 - np.eye(len(tier))) * revenue[:, None]
    return np.asarray(parts / parts.sum(axis=2, keepdims=True).clip(min=1e-300))


def _truth(effects: Floats, units: Floats, regions: list[str], names: list[str]) -> pd.DataFrame:
    """Tabulate effects (markets, products, causes) over units: prices, then distributions."""
    national = effects.sum(axis=0) / units.sum(axis=0)[:, None]
    values = np.concatenate([national[None], effects / units[..., None]])
    market, product, cause = np.nonzero(values)
    is_price, labels = cause < len(names), np.array(names)
    columns = {
        "product": labels[product],
        "with_respect_to": labels[cause % len(names)],
        "driver": np.where(is_price, "price", "distribution"),
        "horizon": "immediate",
        "market": np.array([None, *regions])[market],
        "truth": values[market, product, cause],
    }
    return pd.DataFrame(columns)
