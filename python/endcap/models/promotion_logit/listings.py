"""What is usual for each item in each market, and which items a plan's names stand for."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Integers
from endcap.core.history import History
from endcap.core.inputs import describe_rows, locate
from endcap.errors import DataError, listing


class Listings:
    """A listing is an item in a market: a row of the history's series, and of the arrays here.

    A name in a plan stands for an item, or for the items of a brand that are still on the shelf.
    """

    def __init__(self, history: History, offers: pd.DataFrame, covariates: Sequence[str]) -> None:
        series, shelves, past = history.series, history.places[0], offers.groupby("listing")
        self.columns = {name: series[name].to_numpy() for name in ("market", "brand")}
        self.columns["velocity"] = (past["units"].sum() / past["acv"].sum()).to_numpy()
        self.last_acv = history.standing("distribution")[:, -1][history.places]
        self.usual_covariates = {name: past[name].mean().to_numpy() for name in covariates}
        self.usual_sizes = past["market_size"].mean().groupby(shelves).first().to_numpy()  # (S,)
        self.in_slot = np.full(history.stocked[:, -1].shape, -1)  # (S, I)
        self.in_slot[history.places] = np.arange(len(series))

        listed = pd.Series(history.stocked[:, -1][history.places], series.index)
        # A brand that has left stands for all its items, so that a plan can bring it back.
        current = listed == listed.groupby([series["market"], series["brand"]]).transform("max")
        grouped = np.flatnonzero(current & ~series["brand"].isin(series["product"]))
        labels = np.append(series["product"], self.columns["brand"][grouped])
        names, codes = np.unique(labels, return_inverse=True)
        items = np.append(np.arange(len(series)), grouped)
        keys = shelves[items] * len(names) + codes
        order = np.argsort(keys, kind="stable")
        self._markets, self._names = history.markets, names.tolist()
        self._keys, self._items, self._whole = keys[order], items[order], order >= len(series)

    def match(self, plan: pd.DataFrame) -> tuple[Integers, Integers, Flags]:
        """Pair the plan's rows with listings, and tell which pairs come from a whole brand."""
        shelves = locate(plan, "market", self._markets)
        wanted = shelves * len(self._names) + locate(plan, "product", self._names)
        starts = np.searchsorted(self._keys, wanted)
        counts = np.searchsorted(self._keys, wanted, "right") - starts
        if not counts.all():
            raise DataError(
                f"The plan has {describe_rows(plan[counts == 0])} for products that those markets "
                "never sold, so their appeal is unknown. Leave those rows out."
            )
        rows = np.repeat(np.arange(len(plan)), counts)
        entries = np.arange(len(rows)) + (starts + counts - counts.cumsum())[rows]
        items, whole = self._items[entries], self._whole[entries]
        brands = self.columns["brand"][items]
        if mixed := set(brands[whole]) & set(brands[~whole]):
            raise DataError(
                f"The plan names both {listing(sorted(mixed))} and its items. Pick one."
            )
        return rows, items, whole
