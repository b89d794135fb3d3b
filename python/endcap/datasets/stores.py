"""A simulated category in a chain of stores."""

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.data import read_sales
from endcap.datasets.simulation import Simulation, letters
from endcap.errors import SpecificationError, check_count

_BURN_IN = 10
_HABIT = 0.3  # of log sales on last week's
_DIP = -0.45  # of last week's own discount, as a share of its immediate effect
_SUPPORT_LIFTS = 0.25, 0.35, 0.55  # feature only, display only and both
_NOISE = 0.2


def simulate_stores(
    *,
    products: int = 3,
    markets: int = 26,
    periods: int = 104,
    shared_shocks: float = 0.2,
    seed: int | None = 0,
) -> Simulation:
    """Simulate weekly store sales with discounts, support, habit and a dip after promotions.

    Parameters
    ----------
    products, markets, periods : int
        The panel's size.
    shared_shocks : float
        The share of the demand shocks' variance that all stores have in common.
    seed : int or None

    Returns
    -------
    Simulation
        Its truth has the keys of ``SalesVAR(...).fit().elasticities()``.

    Examples
    --------
    >>> ec.datasets.simulate_stores(products=2, markets=5, periods=52).sales.frame.shape
    (520, 9)
    """
    count, markets = check_count("products", products, 1), check_count("markets", markets, 1)
    periods = check_count("periods", periods, 1)
    if not 0 <= shared_shocks <= 1:
        raise SpecificationError(f"shared_shocks must lie between 0 and 1, not {shared_shocks!r}.")
    random = np.random.default_rng(seed)
    shape = markets, _BURN_IN + periods, count

    def mostly_chainwide(chance: float) -> Floats:
        chain, own = random.random(shape[1:]), random.random(shape)
        return (np.where(random.random(shape) < 0.7, chain, own) < chance).astype(float)

    steps = mostly_chainwide(0.04) * random.normal(0, 0.06, shape)
    regular = ((2.5 + 0.5 * np.arange(count)) * np.exp(steps.cumsum(axis=1))).round(2)
    cut = mostly_chainwide(0.25)
    price = (regular * (1 - cut * random.uniform(0.1, 0.35, shape))).round(2)
    feature, display = (np.where(cut, mostly_chainwide(0.35), mostly_chainwide(0.06)) for _ in "fd")

    index, support, both = np.log(price / regular), np.maximum(feature, display), feature * display
    drivers = {
        "supported_price": support * index,
        "unsupported_price": (1 - support) * index,
        "regular_price": np.log(regular / regular[0, 0]),
    }
    effects = _immediate_effects(count)
    drift = sum(values @ effects[name] for name, values in drivers.items())
    drift += np.stack([feature - both, display - both, both], -1) @ _SUPPORT_LIFTS
    for name in ("supported_price", "unsupported_price"):
        drift[:, 1:] += _DIP * np.diag(effects[name]) * drivers[name][:, :-1]
    shocks = np.sqrt(shared_shocks) * random.standard_normal(shape[1:])
    shocks = shocks + np.sqrt(1 - shared_shocks) * random.standard_normal(shape)
    log_units = drift + _NOISE * shocks
    for t in range(1, shape[1]):
        log_units[:, t] += _HABIT * log_units[:, t - 1]
    units = np.exp(log_units + random.normal(5.5, 0.4, (markets, 1, count))).round()

    weeks = pd.date_range("2023-01-07", periods=periods, freq="7D")
    stores = [f"{store + 1:03}" for store in range(markets)]
    keys = pd.MultiIndex.from_product([stores, weeks, letters(count)])
    names = "units", "price", "regular_price", "feature", "display"
    kept = (values[:, _BURN_IN:].ravel() for values in (units, price, regular, feature, display))
    frame = pd.DataFrame(dict(zip(names, kept, strict=True)), keys)
    sales = read_sales(frame.reset_index(names=["market", "period", "product"]))
    return Simulation(sales, _true_elasticities(effects))


def _immediate_effects(count: int) -> dict[str, Floats]:
    """Return, by driver, the effect of each row's price on each column's sales."""
    own, rivals = np.diag(1 + 0.2 * (np.arange(count) % 3)), (1 - np.eye(count)) / max(count - 1, 1)
    return {
        "supported_price": -3.0 * own + 0.8 * rivals,
        "unsupported_price": -1.8 * own + 0.4 * rivals,
        "regular_price": -1.0 * own + 0.3 * rivals,
    }


def _true_elasticities(effects: dict[str, Floats]) -> pd.DataFrame:
    names, rows = letters(len(effects["regular_price"])), []
    for j, product in enumerate(names):
        for i, cause in enumerate(names):
            for driver, effect in effects.items():
                lasting = driver == "regular_price"
                total = effect[i, j] * (1 + _DIP * (i == j and not lasting)) / (1 - _HABIT)
                rows.append((product, cause, driver, "immediate", effect[i, j]))
                rows.append(
                    (product, cause, driver, "long_run" if lasting else "cumulative", total)
                )
    return pd.DataFrame(rows, columns=["product", "with_respect_to", "driver", "horizon", "truth"])
