"""What each market has on its shelves, which completes a plan that names only some products."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from endcap._arrays import Integers
from endcap.data import Calendar
from endcap.data.promotions import LEVELS
from endcap.errors import DataError, listing
from endcap.models.inputs import describe_rows, locate, require_planned
from endcap.models.promotion_logit.offers import ITEM, WEEK, as_offers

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

    def complete(self, plan: pd.DataFrame, base: int) -> pd.DataFrame:
        """Return the offers of the plan's weeks, with ``row``: the plan's, or -1 for a rival.

        A rival that the plan leaves out is as it was in a past week. In any other week it is at
        the base level and its last price there, if it was still listed at the end.
        """
        offers = self._planned(plan, base)
        weeks, columns = offers[WEEK].drop_duplicates(), list(offers.columns)
        past = weeks.merge(self._past)
        later = weeks[~_among(weeks, past, WEEK)].merge(self.listings[self.listings["listed"]])
        rivals = pd.concat([past, later.assign(level=base)])
        rivals = rivals[~_among(rivals, offers, ITEM)].assign(row=-1)

        sizes = pd.concat([past, weeks.merge(self.listings)]).groupby(WEEK)["market_size"].first()
        sizes = offers.groupby(WEEK)["market_size"].max().fillna(sizes)
        together = pd.concat([offers, rivals[columns]], ignore_index=True)
        return together.drop(columns="market_size").join(sizes, on=WEEK)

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
    def _past(self) -> pd.DataFrame:
        return self.history.join(self.listings[[*_LISTING, "brand", "velocity"]], on="listing")

    def _planned(self, plan: pd.DataFrame, base: int) -> pd.DataFrame:
        markets = np.unique(self.listings["market"])
        plan = plan.assign(market=markets[locate(plan, "market", list(markets))])
        given = plan.columns.intersection(
            ["feature", "display", "acv", "distribution", "available"]
        )
        require_planned(plan, [*given, *self.covariates])
        rows, items, whole_brand = self._match(plan)

        known = self.listings.iloc[items].reset_index(drop=True)
        table = plan.iloc[rows].reset_index(drop=True).assign(row=rows)
        table[["product", "brand", "velocity"]] = known[["product", "brand", "velocity"]]
        table["market_size"] = table.get(self.size_column, np.nan)
        # An item's share of stores replaces its last one. A brand's scales those of its items.
        for name in table.columns.intersection(["acv", "distribution"]):
            table[name] *= np.where(whole_brand, known["acv"], 1)
        if "acv" not in table:
            table["distribution"] = table.get("distribution", known["acv"])
            named = "promotion" in table and table["promotion"].isin(LEVELS).all()
            if named and not table.duplicated(["market", "product", "period"]).any():
                table["acv"] = table["distribution"]
        offers = as_offers(table, self.calendar, [])
        if not {"promotion", "feature", "display"} & set(plan.columns):
            offers["level"] = base
        offers["acv"] *= offers.get("available", 1)
        kept = ["row", *ITEM, "brand", "level", "acv", "price", "velocity", "market_size"]
        return offers[[*kept, *self.covariates]]

    def _match(self, plan: pd.DataFrame) -> tuple[Integers, Integers, np.ndarray]:
        """Pair the plan's rows with listings; a brand's name stands for its listed items."""
        listings = self.listings.assign(item=np.arange(len(self.listings)))
        locate(plan, "product", sorted({*listings["product"], *listings["brand"]}))
        current = listings.groupby(["market", "brand"])["listed"].transform("max")
        brands = listings[
            (listings["listed"] == current) & ~listings["brand"].isin(listings["product"])
        ]
        names = pd.concat(
            [listings.assign(whole=False), brands.assign(product=brands["brand"], whole=True)]
        )
        pairs = (
            plan[_LISTING].assign(row=np.arange(len(plan))).merge(names, how="left", on=_LISTING)
        )
        if (unsold := pairs["item"].isna()).any():
            raise DataError(
                f"The plan has {describe_rows(plan.iloc[pairs['row'][unsold]])} for products that "
                "those markets never sold, so their appeal is unknown. Leave those rows out."
            )
        if mixed := set(pairs["brand"][pairs["whole"]]) & set(pairs["brand"][~pairs["whole"]]):
            raise DataError(
                f"The plan names both {listing(sorted(mixed))} and its items. Pick one."
            )
        return pairs["row"].to_numpy(), pairs["item"].to_numpy(), pairs["whole"].to_numpy()


def _among(rows: pd.DataFrame, others: pd.DataFrame, keys: list[str]) -> np.ndarray:
    return pd.MultiIndex.from_frame(rows[keys]).isin(pd.MultiIndex.from_frame(others[keys]))
