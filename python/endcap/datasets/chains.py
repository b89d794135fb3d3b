"""Simulated chain totals split by promotion, at the sizes of Tenn's ice cream data."""

from itertools import product
from typing import Literal

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.data import read_sales
from endcap.data.prepare.promotions import LEVELS
from endcap.datasets.simulation import Simulation, letters
from endcap.errors import SpecificationError, check_choice, check_count
from endcap.kernels.execution import Execution
from endcap.kernels.promotion.records import Copula, PromotionDemand, Weeks
from endcap.kernels.promotion.shares import check_rho, log_shares
from endcap.models.promotion_logit.demand import taste_draws

# Tenn's Table 2, by level; the first spread is the price coefficient's.
_INTERCEPTS = np.array([0, 0.60, 0.83, 2.40])
_PRICE_EFFECTS = np.array([-0.61, -0.79, -1.13, -1.34])
_SPREADS = np.array([0.13, 1.01, 1.71, 1.22])
# Tables 1 and 3, by brand and promotion: the share of stores over all weeks, the share in the
# weeks that have it, and the price against the unpromoted one.
_STORES = np.array([[0.4, 6.5, 0.5], [0.6, 10.6, 1.2], [0.3, 9.6, 0.9], [0.2, 6.2, 0.5]]) / 100
_REACH = np.array([[2.5, 69.9, 8.9], [4.9, 87, 12.6], [2.3, 78.5, 11.1], [5.6, 89.9, 12]]) / 100
_DEPTHS = np.array([[0.89, 0.74, 0.73], [0.9, 0.71, 0.7], [0.91, 0.75, 0.76], [0.91, 0.68, 0.66]])
# The paper withholds these; they are near what its elasticities imply.
_PRICES, _SHARES = np.array([2.95, 2.85, 2.75, 3.05]), np.array([0.036, 0.014, 0.03, 0.005])
_BRAND_SPREAD, _DRAWS = 0.5, 2000


