"""How far each market's prices, or its support, moved against the other markets'."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from endcap._arrays import Floats, Integers
from endcap.planning.experiments.totals import Totals

_PASSES, _SETTLED = 200, 1e-9


class Shifts(NamedTuple):
    """Changes between two spans, each up to a constant that all markets share. NaN if unknown."""

    by_product: Floats  # (markets, products)
    overall: Floats  # (markets,), with the products weighed by their shares
    shares: Floats  # (products,), of the chain's units in the earlier span


def shifts(totals: Totals, column: str, before: range, during: range) -> Shifts:
    """Measure the change in a column; that of a price is in logarithms."""
    names = pd.Index(totals.products)
    shape = len(totals.markets), len(names)

    def levels(span: range) -> Floats:
        rows = totals.within(span).dropna(subset=column)
        product, values = names.get_indexer(pd.Index(rows["product"])), rows[column].to_numpy(float)
        return _effects(
            np.log(values) if column.endswith("price") else values,
            np.ones(len(rows)),
            rows["place"].to_numpy() * len(names) + product,
            (rows["time"].to_numpy() - span.start) * len(names) + product,
            shape[0] * shape[1],
        ).reshape(shape)

    moved = levels(during) - levels(before)
    sold = totals.within(before).groupby("product")["units"].sum().reindex(names, fill_value=0)
    shares = sold.to_numpy(float).clip(0)
    market, product = np.nonzero(~np.isnan(moved) & (shares > 0))
    overall = _effects(moved[market, product], shares[product], market, product, shape[0])
    return Shifts(moved, overall, shares / shares.sum())


def _effects(values: Floats, weights: Floats, own: Integers, other: Integers, count: int) -> Floats:
    """Fit values as the sum of two groupings' effects, and return the first's.

    Plain means would take a missing row in a week of promotion for a change of price.
    """

    def means(codes: Integers, of: Floats, length: int = 0) -> Floats:
        total = np.bincount(codes, weights, length)
        return np.asarray(np.bincount(codes, weights * of, length) / np.where(total, total, np.nan))

    effects = np.zeros(count)
    for _ in range(_PASSES):
        last = effects[own]
        effects = means(own, values - means(other, values - last)[other], count)
        if np.allclose(effects[own], last, rtol=0, atol=_SETTLED):
            break
    return effects
