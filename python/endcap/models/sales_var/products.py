"""Chooses the products that one VAR can hold together."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from endcap._arrays import Flags
from endcap.data import SalesPanel
from endcap.errors import DataError, listing
from endcap.models.sales_var.model import SalesVAR

# A VAR grows with the square of its products, and loses every period that any of them lacks.
MOST_PRODUCTS = 6

_LEAST_KEPT, _STALE_YEARS, _SPARE = 0.5, 0.5, 24


class Choice(NamedTuple):
    """The best sellers that can be fitted together, and the better ones that cannot, with why."""

    products: list[str]
    passed_over: dict[str, str]


def best_sellers(sales: SalesPanel, most: int) -> SalesPanel:
    """Select the `usable_products`. If there are none, the best seller is left to fail."""
    products, passed_over = usable_products(sales, most)
    chosen = sales.select(product=products) if products else sales.top(1)
    if products and passed_over:
        named = listing(f"{name} ({why})" for name, why in passed_over.items())
        chosen.notes.append(f"Left out {named}, which cannot be fitted beside the others.")
    return chosen


def usable_products(sales: SalesPanel, most: int) -> Choice:
    """Take the best sellers in turn, passing over any that would spoil the fit of the others."""
    frame = sales.frame
    ranked = list(frame.groupby("product")["revenue"].sum().nlargest(most + _SPARE).index)
    sold = _sold(sales, ranked)
    recent = -max(1, round(_STALE_YEARS * sales.calendar.per_year))
    # Those with a history go first, so that a short-lived best seller cannot set the periods.
    lengths = sold.sum(axis=(1, 2))
    is_long = (lengths >= _LEAST_KEPT * lengths.max()) & sold[..., recent:].any(axis=(1, 2))
    order = np.argsort(~is_long, kind="stable")

    def chosen(checked: bool) -> Choice:
        kept: list[str] = []
        why, together = {}, np.ones(sold.shape[1:], bool)
        for j in order:
            shared = together & sold[j]
            if len(kept) == most:
                if not is_long[j] and j < max(map(ranked.index, kept)):
                    why[ranked[j]] = "too few periods"
            elif kept and (
                shared.sum() < _LEAST_KEPT * together.sum()
                or together[:, recent:].any() > shared[:, recent:].any()
            ):
                why[ranked[j]] = "too few periods"
            elif checked and not _fits(sales, [*kept, ranked[j]]):
                why[ranked[j]] = "too few periods or price changes of its own"
            else:
                kept, together = [*kept, ranked[j]], shared
        return Choice(kept, why)

    likely = chosen(checked=False)
    return likely if _fits(sales, likely.products) else chosen(checked=True)


def _fits(sales: SalesPanel, products: list[str]) -> bool:
    """Tell whether the default model can be estimated for these products."""
    try:
        SalesVAR(sales.select(product=products))
    except DataError:
        return False
    return True


def _sold(sales: SalesPanel, products: list[str]) -> Flags:
    """Mark the rows that have sales and a price: (products, markets, periods that occur)."""
    frame = sales.frame
    markets, periods = pd.factorize(frame["market"])[0], pd.factorize(frame["period"], True)[0]
    codes = pd.Index(products).get_indexer(pd.Index(frame["product"]))
    rows = (codes >= 0) & ((frame["units"] > 0) & (frame["price"] > 0)).to_numpy()
    sold = np.zeros((len(products), markets.max() + 1, periods.max() + 1), bool)
    sold[codes[rows], markets[rows], periods[rows]] = True
    return sold
