"""Whose marketing enters each cross-section's sales equation, and with what weights."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.core.history import History
from endcap.data import SalesPanel
from endcap.data.parse.labels import as_label
from endcap.data.prepare.tiers import describe_products
from endcap.errors import SpecificationError, counted, listing
from endcap.models.tier.sections import DISTRIBUTION, stocked
from endcap.models.tier.terms import SWITCHES, RivalIndex

Scope: TypeAlias = Literal["same_tier", "up_tier"]
Rivals: TypeAlias = Literal["auto", "each", "index"]

_STEPS = {"same_tier": 0, "lower_tier": -1, "upper_tier": 1}
# A term for each rival is affordable only while both of these are small.
_FEW_RIVALS, _FEW_PRODUCTS = 2, 6


def with_tiers(sales: SalesPanel) -> SalesPanel:
    """Give each product exactly one tier: the user's latest, or that of the nearest in price."""
    frame, notes = sales.frame, list(sales.notes)
    if "tier" not in frame or frame["tier"].isna().all():
        return sales.with_tiers()
    given = frame.sort_values("period", kind="stable").groupby("product")["tier"]
    counts, tiers = given.nunique(), given.last()
    if (counts == 1).all():
        return sales
    if len(several := counts.index[counts > 1]):
        notes.append(f"Took the latest tier of {listing(several)}, which had several.")
    if len(lacking := counts.index[counts == 0]):
        products = describe_products(frame)
        for product in lacking:
            own, known = products.loc[product], products[counts > 0]
            unlike = known[["category", "measure"]].ne(own[["category", "measure"]])
            distance = (known["unit_price"] - own["unit_price"]).abs()
            nearest = unlike.assign(distance=distance).sort_values([*unlike, "distance"]).index[0]
            tiers[product] = tiers[nearest]
        notes.append(f"{listing(lacking)} had no tier, and got that of the nearest in price.")
    return replace(sales, frame=frame.assign(tier=frame["product"].map(tiers)), notes=notes)


def tier_ranks(sales: SalesPanel, order: Sequence[str]) -> pd.DataFrame:
    """Return each product's ``category``, and its tier's ``rank`` there, from the cheapest."""
    products = describe_products(sales.frame)
    tiers = sales.frame.groupby("product")["tier"].first()
    if order:
        places = {as_label(tier): place for place, tier in enumerate(order)}
        if absent := sorted(set(tiers) - set(places)):
            raise SpecificationError(f"tier_order lacks {listing(map(repr, absent))}.")
        level = tiers.map(places)
    else:
        peers = products.groupby(["category", "measure"])["unit_price"]
        standing = (peers.rank() - 0.5) / peers.transform("count")
        level = standing.groupby([products["category"], tiers]).transform("mean")
    table = pd.DataFrame({"category": products["category"], "level": level, "tier": tiers})
    return table.assign(rank=table.groupby(["category", "level", "tier"]).ngroup())


def rival_shares(
    history: History, ranks: pd.DataFrame, scope: Scope, notes: list[str]
) -> dict[str, Floats]:
    """Return, for each tier in the scope, the shares (N, products) of a cross-section's rivals.

    They are shares of the revenue of a usual period on the shelf, over the whole history. Weights
    that moved with sales would make an index endogenous.
    """
    rank, category = ranks["rank"].to_numpy(), ranks["category"].to_numpy()
    others = (category == category[:, None]) & ~np.eye(len(rank), dtype=bool)
    steps = _STEPS if scope == "up_tier" else {"same_tier": 0}
    related = {tier: others & (rank - rank[:, None] == step) for tier, step in steps.items()}
    if scope == "up_tier":
        order = ranks.sort_values("rank").groupby("category")["tier"].unique()
        ladders = dict.fromkeys(" < ".join(tiers) for tiers in order)
        notes.append(f"The tiers' order is {listing(ladders)}.")
    if len(alone := ranks.index[~np.any(list(related.values()), axis=(0, 2))]):
        notes.append(f"Found no rival for {counted(len(alone), 'product')}: {listing(alone)}.")

    revenue = _usual(history, history.columns["price"] * history.columns["units"])
    markets, products = history.places
    shares = {}
    for tier, marks in related.items():
        parts = marks[products] * revenue * np.any(history.recorded, axis=1)[markets]
        totals = parts.sum(axis=1, keepdims=True)
        shares[tier] = parts / np.where(totals > 0, totals, 1)
    return shares


def price_weights(
    history: History, shares: Mapping[str, Floats], rivals: Rivals
) -> tuple[tuple[str, ...], Floats]:
    """Return the terms of rivals' prices, and the weights (N, terms, products) that make them.

    An index averages the rivals' prices, each over its own mean.
    """
    count, stacked = len(history.products), np.stack(list(shares.values()), axis=1)
    related = np.any(stacked, axis=1)
    few = related.sum(axis=1).max() <= _FEW_RIVALS and count <= _FEW_PRODUCTS
    if rivals == "each" or (rivals == "auto" and few):
        names = [f"rival_price[{product}]" for product in history.products]
        weights = related[:, None] * np.eye(count)
    else:
        names = [f"{tier}_price" for tier in shares]
        weights = stacked / _usual(history, history.columns["price"])[:, None]
    used = np.any(weights, axis=(0, 2))
    return tuple(name for name, kept in zip(names, used, strict=True) if kept), weights[:, used]


def mix_indices(
    history: History, shares: Mapping[str, Floats], columns: Sequence[str]
) -> dict[str, RivalIndex]:
    """Return an index of each tier's initiatives, support and distribution, among the columns.

    Distribution counts over its own mean, so that a launch or a delisting moves the index by the
    product's share. A user's own column of the same name takes an index's place.
    """
    indices = {}
    for driver in (name for name in (*SWITCHES, DISTRIBUTION) if name in columns):
        usual = _usual(history, history.columns[driver]) if driver == DISTRIBUTION else 1
        for tier, weights in shares.items():
            if weights.any() and (name := f"{tier}_{driver}") not in history.columns:
                indices[name] = RivalIndex(driver, weights / usual)
    return indices


def _usual(history: History, values: Floats) -> Floats:
    """Average a grid while on the shelf, for each product (N, products) in a section's market."""
    known = np.isfinite(values) & stocked(history)[:, :-1]
    known |= np.isfinite(values) & ~known.any(axis=1, keepdims=True)
    counts = known.sum(axis=1)
    usual = np.where(counts > 0, values.sum(axis=1, where=known) / counts.clip(min=1), 1.0)
    return np.asarray(usual[history.places[0]])
