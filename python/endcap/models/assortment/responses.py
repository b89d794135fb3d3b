"""What each product would sell under some standard offers, all products in one pass."""

from dataclasses import replace
from itertools import product as every
from typing import NamedTuple

import numpy as np
import pandas as pd

from endcap._arrays import Floats, Integers
from endcap.core.inputs import SUPPORT
from endcap.inference.intervals import normal_quantile
from endcap.kernels.execution import Execution
from endcap.models.assortment.record import AssortmentRecord
from endcap.models.assortment.series import SalesSeries
from endcap.models.assortment.terms import DISCOUNT, LEADING, REGULAR, RIVALS

_DISCOUNTS = (0.0, 0.1, 0.2, 0.3, 0.4)
_REGULAR_CHANGES = (-0.1, -0.05, 0.05, 0.1)
_MEASURES = ("units", "revenue", "margin")
_NEARLY = 0.02  # a discount this near to one that was seen is no extrapolation


class Offer(NamedTuple):
    """A change to one product, in all its markets."""

    regular_change: float = 0.0
    discount: float = 0.0
    support: str = "none"


class Responses:
    """Sets offers against an ordinary period at today's regular prices."""

    def __init__(self, record: AssortmentRecord) -> None:
        history, terms = record.history, record.terms
        self._record, self._history = record, history
        self._last = {name: v[history.offsets[1:] - 1] for name, v in history.columns.items()}
        slopes = record.demand.slopes(history.product, slice(None), len(terms.names))
        self._slopes, today = slopes[:, 1:].T, self._shelves(Offer())
        self._design, laid_out = terms.design(today), terms.design(today)
        rows = today.for_kernels(laid_out, history)
        record.demand.add_rivals(rows, terms, history.product, slice(None), Execution())

        effects = self._slopes * laid_out
        self._units = record.usual_units * np.exp(effects.sum(axis=0) - effects[REGULAR])
        self._units *= history.listed
        # Rivals feel a product by this size, which leaves out its passing shocks.
        self._sizes = np.exp(slopes[:, 0] + effects[REGULAR]) * history.listed
        self._worth = self._valued(self._units, self._last["regular_price"])
        self._rivals = self._exposed()

    def table(self, supports: list[str], level: float) -> pd.DataFrame:
        """Return a row for each product and offer. Each product's first offer is today's."""
        offers = [Offer(0.0, cut, support) for support, cut in every(supports, _DISCOUNTS)]
        offers += [Offer(change) for change in _REGULAR_CHANGES]
        answers = [self._answer(offer, normal_quantile(level)) for offer in offers]
        table = self._history.products[["product"]].merge(pd.DataFrame(offers), how="cross")
        found = {name: np.stack([a[name] for a in answers], 1).ravel() for name in answers[0]}
        return table.assign(**found, seen=np.stack(self._seen(offers), 1).ravel())

    def _answer(self, offer: Offer, quantile: float) -> dict[str, Floats]:
        record, total = self._record, self._history.by_product
        terms, shelves = record.terms, self._shelves(offer)
        moves = terms.design(shelves) - self._design
        effects = self._slopes * moves
        worth = self._valued(self._units * np.exp(effects.sum(axis=0)), shelves.columns["price"])
        own = total(worth.T).T
        sold = np.where(own[0] > 0, own[0], np.nan)

        weights = np.nan_to_num(total((moves * worth[0]).T) / sold[:, None])
        reach = quantile * np.sqrt(record.uncertainty.variance(weights, np.arange(len(sold))))
        gain = self._sizes * np.expm1(effects[: terms.lifting].sum(axis=0))
        others = sum(
            exposed * np.expm1(-slope * np.log1p(gain / size))
            for exposed, slope, size in self._rivals
        )
        cupboard = record.coefficient("stock") * -weights[:, DISCOUNT]
        dip = np.expm1(cupboard[:, None] * terms.stock_weights).sum(axis=1)
        parts = {
            "": own,
            "others_": total(np.transpose(others)).T,
            "later_": total(self._worth.T).T * dip,
        }

        found = {"price": own[1] / sold, "units": own[0]}
        found |= {"lower": own[0] * np.exp(-reach), "upper": own[0] * np.exp(reach)}
        for part, values in parts.items():
            found |= {part + name: row + 0 for name, row in zip(_MEASURES, values, strict=True)}
        used = [offer.discount > 0, offer.regular_change != 0]
        used += [name in offer.support for name in LEADING[len(used) :]]
        known = record.known[:, used].all(axis=1) & np.isfinite(sold)
        return {name: np.where(known, values, np.nan) for name, values in found.items()}

    def _shelves(self, offer: Offer) -> SalesSeries:
        """Return one period in which every product has an offer."""
        history, regular = self._history, self._last["regular_price"] * (1 + offer.regular_change)
        columns = self._last | {"regular_price": regular, "price": regular * (1 - offer.discount)}
        for name in columns.keys() & SUPPORT:
            usual = self._record.terms.centres[name]
            columns[name] = np.ones(len(regular)) if name in offer.support else usual
        return replace(
            history,
            periods=1,
            first=np.zeros_like(history.first),
            offsets=np.arange(len(regular) + 1),
            columns=columns | {"units": np.where(history.listed, 0, np.nan)},
            sources=np.zeros(len(regular), np.int8),
        )

    def _valued(self, units: Floats, price: Floats) -> Floats:
        """Return the series' units, revenue and margin, (3, N)."""
        margin = np.where(self._history.listed, price - self._last.get("cost", np.nan), 0)
        return np.array([units, units * price, units * margin])

    def _exposed(self) -> list[tuple[Floats, Floats, Floats]]:
        """Describe each series' rivals of its own brand, and those of the other brands.

        Each kind has its worth and its mean slope, both (3, N), and the size of the group that a
        gain is measured against. The mean stands for each rival's own slope, to first order, which
        keeps the time linear in a category's products.
        """
        history, found = self._history, []
        brands = history.rival_brands[history.product] * len(history.markets) + history.market
        brand, shelf = (np.unique(keys, return_inverse=True)[1] for keys in (brands, history.shelf))

        def within(groups: Integers, table: Floats) -> Floats:
            return np.array([np.bincount(groups, row)[groups] for row in np.atleast_2d(table)])

        groups = (brand, np.arange(len(brand))), (shelf, brand)
        for name, (wide, narrow) in zip(RIVALS, groups, strict=True):
            sloped = self._worth * self._record.coefficient(name)[history.product]
            worth, sloped = (within(wide, v) - within(narrow, v) for v in (self._worth, sloped))
            slope = np.divide(sloped, worth, out=np.zeros_like(worth), where=worth != 0)
            found.append((worth, slope, within(wide, self._sizes).clip(min=1e-300)))
        return found

    def _seen(self, offers: list[Offer]) -> list[np.ndarray]:
        """Mark, for each offer, the products that ever had as deep a cut, and that support."""
        history, columns = self._history, self._history.columns
        starts = history.offsets[history.product_offsets[:-1]]

        def most(values: Floats) -> Floats:
            return np.maximum.reduceat(np.where(history.stocked, values, -np.inf), starts)

        deepest = most(1 - columns["price"] / columns["regular_price"]).clip(min=0)
        had = {name: most(columns[name]) > 0 for name in columns.keys() & SUPPORT}
        ratio = columns["regular_price"] / history.by_row(self._last["regular_price"]) - 1
        lowest, highest = -most(-ratio) - _NEARLY, most(ratio) + _NEARLY
        return [
            np.all(
                [
                    offer.discount <= deepest + _NEARLY,
                    (lowest <= offer.regular_change) & (offer.regular_change <= highest),
                    *(seen for name, seen in had.items() if name in offer.support),
                ],
                axis=0,
            )
            for offer in offers
        ]
