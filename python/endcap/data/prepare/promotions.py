"""Sales split by promotion: reading the levels, and making the split from store rows."""

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.data.parse.column_names import ATTRIBUTES, in_order, squash
from endcap.data.parse.labels import parse_labels
from endcap.data.prepare.regular_price import ESTIMATED
from endcap.data.raw_table import Table
from endcap.errors import DataError, SpecificationError, counted, listing

LEVELS = ("none", "display", "feature", "feature_display")

_SPELLINGS = {
    "none": "none no no_promo no_promotion non_promo non_promoted not_promoted no_merch base",
    "display": "display display_only disp disp_only display_without_feature disp_w/o_feat",
    "feature": "feature feature_only feat feat_only feature_without_display feat_w/o_disp",
    "feature_display": "feature_display feature_and_display display_and_feature display_feature "
    "feat_disp feat_and_disp both",
}
_LEVEL_OF = {squash(word): level for level, words in _SPELLINGS.items() for word in words.split()}


def name_levels(table: Table) -> None:
    """Write the promotions of split data, which has an ``acv`` column too, as the four levels."""
    if "promotion" in table.frame and "acv" in table.frame:
        column = table.frame["promotion"]
        levels = column.astype(object).map(lambda label: _LEVEL_OF.get(squash(str(label))))
        levels = levels.mask(column.isna())
        table.refuse(
            levels.isna(),
            "promotion",
            f"is not one of {', '.join(LEVELS)}",
            "Rename those; a price cut without feature or display belongs in the row of none.",
        )
        table.frame["promotion"] = parse_labels(levels)


def level_shares(feature: Floats, display: Floats) -> Floats:
    """Turn shares of stores with each support into shares at each level, overlapping the most."""
    both = np.minimum(feature, display)
    return np.column_stack([1 - np.maximum(feature, display), display - both, feature - both, both])


def split_by_promotion(
    frame: pd.DataFrame, by: str | None, weights: str | None
) -> tuple[pd.DataFrame, list[str]]:
    """Sum store rows to chains and promotion levels. Returns the table and its notes."""
    _check_options(frame, by, weights)
    support = frame.reindex(columns=["feature", "display"], fill_value=0.0)
    stores = frame.assign(
        chain="all" if by is None else parse_labels(frame[by]).astype(object),
        weight=_store_weights(frame, weights),
        promotion=np.array(LEVELS)[(support >= 0.5).to_numpy() @ [2, 1]],
    )
    known = stores[["chain", "weight", "units", "revenue"]].join(support).notna()
    notes = [
        f"Left out {counted(int((~rows).sum()), 'store row')} with no value for "
        f"{ {'chain': by, 'weight': weights}.get(str(name), name) }."
        for name, rows in known.items()
        if not rows.all()
    ]
    if partial := int(((support > 0) & (support < 1)).any(axis=1).sum()):
        notes.append(f"Rounded a partial feature or display in {counted(partial, 'store row')}.")
    stores = stores[known.all(axis=1)]
    if stores.empty:
        raise DataError(" ".join(["No store row is left to sum.", *notes]))

    week, keys = ["chain", "period"], ["chain", "product", "period", "promotion"]
    totals = [name for name in ("weight", "traffic") if name in stores]
    open_stores = stores.groupby([*week, "market"])[totals].max().groupby(week).sum(min_count=1)
    groups = stores.groupby(keys)
    split = groups[["units", "revenue", "weight"]].sum()
    split = split.join(open_stores.rename(columns={"weight": "weight_open"}))
    split["acv"] = (split.pop("weight") / split.pop("weight_open")).clip(upper=1)
    split["price"] = (split["revenue"] / split["units"]).fillna(groups["price"].mean())
    for name in stores.columns.intersection(["regular_price", "cost", ESTIMATED]):
        split[name] = groups[name].mean()
    attributes = stores.groupby("product")[list(stores.columns.intersection([*ATTRIBUTES]))].first()
    split = split.reset_index().rename(columns={"chain": "market"}).join(attributes, on="product")
    split = split.astype(dict.fromkeys(["market", "promotion"], frame["product"].dtype))

    markets = counted(frame["market"].nunique(), "store")
    weighed = weights or "mean revenue"
    notes.append(f"Summed {markets} by promotion, weighing their share of ACV by {weighed}.")
    return split[in_order(split.columns)], notes


def _check_options(frame: pd.DataFrame, by: str | None, weights: str | None) -> None:
    if "promotion" in frame and "acv" in frame:
        raise DataError("These sales are already split by promotion.")
    if "feature" not in frame and "display" not in frame:
        raise DataError(
            "The sales have no feature or display column to split by. Name one, as in "
            "columns={'display': 'deal'}."
        )
    for option, name in (("by", by), ("weights", weights)):
        if name is not None and name not in frame:
            raise SpecificationError(
                f"{option}={name!r} is not a column. The sales have {listing(frame.columns, 25)}."
            )


def _store_weights(frame: pd.DataFrame, weights: str | None) -> pd.Series:
    if weights is None:
        stores = frame.groupby("market")
        return frame["market"].map(stores["revenue"].sum() / stores["period"].nunique())
    if not pd.api.types.is_numeric_dtype(frame[weights]) or (frame[weights] <= 0).any():
        raise DataError(f"Column {weights!r} must hold positive numbers to weigh the stores by.")
    return frame[weights].groupby([frame["market"], frame["period"]]).transform("max")


def join_promotions(frame: pd.DataFrame) -> pd.DataFrame:
    """Sum rows that are split by promotion, with support as shares of the stores that sold."""
    keys = ["market", "product", "period"]
    kind = frame["promotion"].astype(str)
    stores = frame["acv"] if "acv" in frame else frame["units"]
    parts = frame[[*keys, "units", "revenue"]].assign(distribution=stores)
    supports = [name for name in ("feature", "display") if kind.str.contains(name).any()]
    for name in supports:
        parts[name] = stores * kind.str.contains(name)
    totals = parts.groupby(keys).sum(min_count=1)
    totals[supports] = totals[supports].div(totals["distribution"], axis=0).fillna(0)
    totals["price"] = (totals["revenue"] / totals["units"]).where(totals["units"] > 0)
    if "acv" not in frame:
        del totals["distribution"]
    others = frame.columns.difference([*keys, *totals.columns, "promotion", "acv"], sort=False)
    table = totals.join(frame.groupby(keys)[list(others)].first()).reset_index()
    return table[in_order(table.columns)]
