"""The history's series as N cross-sections, each a product in a market, and as each other's rivals.

A market is a shelf, and a product has the same slot in all of them.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats
from endcap.core.history import History
from endcap.core.inputs import GROUPS
from endcap.data import SalesPanel

SALES, DISTRIBUTION = "units", "distribution"


def history_of(sales: SalesPanel, names: Sequence[str]) -> History:
    """Lay out some columns. A product has the same brand, tier and category in every market."""
    history = History.of(sales.frame, sales.calendar, names)
    series = history.series
    if lacking := [name for name in GROUPS if name in series and series[name].hasnans]:
        labels = series.groupby("product")[lacking].transform("first")
        return replace(history, series=series.assign(**labels))
    return history


def section_names(history: History) -> tuple[str, ...]:
    """Return what messages call the cross-sections."""
    products, markets = (history.series[key].tolist() for key in ("product", "market"))
    return tuple(map("{} in {}".format, products, markets))


def section_keys(history: History) -> pd.DataFrame:
    """Return each cross-section's ``product`` and ``market``."""
    return history.series[["product", "market"]]


def column(history: History, name: str) -> Floats:
    """Return a column as (N, T)."""
    markets, products = history.places
    return history.columns[name][markets, :, products]


def stocked(history: History) -> Flags:
    """Mark when each product can be bought (markets, T + 1, products), with the future last."""
    return np.asarray(history.stocked & (history.standing(DISTRIBUTION) != 0))


def as_met(driver: str, values: Floats, on_sale: Flags) -> Floats:
    """Return a driver as rivals meet it: off the shelf, all but the price are zero."""
    known = ~np.isnan(values)
    return np.where(known if driver == "price" else known & on_sale, values, 0.0)


def past_shelves(history: History, driver: str) -> Floats:
    """Return a driver (markets, T, products) as rivals met it, with its gaps filled."""
    values = history.columns[driver]
    filled = np.where(np.isnan(values), history.standing(driver)[:, :-1], values)
    return as_met(driver, filled, stocked(history)[:, :-1])
