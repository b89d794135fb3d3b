"""The fitted offers as a `History`, which has one row for an item and week, and back again.

Each promotion level has its own columns, such as ``acv[display]`` and ``price[display]``. Beside
them, ``distribution`` is the item's whole ACV, and ``price`` is that at its plainest level ever.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from endcap.core.history import History
from endcap.core.inputs import GROUPS, SUPPORT
from endcap.core.market_size import WEEK
from endcap.data import Calendar
from endcap.data.prepare.promotions import LEVELS
from endcap.models.promotion_logit.offers import ITEM


def at_level(name: str, level: int) -> str:
    """Name a level's column."""
    return f"{name}[{LEVELS[level]}]"


def levels_of(history: History) -> list[int]:
    """List the levels that have columns, as places in `LEVELS`."""
    return [level for level in range(len(LEVELS)) if at_level("acv", level) in history.columns]


def history_of(offers: pd.DataFrame, calendar: Calendar, covariates: Sequence[str]) -> History:
    """Lay out some offers. Those of one item, week and level are pooled by their ACV."""
    items = offers.groupby(ITEM)
    whole = offers.columns.intersection(["market_size", "cost"]).tolist()
    rows = items[[*offers.columns.intersection(list(GROUPS)), *whole]].last().reset_index()
    place = items.ngroup().to_numpy() * len(LEVELS) + offers["level"].to_numpy()

    def totals(values: pd.Series) -> np.ndarray:
        return np.bincount(place, values, len(rows) * len(LEVELS)).reshape(len(rows), -1)

    grids = {name: totals(offers[name]) for name in ("acv", "units")}
    weights, offered = offers["acv"] / grids["acv"].ravel()[place], grids["acv"] > 0
    grids |= {name: totals(weights * offers[name].astype(float)) for name in ("price", *covariates)}
    columns = {
        at_level(name, level): np.where(offered[:, level], grid[:, level], np.nan)
        for name, grid in grids.items()
        for level in np.flatnonzero(offered.any(axis=0)).tolist()
    }
    lowest = pd.Series(offered.argmax(axis=1)).groupby([rows["market"], rows["product"]])
    plainest = np.arange(len(rows)), lowest.transform("min").to_numpy()
    columns["price"] = np.where(offered[plainest], grids["price"][plainest], np.nan)
    columns |= {"units": grids["units"].sum(axis=1), "distribution": grids["acv"].sum(axis=1)}
    rows = rows.assign(period=calendar.periods(rows["time"]), **columns)
    return History.of(rows, calendar, [*columns, *whole])


def offers_of(history: History, covariates: Sequence[str]) -> pd.DataFrame:
    """Return the offers, each with its item's last cost and its series as ``listing``."""
    shelves, slots = history.places
    grids, levels = history.columns, levels_of(history)

    def stacked(name: str) -> np.ndarray:
        return np.stack([grids[at_level(name, m)][shelves, :, slots] for m in levels], axis=-1)

    listing, step, level = found = np.nonzero(stacked("acv") > 0)
    columns = {name: stacked(name)[found] for name in ("acv", "units", "price", *covariates)}
    if "cost" in grids and "cost" not in columns:
        columns["cost"] = history.standing("cost")[shelves, -1, slots][listing]
    labels = history.series.drop(columns=["shelf", "slot"]).take(listing).reset_index(drop=True)
    return labels.assign(
        listing=listing,
        time=history.start + step,
        period=history.calendar.periods(history.start + step),
        level=np.array(levels)[level],
        promotion=np.array(LEVELS)[levels][level],
        market_size=grids["market_size"][shelves[listing], step, slots[listing]],
        **columns,
    )


def brand_sales(offers: pd.DataFrame, covariates: Sequence[str]) -> pd.DataFrame:
    """Sum those to a row for each brand and week. Its regular price is the unpromoted one."""
    # Weighing by ACV as well keeps a price for the brands that sold nothing.
    weights, acv = offers["units"] + 1e-9 * offers["acv"], offers["acv"]
    plain = offers["level"] == offers.groupby([*WEEK, "brand"])["level"].transform("min")
    terms = {
        "price": (offers["price"], weights),
        "regular_price": (offers["price"], weights * plain),
        **{name: (offers["promotion"].str.contains(name), acv) for name in SUPPORT},
        **{name: (offers[name], acv) for name in covariates},
    }
    if "cost" in offers:
        terms["cost"] = offers["cost"], weights * offers["cost"].notna()
    brands = offers.groupby(["market", "brand", "period"])
    labels = dict.fromkeys(offers.columns.intersection(["tier", "category"]), "first")
    table, group = brands.agg({"units": "sum"} | labels).reset_index(), brands.ngroup()
    for name, (values, by) in terms.items():
        table[name] = (values * by).groupby(group).sum() / by.groupby(group).sum()
    # As in a plan: an item's share of stores, but a brand's multiple of its items' last ones.
    items = table["brand"].isin(offers["product"].unique())
    table["distribution"] = acv.groupby(group).sum().clip(upper=1).where(items, 1.0)
    return table.assign(product=table["brand"])
