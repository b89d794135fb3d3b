"""Sales rows as offers: an item under one promotion level, in some share of a market's stores.

The table of offers has ``market``, ``time`` (a position on the calendar), ``product``, ``brand``,
``level`` (a position in `LEVELS`), ``acv`` and ``price``, with the columns that the model names.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from endcap.core.inputs import SUPPORT, describe_rows
from endcap.core.market_size import WEEK
from endcap.data import Calendar
from endcap.data.prepare.promotions import LEVELS, level_shares
from endcap.errors import DataError, listing

ITEM = [*WEEK, "product"]

# Vendors round each level's ACV, so the levels of an item can sum to a little over one.
_ROUNDING, _MOST_ACV = 0.021, 1.1


def as_offers(rows: pd.DataFrame, calendar: Calendar, notes: list[str]) -> pd.DataFrame:
    """Give each row its level and ACV. Unsplit rows become an offer for each level they have.

    The index repeats the rows' own, and ``part`` is the offer's share of its row's stores.
    """
    rows = rows.assign(time=calendar.index(rows["period"]))
    if "promotion" in rows and "acv" in rows:
        levels = pd.Index(LEVELS).get_indexer(pd.Index(rows["promotion"]))
        return _within_one(rows.assign(level=levels, part=1.0), notes)
    if rows.duplicated(ITEM).any() or _names_levels(rows):
        raise DataError(
            "The rows are split by 'promotion', but have no column 'acv' with the share of stores "
            "at each level. Name it, as in columns={'acv': ...}."
        )
    filled = rows.dropna(axis=1, how="all")
    support = filled.reindex(columns=list(SUPPORT), fill_value=0.0).to_numpy(float)
    if (unknown := np.isnan(support).any(axis=1)).any():
        notes.append(f"Left out {describe_rows(rows[unknown])} with no feature or display value.")
    shares = level_shares(*support.T)
    positions, levels = np.nonzero(shares > 0)
    offers = rows.iloc[positions].assign(level=levels, part=shares[positions, levels])
    stocked = next((offers[name] for name in ("distribution", "acv") if name in filled), 1.0)
    return offers.assign(acv=offers["part"] * stocked)


def observed_offers(offers: pd.DataFrame, needed: Sequence[str], notes: list[str]) -> pd.DataFrame:
    """Keep the offers that can enter the choice sets, with a price each."""
    offers = offers.assign(units=offers["units"] * offers["part"]).reset_index(drop=True)
    unstocked, sold = ~(offers["acv"] > 0), offers["units"] > 0
    if (unstocked & sold).any():
        lost = offers["units"][unstocked].sum() / offers["units"].sum()
        notes.append(
            f"Left out {describe_rows(offers[unstocked & sold])} with sales but no ACV, "
            f"{lost:.2%} of the units: without a share of stores they have no prediction."
        )
    offers, sold = offers[~unstocked], sold[~unstocked]
    if (~sold).any():
        notes.append(
            f"Kept {describe_rows(offers[~sold])} with ACV but no units as rivals on the shelf. "
            "Where a brand sold nothing at a level, there is no logarithm to fit."
        )

    price = offers["price"]
    for keys in (["market", "product", "level"], ["market", "product"], ["product"]):
        if price.isna().any():
            price = price.fillna(offers.groupby(keys)["price"].transform("median"))
    if (guessed := offers["price"].isna() & price.notna() & sold).any():
        notes.append(
            f"Used the item's usual price in {describe_rows(offers[guessed])} without one."
        )
    offers = offers.assign(price=price)
    for name in ("price", *needed):
        if (unknown := offers[name].isna()).any():
            notes.append(f"Left out {describe_rows(offers[unknown])} with no value for {name}.")
            offers = offers[~unknown]
    if not (offers["units"] > 0).any():
        raise DataError(" ".join(["No row has sales, a price and a share of stores.", *notes]))
    return offers


def brands_of(frame: pd.DataFrame, level: str, notes: list[str]) -> pd.Series:
    """Name the alternative that each row belongs to."""
    if level == "product":
        return frame["product"]
    if "brand" not in frame:
        notes.append("The sales have no brand column, so each product is its own brand.")
        return frame["product"]
    items = frame.sort_values("period", kind="stable").groupby("product")["brand"]
    if (several := items.nunique() > 1).any():
        notes.append(
            f"Used the last brand of products that have several: {listing(several.index[several])}."
        )
    brands = frame["product"].map(items.last())
    if brands.isna().any():
        unbranded = listing(frame["product"][brands.isna()].unique())
        notes.append(f"Products without a brand are brands of their own: {unbranded}.")
    return brands.fillna(frame["product"])


def _names_levels(rows: pd.DataFrame) -> bool:
    """Whether a promotion column says what absent feature and display columns would."""
    if "promotion" not in rows or any(name in rows for name in SUPPORT):
        return False
    return bool(rows["promotion"].str.contains("feat|disp", case=False).any())


def _within_one(offers: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    total = offers.groupby(ITEM)["acv"].transform("sum")
    if (absurd := total > _MOST_ACV).any():
        raise DataError(
            f"An item's acv sums to as much as {total.max():.3g} over its promotions, in "
            f"{describe_rows(offers[absurd])}. The levels must not overlap: a store with both "
            "supports counts only under feature_display."
        )
    if (excessive := total > 1 + _ROUNDING).any():
        notes.append(f"Scaled acv down to sum to one in {describe_rows(offers[excessive])}.")
    return offers.assign(acv=offers["acv"] / total.clip(lower=1))
