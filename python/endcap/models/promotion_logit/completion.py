"""Turns a plan into offers, and adds those of the rivals that it leaves out."""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers
from endcap.core.inputs import describe_rows, locate, require_planned
from endcap.data.prepare.promotions import LEVELS, level_shares
from endcap.errors import DataError, listing
from endcap.models.promotion_logit.offers import as_offers
from endcap.models.promotion_logit.shelf import Shelf
from endcap.models.promotion_logit.shelf_index import paired

# row (the plan's, or -1 for a rival), listing, time, level, acv, price, market_size, covariates
Columns: TypeAlias = dict[str, Any]

_SHARES = ("feature", "display", "acv", "distribution", "available")


def complete(shelf: Shelf, plan: pd.DataFrame, bases: Integers) -> Columns:
    """Return the offers that are on sale in the plan's weeks, each with its ``row``.

    A rival that the plan leaves out is as it was in a past week. In any other week it is at its
    listing's level in ``bases`` and its last price there, if it was still listed at the end.
    """
    index, planned = shelf.index, _planned(shelf, plan, bases)
    markets, times = index.market[planned["listing"]], planned["time"]
    keys, first, week = np.unique(paired(markets, times), return_index=True, return_inverse=True)
    past_week, entries = index.by_week(keys)
    unseen = np.flatnonzero(np.bincount(past_week, minlength=len(keys)) == 0)
    asker, items = index.listed(markets[first[unseen]])
    later = {
        "listing": items,
        "time": times[first[unseen[asker]]],
        "level": bases[items],
    }
    names = [name for name in planned if name != "row"]
    rivals = {
        name: np.append(
            index.history[name][entries],
            later[name] if name in later else index.listings[name][items],
        )
        for name in names
    }
    rival_week = np.append(past_week, unseen[asker])
    absent = ~np.isin(paired(rival_week, rivals["listing"]), paired(week, planned["listing"]))

    sizes, stated = index.usual_sizes[markets[first]], np.full(len(keys), np.nan)
    sizes[past_week] = index.history["market_size"][entries]
    np.fmax.at(stated, week, planned["market_size"])
    offers = {name: np.append(planned[name], rivals[name][absent]) for name in names}
    offers["row"] = np.append(planned["row"], np.full(absent.sum(), -1))
    offers["market_size"] = np.where(np.isnan(stated), sizes, stated)[
        np.append(week, rival_week[absent])
    ]
    offers |= {
        name: index.listings[name][offers["listing"]] for name in ("market", "brand", "velocity")
    }
    return {name: values[offers["acv"] > 0] for name, values in offers.items()}


def _planned(shelf: Shelf, plan: pd.DataFrame, bases: Integers) -> Columns:
    given = require_planned(plan, [*(name for name in _SHARES if name in plan), *shelf.covariates])
    rows, items, whole_brand = _match(shelf, plan)

    def column(name: str | None, default: float | Floats) -> Floats:
        if name is not None and name in plan:
            return (given[name] if name in given else plan[name].to_numpy(float))[rows]
        return np.full(len(rows), default)

    # An item's share of stores replaces its last one. A brand's scales those of its items.
    last = shelf.index.listings["acv"][items]
    by_acv = "acv" in plan and ("promotion" in plan or "distribution" not in plan)
    stock = column("acv" if by_acv else "distribution", np.where(whole_brand, 1, last))
    stock = stock * np.where(whole_brand, last, 1)
    if "promotion" in plan:
        picked, levels, acv = _split(shelf, plan.iloc[rows], items, stock)
    else:
        shares = level_shares(column("feature", 0), column("display", 0))
        picked, levels = np.nonzero(shares > 0)
        acv = shares[picked, levels] * stock[picked]
        levels = levels if "feature" in plan or "display" in plan else bases[items[picked]]
    columns = {
        "row": rows,
        "listing": items,
        "time": shelf.calendar.index(plan["period"])[rows],
        "market_size": column(shelf.size_column, np.nan),
        **{name: column(name, np.nan) for name in ("price", *shelf.covariates)},
    }
    acv = acv * column("available", 1)[picked]
    return {name: values[picked] for name, values in columns.items()} | {
        "level": levels,
        "acv": acv,
    }


def _split(
    shelf: Shelf, rows: pd.DataFrame, items: Integers, stock: Floats
) -> tuple[Integers, Integers, Floats]:
    """Read a plan with a column ``promotion`` as the sales were read."""
    table = rows.reset_index(drop=True).assign(market=shelf.index.market[items], product=items)
    alone = (
        table["promotion"].isin(LEVELS).all() and not table.duplicated(["product", "period"]).any()
    )
    table["acv" if "acv" in table or alone else "distribution"] = stock
    offers = as_offers(table, shelf.calendar, [])
    return offers.index.to_numpy(), offers["level"].to_numpy(), offers["acv"].to_numpy()


def _match(shelf: Shelf, plan: pd.DataFrame) -> tuple[Integers, Integers, Flags]:
    """Pair the plan's rows with listings, and tell which rows name a whole brand."""
    index = shelf.index
    wanted = paired(locate(plan, "market", index.markets), locate(plan, "product", index.names))
    rows, entries = index.by_name(wanted)
    if (unsold := np.bincount(rows, minlength=len(plan)) == 0).any():
        raise DataError(
            f"The plan has {describe_rows(plan[unsold])} for products that those markets never "
            "sold, so their appeal is unknown. Leave those rows out."
        )
    items, whole = index.item[entries], entries >= len(index.market)
    brands = index.listings["brand"][items]
    if mixed := set(brands[whole]) & set(brands[~whole]):
        raise DataError(f"The plan names both {listing(sorted(mixed))} and its items. Pick one.")
    return rows, items, whole
