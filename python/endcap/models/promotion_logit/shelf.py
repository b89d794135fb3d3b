"""What each market has on its shelves, and has had."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from endcap.data import Calendar
from endcap.data.prepare.promotions import LEVELS
from endcap.models.promotion_logit.offers import ITEM, WEEK
from endcap.models.promotion_logit.shelf_index import ShelfIndex

_LISTING = ["market", "product"]


@dataclass(frozen=True, eq=False)
class Shelf:
    """Past offers, and each item's standing in each market."""

    calendar: Calendar
    # market, product, brand; velocity (units per ACV); the last unpromoted price and the last
    # total ACV; listed (in the market's last period); mean market_size and covariates; and the
    # last cost, tier and category, where the sales have them.
    listings: pd.DataFrame
    # listing (a row of those), time, level, acv, price, units, market_size, covariates
    history: pd.DataFrame
    covariates: tuple[str, ...]
    size_column: str | None

    @classmethod
    def of(
        cls,
        offers: pd.DataFrame,
        calendar: Calendar,
        covariates: tuple[str, ...],
        size_column: str | None,
    ) -> Self:
        """Sum up the offers that were fitted."""
        items, carried = offers.groupby(_LISTING), ["market_size", *covariates]
        listings = items[carried].mean().astype(float)
        listings["brand"] = items["brand"].first()
        listings["velocity"] = items["units"].sum() / items["acv"].sum()
        plainest = offers.sort_values(["level", "time"], ascending=[False, True])
        listings["price"] = plainest.groupby(_LISTING)["price"].last()
        listings["acv"] = offers.groupby(ITEM)["acv"].sum().groupby(_LISTING).last()
        for name in offers.columns.intersection(["cost", "tier", "category"]):
            listings[name] = items[name].last()
        ends = items["time"].max()
        listings["listed"] = ends == ends.groupby("market").transform("max")
        history = offers[["time", "level", "acv", "price", "units"]].join(
            offers[carried].astype(float)
        )
        history = history.assign(listing=items.ngroup()).reset_index(drop=True)
        return cls(calendar, listings.reset_index(), history, covariates, size_column)

    def split_sales(self) -> pd.DataFrame:
        """Return the fitted offers as sales rows, split by promotion."""
        shown = self.listings.columns.intersection([*_LISTING, "brand", "cost", "tier", "category"])
        rows = self.history.join(self.listings[shown], on="listing")
        rows["period"] = self.calendar.periods(rows["time"])
        rows["promotion"] = np.array(LEVELS)[rows["level"]]
        return rows.assign(**({self.size_column: rows["market_size"]} if self.size_column else {}))

    def brand_sales(self) -> pd.DataFrame:
        """Sum them to a row for each brand and week. Its regular price is the unpromoted one."""
        rows = self.split_sales()
        # Weighing by ACV as well keeps a price for the brands that sold nothing.
        weights, acv = rows["units"] + 1e-9 * rows["acv"], rows["acv"]
        plain = rows["level"] == rows.groupby([*WEEK, "brand"])["level"].transform("min")
        terms = {
            "price": (rows["price"], weights),
            "regular_price": (rows["price"], weights * plain),
            "feature": (rows["promotion"].str.contains("feature"), acv),
            "display": (rows["promotion"].str.contains("display"), acv),
            **{name: (rows[name], acv) for name in self.covariates},
            **({"cost": (rows["cost"], weights * rows["cost"].notna())} if "cost" in rows else {}),
        }
        brands = rows.groupby(["market", "brand", "period"])
        labels = dict.fromkeys(rows.columns.intersection(["tier", "category"]), "first")
        table, group = brands.agg({"units": "sum"} | labels).reset_index(), brands.ngroup()
        for name, (values, by) in terms.items():
            table[name] = (values * by).groupby(group).sum() / by.groupby(group).sum()
        # As in a plan: an item's share of stores, but a brand's multiple of its items' last ones.
        items = table["brand"].isin(self.listings["product"])
        table["distribution"] = acv.groupby(group).sum().clip(upper=1).where(items, 1.0)
        return table.assign(product=table["brand"])

    @cached_property
    def index(self) -> ShelfIndex:
        """The same as arrays, for completing plans."""
        return ShelfIndex(self.listings, self.history)
