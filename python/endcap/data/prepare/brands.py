"""Sum SKUs to brands, with static weights."""

import numpy as np
import pandas as pd

from endcap.data.parse.column_names import in_order
from endcap.data.parse.labels import as_text, parse_labels
from endcap.data.prepare.regular_price import ESTIMATED
from endcap.errors import DataError, SpecificationError, counted, listing

_PRICES = ("price", "regular_price", "cost")
_SHARES = ("feature", "display", "distribution", ESTIMATED)
_BRAND_PERIOD = ["market", "label", "period"]


def aggregate_brands(
    frame: pd.DataFrame, *, by: str = "brand", size: str | None = None
) -> tuple[pd.DataFrame, list[str]]:
    """Return the table and the notes of `SalesPanel.aggregate_brands`."""
    _check(frame, by, size)
    skus, notes = _labelled(frame, by), list[str]()
    if (unnamed := skus["label"].isna()).any():
        products = listing(skus["product"][unnamed].unique(), 3)
        notes.append(f"Left out {counted(int(unnamed.sum()), 'row')} with no {by}, of {products}.")
        skus = skus[~unnamed]
    prices = [name for name in _PRICES if name in skus]
    shares = [name for name in _SHARES if name in skus]
    skus[shares] = skus[shares].astype(float)
    if size is not None:
        skus["units"] *= skus[size]
        skus[prices] = skus[prices].div(skus[size], axis=0)

    periods = skus.groupby(_BRAND_PERIOD)
    brands = periods[["units", "revenue"]].sum()
    unknown = skus[["units", "revenue"]].isna().groupby([skus[key] for key in _BRAND_PERIOD]).any()
    brands = brands.mask(unknown)
    if count := int(unknown["units"].sum()):
        notes.append(f"Units are unknown in {counted(count, 'brand row')}, where a SKU's are.")
    averages, filled = _static_averages(skus, prices, shares)
    brands = brands.join(averages)
    if filled:
        notes.append(f"Counted {counted(filled, 'absent SKU price')} at the SKU's usual level.")

    used = {*_BRAND_PERIOD, "product", "size", size, *brands.columns}
    others = [name for name in skus.columns if name not in used]
    agreed = [name for name in others if periods[name].nunique().max() <= 1]
    brands = brands.join(periods[agreed].first()) if agreed else brands
    if lost := [name for name in others if name not in agreed]:
        notes.append(f"Dropped {listing(lost, 10)}, which differ between a brand's SKUs.")
    brands = brands.reset_index().rename(columns={"label": "product"})
    notes.append(
        f"Summed {counted(skus['product'].nunique(), 'SKU')} to "
        f"{counted(brands['product'].nunique(), 'brand')}, with static weights."
    )
    return brands[in_order(brands.columns)], notes


def _check(frame: pd.DataFrame, by: str, size: str | None) -> None:
    if frame.duplicated(["market", "product", "period"]).any():
        raise DataError("These sales are split by promotion. Sum them to brands before the split.")
    for option, name in (("by", by), ("size", size)):
        if name is not None and name not in frame:
            raise SpecificationError(
                f"The sales have no column {name!r} for {option}=. Join it on with products=; "
                f"they have {listing(frame.columns, 25)}."
            )
    if frame[by].isna().all():
        raise DataError(f"Column {by!r} is empty, so there are no brands to sum to.")
    if size is not None and not (
        pd.api.types.is_numeric_dtype(frame[size])
        and frame[size].between(0, np.inf, "neither").all()
    ):
        raise DataError(f"Column {size!r} must hold a positive number for every SKU.")


def _labelled(frame: pd.DataFrame, by: str) -> pd.DataFrame:
    label = as_text(parse_labels(frame[by]))
    if "category" in frame:
        category = frame["category"].fillna("no category")
        label = label.mask(
            category.groupby(label).transform("nunique") > 1, category + ": " + label
        )
    return frame.assign(label=label)


def _static_averages(
    skus: pd.DataFrame, prices: list[str], shares: list[str]
) -> tuple[pd.DataFrame, int]:
    """Average over all of a brand's SKUs in each of its periods. Also counts the absent prices."""
    sku = ["market", "label", "product"]
    volumes = skus.groupby(sku)["units"].sum()
    sold = volumes.groupby(["market", "label"]).transform("sum") > 0
    weights = volumes.where(sold, 1.0).rename("weight").reset_index()
    grid = skus[_BRAND_PERIOD].drop_duplicates().merge(weights)
    grid = grid.merge(skus[[*sku, "period", *prices, *shares]], how="left", indicator=True)
    grid = grid.sort_values("period", kind="stable")
    series, absent = grid.groupby(sku).ngroup(), grid["price"].isna()

    for name in prices[1:]:
        grid[name] = grid[name].groupby(series).ffill().groupby(series).bfill()
    usual = grid["price"].groupby(series).transform("median")
    if "regular_price" in grid:
        usual = grid["regular_price"].fillna(usual)
    grid["price"] = grid["price"].fillna(usual)
    grid.loc[grid["_merge"] == "left_only", shares] = 0.0

    values, keys = grid[[*prices, *shares]], [grid[key] for key in _BRAND_PERIOD]
    totals = values.mul(grid["weight"], axis=0).groupby(keys).sum()
    averages = totals / values.notna().mul(grid["weight"], axis=0).groupby(keys).sum()
    if "regular_price" in grid:
        # An average over fewer SKUs than the price's would read as a discount.
        lacking = grid["regular_price"].isna() & grid["price"].notna()
        averages["regular_price"] = averages["regular_price"].mask(lacking.groupby(keys).any())
    return averages, int((absent & grid["price"].notna()).sum())
