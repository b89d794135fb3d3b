"""What the history has shown of promotions, so that a plan does not go far beyond it."""

from functools import cached_property

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Integers
from endcap.core.inputs import SUPPORT
from endcap.core.today import Today
from endcap.planning.calendars.offers import Offers

# A product has run an offer if, in some period, this share of its markets came this near it.
_WIDELY, _NEARLY = 0.25, 0.05
_SELDOM = 0.05  # of the periods with a support; one freak week is no precedent


class Precedents:
    """The past promotions of J products.

    A model that measures support by store gives any product the effects of any promotion, so its
    plans are held to what was widely run. The others refuse by themselves what they never saw.
    """

    def __init__(self, today: Today, products: list[str], offers: Offers) -> None:
        self._today, self._products, self._offers = today, products, offers

    def shown(self, baseline: pd.DataFrame) -> Flags:
        """Mark the offers that stay within each product's history, (J, O)."""
        offers, products = self._offers, self._products
        usual = baseline.groupby("product")["price"].median().reindex(products).to_numpy()
        lowest = self._today.observed_range("price")["min"].reindex(products).to_numpy()
        found = np.asarray(usual[:, None] * (1 - offers.depths) >= lowest[:, None] - 1e-9)
        if self._today.behaviour.by_store:
            cuts = (1 - self._sales["price"] / self._sales["regular_price"]).to_numpy()
            for depth in set(offers.depths) - {0}:
                run = self._widely(cuts >= max(depth - _NEARLY, depth / 2) - 1e-9)
                found[:, offers.depths == depth] &= run.any(axis=1, keepdims=True)
            for level in set(offers.levels) - {"none"}:
                run = self._supported(level)
                found[:, np.array(offers.levels) == level] &= run.any(axis=1, keepdims=True)
        return found

    def overcrowded(self, calendar: Integers) -> tuple[int, str] | None:
        """If a calendar gives a support to more products at once than is usual, name that limit."""
        if not self._today.behaviour.by_store:
            return None
        broken = []
        for name in SUPPORT:
            has = np.array([name in level for level in self._offers.levels])
            if planned := has[calendar].sum(axis=0).max():
                counts = self._supported(name).sum(axis=0)
                most = int(np.quantile(counts[counts > 0], 1 - _SELDOM, method="higher"))
                broken += [(most, name)] * bool(planned > most)
        return min(broken, default=None)

    def _supported(self, level: str) -> Flags:
        shares = self._sales[[name for name in SUPPORT if name in level]].to_numpy()
        return self._widely(shares.min(axis=1) > 0)

    def _widely(self, rows: Flags) -> Flags:
        """Mark the products and periods in which enough markets have one of these rows."""
        return np.asarray(self._markets(rows) >= self._enough)

    @cached_property
    def _enough(self) -> np.ndarray:
        """That many markets. A launch in a few stores is no precedent for all of today's."""
        selling = self._markets(np.ones(len(self._sales), bool))
        return np.asarray(_WIDELY * np.maximum(selling, selling[:, -1:]).clip(min=1))

    def _markets(self, rows: Flags) -> Integers:
        product, step = self._cells
        shape = len(self._products), int(step.max()) + 1
        cells = np.ravel_multi_index((product[rows], step[rows]), shape)
        return np.bincount(cells, minlength=shape[0] * shape[1]).reshape(shape)

    @cached_property
    def _cells(self) -> tuple[Integers, Integers]:
        product = pd.Index(self._products).get_indexer(pd.Index(self._sales["product"]))
        return product, (self._sales["time"] - self._sales["time"].min()).to_numpy()

    @cached_property
    def _sales(self) -> pd.DataFrame:
        sales = self._today.sales
        return sales[sales["product"].isin(self._products)]
