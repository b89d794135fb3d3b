"""Finds a shelf's listings by name, and its past offers by week, without grouping tables."""

import numpy as np
import pandas as pd

from endcap._arrays import Integers

# Keys count a market's names or periods in steps of this; a period lies within half of it from 0.
_STRIDE = 2**32


class Matches:
    """Pairs some keys with all the entries that have them."""

    def __init__(self, keys: Integers) -> None:
        self._order = np.argsort(keys, kind="stable")
        self._keys = keys[self._order]

    def __call__(self, wanted: Integers) -> tuple[Integers, Integers]:
        """Return each pair's position among the wanted keys, and its entry."""
        starts = np.searchsorted(self._keys, wanted)
        counts = np.searchsorted(self._keys, wanted, "right") - starts
        askers = np.repeat(np.arange(len(wanted)), counts)
        return askers, self._order[
            np.arange(len(askers)) + (starts + counts - counts.cumsum())[askers]
        ]


def paired(first: Integers, second: Integers) -> Integers:
    """Make one key of two."""
    return first * _STRIDE + second


class ShelfIndex:
    """A name in a plan stands for an item, or for all the listed items of a brand."""

    def __init__(self, listings: pd.DataFrame, history: pd.DataFrame) -> None:
        self.listings = {str(name): column.to_numpy() for name, column in listings.items()}
        self.history = {str(name): column.to_numpy() for name, column in history.items()}
        markets, self.market = np.unique(self.listings["market"], return_inverse=True)
        self.markets: list[str] = list(markets)
        self.names: list[str] = sorted({*listings["product"], *listings["brand"]})

        current = listings["listed"] == listings.groupby(["market", "brand"])["listed"].transform(
            "max"
        )
        grouped = np.flatnonzero(current & ~listings["brand"].isin(listings["product"]))
        self.item = np.append(np.arange(len(listings)), grouped)  # of each entry of `by_name`
        labels = np.append(self.listings["product"], self.listings["brand"][grouped])
        codes = np.searchsorted(np.array(self.names, object), labels)
        self.by_name = Matches(paired(self.market[self.item], codes))
        self.by_week = Matches(paired(self.market[self.history["listing"]], self.history["time"]))
        self.listed = Matches(np.where(self.listings["listed"], self.market, -1))
        self.usual_sizes = listings.groupby("market")["market_size"].first().to_numpy()
