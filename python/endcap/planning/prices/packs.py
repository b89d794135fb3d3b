"""The rule that a bigger pack is no dearer per unit, wherever it is not today."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers
from endcap.data.prepare.tiers import read_size
from endcap.planning.prices.market import Market

_TOLERANCE = 1e-5


@dataclass(frozen=True, eq=False)
class Packs:
    """Pairs of rows of one market, category and brand, where the bigger pack is the better buy."""

    market: Market
    small: Integers
    big: Integers
    times: Floats  # how much bigger

    @classmethod
    def of(cls, market: Market, chosen: Flags) -> Self:
        """Find the pairs with a chosen item. Products without a brand or a size are in none."""
        conventions, rows = market.fit.reader.conventions, market.rows
        sizes = pd.DataFrame(
            [read_size(size) for size in conventions.sizes.values()],
            list(conventions.sizes),
            ["measure", "amount"],
        )
        table = rows.reindex(columns=["market", "product", "brand"]).join(sizes, on="product")
        table["category"] = table["product"].map(conventions.categories).astype(object).fillna("")
        table = table.dropna().query("measure != 'pack'")
        line = table.groupby(["market", "category", "brand", "measure"]).ngroup().to_numpy()
        order = np.lexsort((table["amount"].to_numpy(float), line))
        line, row, amount = line[order], table.index[order], table["amount"].to_numpy(float)[order]
        per_unit, free = market.shelf_today[row] / amount, chosen[market.item[row]]

        pairs, first, apart = [np.zeros((2, 0), np.int64)], np.arange(len(row)), 0
        while len(first):  # Each round pairs every pack with one further along its line.
            apart += 1
            first = first[first + apart < len(row)]
            first = first[line[first] == line[first + apart]]
            pair = np.array([first, first + apart])
            kept = (amount[pair[1]] > amount[pair[0]] * (1 + _TOLERANCE)) & free[pair].any(axis=0)
            pairs.append(pair[:, kept & (per_unit[pair[1]] <= per_unit[pair[0]] * (1 + 1e-9))])
        small, big = np.hstack(pairs)
        return cls(market, row.to_numpy()[small], row.to_numpy()[big], amount[big] / amount[small])

    def ratios(self, prices: Floats) -> pd.Series:
        """Return, by pair of items, the most that the bigger may cost as a multiple of the smaller.

        It is that of the tightest market, with the markets' differences as these prices give them.
        """
        item = self.market.item
        relative = self.market.shelf(prices) / prices[item]
        most = pd.Series(self.times * relative[self.small] / relative[self.big])
        return most.groupby([item[self.small], item[self.big]]).min()

    def broken(self, prices: Floats) -> Integers:
        """Find the pairs of items that these prices put out of order in some market: (2, pairs)."""
        shelf = self.market.shelf(prices)
        dearer = shelf[self.big] > self.times * shelf[self.small] * (1 + _TOLERANCE)
        return self.market.item.take([self.small[dearer], self.big[dearer]])
