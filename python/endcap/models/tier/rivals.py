"""Whose prices enter each cross-section's sales equation, and with what weights."""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.data import SalesPanel
from endcap.data.labels import as_label
from endcap.data.tiers import describe_products
from endcap.errors import DataError, SpecificationError, counted, listing
from endcap.models.tier.history import History

Scope: TypeAlias = Literal["same_tier", "up_tier"]
Rivals: TypeAlias = Literal["auto", "each", "index"]

_STEPS = {"same_tier_price": 0, "lower_tier_price": -1, "upper_tier_price": 1}
# A term for each rival is affordable only while both of these are small.
_FEW_RIVALS, _FEW_PRODUCTS = 2, 6


def with_tiers(sales: SalesPanel) -> SalesPanel:
    """Check the user's tiers, or make some."""
    if "tier" not in sales.frame or sales.frame["tier"].isna().all():
        return sales.with_tiers()
    counts = sales.frame.groupby("product")["tier"].nunique()
    if (counts != 1).any():
        raise DataError(
            f"Each product needs exactly one tier, but {listing(counts.index[counts != 1])} "
            "has none or several. Correct the column 'tier', or use sales.with_tiers()."
        )
    return sales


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


def rival_weights(
    history: History, ranks: pd.DataFrame, scope: Scope, rivals: Rivals, notes: list[str]
) -> tuple[tuple[str, ...], Floats]:
    """Return the rivals' terms, and the weights (N, terms, products) that make them from prices.

    An index averages the rivals' prices, each over its own mean, by their shares of the market's
    revenue in the whole history. Weights that moved with sales would make it endogenous.
    """
    count = len(history.products)
    rank, category = ranks["rank"].to_numpy(), ranks["category"].to_numpy()
    others = (category == category[:, None]) & ~np.eye(count, dtype=bool)
    steps = _STEPS if scope == "up_tier" else {"same_tier_price": 0}
    related = np.stack([others & (rank - rank[:, None] == step) for step in steps.values()], axis=1)
    if scope == "up_tier":
        order = ranks.sort_values("rank").groupby("category")["tier"].unique()
        ladders = dict.fromkeys(" < ".join(tiers) for tiers in order)
        notes.append(f"The tiers' order is {listing(ladders)}.")
    if len(alone := history.products.index[~np.any(related, axis=(1, 2))]):
        notes.append(f"Found no rival for {counted(len(alone), 'product')}: {listing(alone)}.")

    price, units = history.columns["price"], history.columns["units"]
    revenue = np.zeros(history.section_of.shape)
    revenue[history.market_of, history.product_of] = np.nansum(price * units, axis=1)
    shares = related[history.product_of] * revenue[history.market_of, None]
    few = related.sum(axis=(1, 2)).max() <= _FEW_RIVALS and count <= _FEW_PRODUCTS
    if rivals == "each" or (rivals == "auto" and few):
        names = [f"rival_price[{product}]" for product in history.products.index]
        weights = shares.any(axis=1)[:, None] * np.eye(count)
    else:
        names, usual = list(steps), np.ones(revenue.shape)
        usual[history.market_of, history.product_of] = np.nanmean(price, axis=1)
        totals = shares.sum(axis=2, keepdims=True)
        weights = shares / np.where(totals > 0, totals, 1) / usual[history.market_of, None]
    used = weights.any(axis=(0, 2))
    return tuple(name for name, kept in zip(names, used, strict=True) if kept), weights[:, used]
