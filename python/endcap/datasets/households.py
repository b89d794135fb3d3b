"""Simulated store sales with a panel of the stores' households, where prices follow demand."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.data import read_sales
from endcap.data.trips import TripPanel, read_trips
from endcap.datasets.simulation import Simulation, letters
from endcap.errors import SpecificationError, check_count
from endcap.estimators.mixed_logit.draws import shared_draws
from endcap.kernels.choice.market_demand import expected_units
from endcap.kernels.choice.records import MarketDemand
from endcap.kernels.execution import Execution

_BRANDS = {"Aster": 0.6, "Birch": 0.0, "Cedar": 0.3, "Dahlia": -0.3, "Elm": -0.1}
_FORMS = {"liquid": 0.0, "sheets": -0.5}
_SIZES = {"large": 0.0, "medium": 0.3, "small": 0.2}
_DISPLAY, _SHOCK = 0.4, 0.35
_PRICE, _LOG_PRICE = (-0.8, 0.15), (-3.0, 0.8)  # mean and spread
_QUANTITY_SCALE = 8.0
_TRAFFIC, _POPULATION_DRAWS = 200_000, 8192


@dataclass(frozen=True, eq=False)
class HouseholdSimulation(Simulation):
    """Simulated sales and trips. The truth is indexed by the model's parameter names.

    Attributes
    ----------
    trips : TripPanel
    options : dict
        The options with which `HouseholdStoreLogit` is the model behind the data.
    """

    trips: TripPanel
    options: dict[str, Any]


def simulate_households(
    *,
    products: int = 25,
    periods: int = 82,
    households: int = 657,
    trips: int = 31_544,
    markets: int = 1,
    purchase_rate: float = 0.05,
    endogeneity: float = 0.6,
    brand_spread: float = 1.0,
    quantities: bool = False,
    seed: int | None = 0,
) -> HouseholdSimulation:
    """Simulate a retailer who raises prices when demand is high, and its loyalty-card holders.

    The default sizes are those of Chintagunta and Dubé's fabric softeners. Products have a
    ``brand``, a ``form`` and a ``size``; ``cost`` and ``freight`` move prices but not demand.

    Parameters
    ----------
    products, periods, households, trips, markets : int
        The sizes. Each household shops in one market.
    purchase_rate : float
        The share of trips that buy in the category.
    endogeneity : float
        The rise in price for each unit of utility that the retailer sees and the data do not show.
    brand_spread : float
        The standard deviation of the taste for each brand. Price sensitivity always varies.
    quantities : bool
        Whether trips buy several packs, with utility linear in the log of price.
    seed : int or None

    Examples
    --------
    >>> ec.datasets.simulate_households(products=6, periods=20, trips=2000).sales.frame.shape
    (120, 13)
    """
    sizes = {"products": products, "periods": periods, "households": households, "markets": markets}
    for name, value in (sizes | {"trips": trips}).items():
        check_count(name, value, 1)
    if not 0 < purchase_rate < 1 or not brand_spread >= 0 or not abs(endogeneity) <= 2:
        raise SpecificationError(
            "purchase_rate must lie between 0 and 1, endogeneity between -2 and 2, and "
            "brand_spread must not be negative."
        )
    random = np.random.default_rng(seed)
    frame, shocks = _shelves(markets, periods, products, endogeneity, random)
    brands = sorted(frame["brand"].unique())
    prices = frame["price"].to_numpy()
    paid = np.log(prices / prices.mean()) if quantities else prices
    slope, spread = _LOG_PRICE if quantities else _PRICE
    features = np.column_stack([paid, *(frame["brand"] == brand for brand in brands)])
    spreads = np.array([spread, *[brand_spread] * len(brands)])[:, None]

    effects = {"brand": _BRANDS, "form": _FORMS, "size": _SIZES}
    # With few products, a further attribute would only repeat the first.
    attributes = list(effects)[: 1 + (products >= 6) + (products >= 12)]
    utilities = slope * paid + _DISPLAY * frame["display"].to_numpy() + shocks
    utilities += sum(frame[name].map(effects[name]).to_numpy() for name in attributes)
    normals, weights = shared_draws(len(spreads), _POPULATION_DRAWS, 1)
    population = MarketDemand(
        products * np.arange(markets * periods + 1),
        utilities,
        features,
        spreads * normals,
        weights,
        prices / _QUANTITY_SCALE,
        "none",
        np.empty((0, _POPULATION_DRAWS)),
    )
    level = _level_for(population, purchase_rate)
    population = population._replace(
        mean_utilities=utilities + level, quantities="packs" if quantities else "none"
    )
    frame["units"] = (frame["traffic"] * expected_units(population, Execution())).round()

    truth = {f"brand[{brand}]": _BRANDS[brand] + level for brand in brands}
    for name in attributes[1:]:
        truth |= {f"{name}[{label}]": effect for label, effect in list(effects[name].items())[1:]}
    truth |= {"price": slope, "display": _DISPLAY, "sd.price": spread}
    truth |= {f"sd.brand[{brand}]": brand_spread for brand in brands if brand_spread}
    truth |= {"quantity_scale": _QUANTITY_SCALE} if quantities else {}
    options = {
        "attributes": tuple(attributes),
        "drivers": ("price", "display"),
        "random": ("price", "brand") if brand_spread else ("price",),
        "quantities": quantities,
    }
    tastes = spreads * random.normal(size=(len(spreads), households))
    return HouseholdSimulation(
        read_sales(frame),
        pd.Series(truth, name="truth").rename_axis("parameter").to_frame(),
        read_trips(_trips(frame, population, tastes, trips, random)),
        options,
    )


def _shelves(
    markets: int, periods: int, products: int, endogeneity: float, random: np.random.Generator
) -> tuple[pd.DataFrame, Floats]:
    """Return what is on offer by market, period and product, and the shocks to its utility."""
    shape = markets, periods, products
    market, period, product = np.indices(shape).reshape(3, -1)
    shocks = _SHOCK * (0.9**0.5 * random.normal(size=shape))
    shocks += _SHOCK * 0.1**0.5 * random.normal(size=(periods, 1))
    cost = (random.uniform(4, 5.5, products) + random.uniform(-0.7, 0.7, shape)).round(2)
    freight = random.uniform(0.1, 0.7, shape).round(2)
    price = 1.1 * cost + freight + endogeneity * shocks + random.normal(0, 0.15, shape)
    brands = min(len(_BRANDS), max(1, products // 2))
    columns = {
        "market": np.char.zfill((market + 1).astype(str), 3),
        "period": period + 1,
        "product": np.array(letters(products))[product],
        "price": price.round(2).clip(min=0.5).ravel(),
        "cost": cost.ravel(),
        "freight": freight.ravel(),
        "display": (random.random(len(product)) < 0.1).astype(float),
        "traffic": random.normal(_TRAFFIC, 5000, shape[:2]).round().repeat(products),
        "brand": np.array(list(_BRANDS))[product % brands],
        "form": np.array(list(_FORMS))[product // brands % 2],
        "size": np.array(list(_SIZES))[product % 3],
    }
    return pd.DataFrame(columns), shocks.ravel()


def _level_for(population: MarketDemand, purchase_rate: float) -> float:
    """Return about what must be added to all utilities for this share of trips to buy."""
    few = 256
    rough = population._replace(
        tastes=population.tastes[:, :few],
        weights=population.weights[:few] / population.weights[:few].sum(),
        taste_utilities=np.empty((0, few)),
    )
    level = 0.0
    for _ in range(8):
        demand = rough._replace(mean_utilities=rough.mean_utilities + level)
        rate = expected_units(demand, Execution()).sum() / (len(rough.offsets) - 1)
        level += np.log(purchase_rate / (1 - purchase_rate) * (1 - rate) / rate)
    return round(float(level), 2)


def _trips(
    frame: pd.DataFrame,
    population: MarketDemand,
    tastes: Floats,
    count: int,
    random: np.random.Generator,
) -> pd.DataFrame:
    """Let each trip draw its own errors and take the best offer, if that beats buying nothing."""
    markets, periods, products = (frame[key].nunique() for key in ("market", "period", "product"))
    households = tastes.shape[1]
    home = random.integers(households, size=count)
    home[:households] = np.arange(households)[:count]
    first = products * (home % markets * periods + random.integers(periods, size=count))
    cells = first[:, None] + np.arange(products)
    utilities = population.mean_utilities[cells] + random.gumbel(size=cells.shape)
    for feature, taste in zip(population.features.T, tastes, strict=True):
        utilities += feature[cells] * taste[home, None]
    best = first + utilities.argmax(axis=1)
    surplus = (utilities.max(axis=1) - random.gumbel(size=count)).clip(min=0)
    packs = surplus / population.steps[best] if population.quantities == "packs" else surplus > 0
    trips: pd.DataFrame = frame.loc[best, ["period", "market", "product"]].reset_index(drop=True)
    return trips.assign(
        household=home + 1,
        trip=np.arange(count) + 1,
        product=trips["product"].where(surplus > 0),
        quantity=np.ceil(packs.astype(float)),
    )