def simulate_chains(
    *,
    brands: int = 4,
    markets: int = 11,
    periods: int = 80,
    rho: float = 0.5,
    random: bool = True,
    errors: Literal["sales", "utility"] = "sales",
    noise: float = 0.2,
    price_zones: int = 1,
    zone_spread: float = 0.15,
    seed: int | None = 0,
) -> Simulation:
    """Simulate chains' sales by promotion, calibrated to Tables 1 to 3 of Tenn's paper.

    Parameters
    ----------
    brands, markets, periods : int
        The panel's size. Beyond four, the brands' settings repeat.
    rho : float
        How far brands are promoted in the same stores.
    random : bool
        Whether tastes differ, independently, for brands, price and promotions.
    errors : {"sales", "utility"}
        Where the errors enter. Those in log sales are larger where few stores promote.
    noise : float
        Their standard deviation, for a brand at one level in all stores.
    price_zones : int
        Split each chain into equal zones with prices of their own, which the totals hide.
    zone_spread : float
        The standard deviation of the zones' log prices.
    seed : int or None

    Returns
    -------
    Simulation
        Its truth is indexed like ``PromotionLogit(...).fit().params``. The market size is in
        ``traffic``.

    Examples
    --------
    >>> ec.datasets.simulate_chains(markets=2).truth.loc["price[none]", "truth"].item()
    -0.61
    """
    check_choice("errors", errors, ("sales", "utility"))
    if not (noise >= 0 and zone_spread >= 0):
        raise SpecificationError("noise and zone_spread must not be negative.")
    count, zones = check_count("brands", brands, 1), check_count("price_zones", price_zones, 1)
    shape = check_count("markets", markets, 1), check_count("periods", periods, 1), count
    generator, like = np.random.default_rng(seed), np.arange(count) % 4

    shares = _store_shares(generator, shape)
    regular = _PRICES[like] * np.exp(generator.normal(0, 0.07, shape))
    depths = np.insert(_DEPTHS[like] * np.exp(generator.normal(0, 0.1, (*shape, 3))), 0, 1, axis=-1)
    market, period, brand, level = np.nonzero(shares)
    prices, acv = (regular[..., None] * depths)[shares > 0], shares[shares > 0]
    effects = np.log(_SHARES[like] * min(4 / count, 1)) - _PRICE_EFFECTS[0] * _PRICES[like]
    effects = effects + generator.normal(0, 0.25, (shape[0], count))
    shocks = noise * generator.standard_normal(len(acv))
    utilities = effects[market, brand] + _INTERCEPTS[level] + shocks * (errors == "utility")

    execution = Execution.of(None, "native", False)
    spreads = np.append(_SPREADS, np.full(count, _BRAND_SPREAD))
    normals = (
        taste_draws(len(spreads), _DRAWS, 0, execution) if random else np.zeros((4 + count, 1))
    )
    brand_offsets = np.append(0, (shares > 0).sum(axis=-1).cumsum())
    layout = np.arange(0, len(brand_offsets), count), brand_offsets, 4 + brand[brand_offsets[:-1]]
    tastes = spreads[:, None] * normals, normals, np.empty((0, 2), np.int64), Copula(check_rho(rho))
    sold, revenue = np.zeros((2, len(acv)))
    for _ in range(zones):
        scatter = zone_spread * (zones > 1)
        paid = (
            prices
            * np.exp(generator.normal(-(scatter**2) / 2, scatter, shape))[market, period, brand]
        )
        weeks = Weeks(*layout, acv, np.column_stack([paid, np.eye(4)[level, 1:]]))
        demand = PromotionDemand(weeks, utilities + _PRICE_EFFECTS[level] * paid, *tastes)
        in_zone = np.exp(log_shares(demand, execution)) / zones
        sold, revenue = sold + in_zone, revenue + in_zone * paid

    traffic = generator.uniform(50_000, 200_000, shape[0]).round()[market]
    measured = np.exp(shocks * np.exp(1 - acv)) if errors == "sales" else 1
    chains, names = [f"chain {m + 1:02}" for m in range(shape[0])], letters(count)
    frame = pd.DataFrame(
        {
            "market": np.array(chains)[market],
            "period": period + 1,
            "product": np.array(names)[brand],
            "brand": np.array(names)[brand],
            "promotion": np.array(LEVELS)[level],
            "acv": acv,
            "units": traffic * sold * measured,
            "price": revenue / sold,
            "traffic": traffic,
        }
    )
    return Simulation(read_sales(frame), _truth(effects, chains, names, rho, random))


def _store_shares(generator: np.random.Generator, shape: tuple[int, int, int]) -> Floats:
    """Draw the share of stores at each level, (markets, periods, brands, 4)."""
    like = np.arange(shape[2]) % 4
    chance, reach = (_STORES / _REACH)[like], _REACH[like]
    held = generator.random((*shape, 3)) < chance
    # Feature and display together come only in weeks with a feature.
    held[..., 2] = held[..., 1] & (generator.random(shape) < chance[:, 2] / chance[:, 1])
    promoted = held * generator.beta(8 * reach, 8 * (1 - reach), (*shape, 3)).clip(min=0.005)
    promoted /= promoted.sum(axis=-1, keepdims=True).clip(min=1)
    shares = np.insert(promoted, 0, 1 - promoted.sum(axis=-1), axis=-1)
    shares[shares < 0.002] = 0
    return np.asarray(shares / shares.sum(axis=-1, keepdims=True))


def _truth(
    effects: Floats, chains: list[str], brands: list[str], rho: float, random: bool
) -> pd.DataFrame:
    promotions = [f"promotion[{level}]" for level in LEVELS[1:]]
    values = dict(zip(promotions, _INTERCEPTS[1:], strict=True))
    values |= {f"price[{level}]": _PRICE_EFFECTS[m] for m, level in enumerate(LEVELS)}
    for (chain, brand), effect in zip(product(chains, brands), effects.flat, strict=True):
        values[f"brand[{brand}, {chain}]" if chains[1:] else f"brand[{brand}]"] = effect
    if random:
        values |= {
            f"sd.{name}": sd for name, sd in zip(["price", *promotions], _SPREADS, strict=True)
        }
        values |= {f"sd.brand[{brand}]": _BRAND_SPREAD for brand in brands}
    return pd.Series(values | {"rho": rho}, name="truth").rename_axis("parameter").to_frame()
