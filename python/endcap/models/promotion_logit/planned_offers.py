"""Turns a plan into offers, beside those of the rivals that it leaves out."""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers
from endcap.core.completion import CompletedPlan
from endcap.core.inputs import SUPPORT, require_planned
from endcap.data.prepare.promotions import LEVELS, level_shares
from endcap.models.promotion_logit.offers import as_offers
from endcap.models.promotion_logit.past_offers import at_level, levels_of
from endcap.models.promotion_logit.record import PromotionLogitRecord

# row (the plan's, or -1 for a rival), window (of the `CompletedPlan`), listing, level, acv, price
# and the covariates
Offers: TypeAlias = dict[str, Any]

_SHARES = (*SUPPORT, "acv", "distribution", "available")


def planned_offers(record: PromotionLogitRecord, plan: pd.DataFrame) -> Offers:
    """Return all that is on sale in the plan's weeks.

    Each offer also has its ``time``, ``market_size``, ``market``, ``brand`` and ``velocity``.
    """
    history, listings = record.history, record.listings
    given = require_planned(plan, [*(n for n in _SHARES if n in plan), *record.covariates])
    rows, items, whole_brand = listings.match(plan)
    by_item = plan if len(rows) == len(plan) else plan.take(rows)
    by_level = ["acv", "price", *record.covariates]
    past = ["market_size", *(at_level(n, m) for n in by_level for m in levels_of(history))]
    completed = CompletedPlan.of(
        history, by_item, ["price", "distribution"], series=items, as_recorded=past
    )
    windows = completed.cells[0]

    pairs, levels, acv = _levels(record, plan, given, (rows, items, whole_brand))
    own: Offers = {"row": rows[pairs], "window": windows[pairs], "listing": items[pairs]}
    own |= {"level": levels, "acv": acv, "price": plan["price"].to_numpy(float)[own["row"]]}
    own |= {name: given[name][own["row"]] for name in record.covariates}

    sizes = np.fmax.reduce(completed.columns["market_size"][:, 0], axis=1)
    parts = own, *_rivals(record, completed, has_rows=np.isfinite(sizes))
    offers = {name: np.concatenate([part[name] for part in parts]) for name in own}
    sizes = np.where(np.isnan(sizes), listings.usual_sizes[completed.shelves], sizes)
    if record.size_column is not None and record.size_column in plan:
        stated = np.full(len(sizes), np.nan)
        np.fmax.at(stated, windows, plan[record.size_column].to_numpy(float)[rows])
        sizes = np.where(np.isnan(stated), sizes, stated)
    offers["market_size"] = sizes[offers["window"]]
    offers["time"] = completed.periods[offers["window"], 0]
    offers |= {name: values[offers["listing"]] for name, values in listings.columns.items()}
    on_sale = offers["acv"] > 0
    return {name: values[on_sale] for name, values in offers.items()}


def _levels(
    record: PromotionLogitRecord,
    plan: pd.DataFrame,
    given: dict[str, Floats],
    matched: tuple[Integers, Integers, Flags],
) -> tuple[Integers, Integers, Floats]:
    """Split the pairs of a row and an item by level. Return each part's pair, level and ACV."""
    rows, items, whole_brand = matched

    def column(name: str, default: float | Floats) -> Floats:
        return given[name][rows] if name in given else np.full(len(rows), default)

    # An item's share of stores replaces its last one. A brand's scales those of its items.
    last = record.listings.last_acv[items]
    by_acv = "acv" in plan and ("promotion" in plan or "distribution" not in plan)
    stock = column("acv" if by_acv else "distribution", np.where(whole_brand, 1, last))
    stock = stock * np.where(whole_brand, last, 1)
    if "promotion" in plan:
        pairs, levels, acv = _named_levels(record, plan.iloc[rows], items, stock)
    else:
        shares = level_shares(column("feature", 0), column("display", 0))
        pairs, levels = np.nonzero(shares > 0)
        acv = shares[pairs, levels] * stock[pairs]
        if not any(name in plan for name in SUPPORT):
            levels = record.bases[items[pairs]]
    return pairs, levels, acv * column("available", 1)[pairs]


def _named_levels(
    record: PromotionLogitRecord, rows: pd.DataFrame, items: Integers, stock: Floats
) -> tuple[Integers, Integers, Floats]:
    """Read a plan with a column ``promotion`` as the sales were read."""
    history = record.history
    table = rows.reset_index(drop=True).assign(market=history.places[0][items], product=items)
    alone = (
        table["promotion"].isin(LEVELS).all() and not table.duplicated(["product", "period"]).any()
    )
    table["acv" if "acv" in table or alone else "distribution"] = stock
    offers = as_offers(table, history.calendar, [])
    return offers.index.to_numpy(), offers["level"].to_numpy(), offers["acv"].to_numpy()


def _rivals(
    record: PromotionLogitRecord, completed: CompletedPlan, has_rows: Flags
) -> tuple[Offers, Offers]:
    """Return the offers of the items that the plan leaves out.

    First come those of the weeks that have rows, as they were: an item without one was not on
    offer. In the other weeks, each item on the shelf is at its plainest level.
    """
    listings, levels = record.listings, levels_of(record.history)
    grids = {name: values[:, 0] for name, values in completed.columns.items()}  # (windows, slots)
    in_slot = listings.in_slot[completed.shelves]
    left_out = in_slot >= 0
    left_out[completed.cells[0], completed.cells[2]] = False

    def rivals(windows: Integers, slots: Integers) -> Offers:
        rows = np.full(len(windows), -1)
        return {"row": rows, "window": windows, "listing": in_slot[windows, slots]}

    names = "acv", "price", *record.covariates
    by_level = {name: np.array([grids[at_level(name, m)] for m in levels]) for name in names}
    level, windows, slots = found = np.nonzero(left_out & (by_level["acv"] > 0))
    past = rivals(windows, slots) | {name: grid[found] for name, grid in by_level.items()}
    past["level"] = np.array(levels)[level]

    found = np.nonzero(left_out & completed.stocked[:, 0] & ~has_rows[:, None])
    usual: Offers = rivals(*found)
    usual |= {"acv": grids["distribution"][found], "price": grids["price"][found]}
    usual |= {name: means[usual["listing"]] for name, means in listings.usual_covariates.items()}
    usual["level"] = record.bases[usual["listing"]]
    return past, usual
