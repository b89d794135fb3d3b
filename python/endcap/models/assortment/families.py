"""Finds the products whose prices move together."""

import numpy as np

from endcap._arrays import Floats, Integers
from endcap.data.prepare.lasting_price import STILL
from endcap.models.assortment.series import SalesSeries, offsets_of

_TOGETHER, _FEWEST_CHANGES = 0.9, 4


def price_families(sales: SalesSeries, revenue: Floats) -> Integers:
    """Return for each product the best seller whose price changes it shares, or else itself.

    They are of one category and brand, and their changes correlate by 0.9 or more.
    """
    changes, seen = _price_changes(sales)
    leaders = np.arange(len(changes))
    active = (np.abs(changes) > STILL).sum(axis=1) >= _FEWEST_CHANGES
    for group in np.split(leaders.copy(), offsets_of(sales.brands)[1:-1]):
        free = group[active[group]]
        free = free[np.argsort(-revenue[free], kind="stable")]
        moves, known = changes[free], seen[free].astype(float)
        squares, taken = moves**2, np.zeros(len(free), bool)
        for i in range(len(free) - 1):
            if taken[i]:
                continue
            rest = slice(i + 1, None)
            sizes = (squares[rest] @ known[i]) * (known[rest] @ squares[i])
            alike = ~taken[rest] & (moves[rest] @ moves[i] > _TOGETHER * np.sqrt(sizes))
            found = np.flatnonzero(alike) + i + 1
            both = (np.minimum(squares[found], squares[i]) > STILL**2).sum(axis=1)
            found = found[both >= _FEWEST_CHANGES]
            leaders[free[found]], taken[found] = free[i], True
    return leaders


def _price_changes(sales: SalesSeries) -> tuple[Floats, np.ndarray]:
    """Return each product's mean change in log price from the period before, and where known."""
    sums, counts = np.zeros((2, len(sales.products), sales.periods))
    for part, _, _ in sales.parts():
        sold = part.columns["units"] > 0
        pairs = sold & np.roll(sold, 1)
        pairs[part.offsets[:-1]] = False
        steps = np.diff(np.log(part.columns["price"]), prepend=0)
        sums[part.product_range] = part.by_period(np.where(pairs, steps, 0))
        counts[part.product_range] = part.by_period(pairs)
    return sums / counts.clip(min=1), counts > 0
