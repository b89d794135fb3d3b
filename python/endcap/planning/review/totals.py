"""Each product's sales, baseline and promotions in each period, summed over its markets."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Self

import numpy as np

from endcap._arrays import Flags, Floats, Integers
from endcap.core.attribution import Attribution, delayed, ratio
from endcap.core.inputs import SUPPORT
from endcap.planning.review.money import Costs

# The share of a promotion's reach that must have a support, and the change in its discount that
# makes it another offer.
_SUPPORTED, _NEW_DEPTH = 0.25, 0.1
_ROUNDING = 1e-9
_SUMS = ("units", "revenue", "margin", "discount_cost", "baseline", "usual", "lifted", "markets")


@dataclass(frozen=True, eq=False)
class Totals:
    """Tables by product and period, each (J, T). Money is NaN where the costs are unknown."""

    units: Floats
    revenue: Floats
    margin: Floats
    discount_cost: Floats
    baseline: Floats  # the units, less the share that the model puts down to their promotion
    usual: Floats  # what the model expects without that promotion, and without shocks
    lifted: Floats  # the same with the promotion
    regular_price: Floats  # this and the next are means, weighted by the usual units
    cost: Floats
    reach: Floats  # the share of the usual units that was promoted
    depth: Floats  # the mean discount there
    support: dict[str, Floats]  # the reach of each kind, which add up to the whole
    markets: Floats  # how many had a promotion
    promoted: Flags  # whether that was wide enough to be an event

    @classmethod
    def of(cls, past: Attribution, costs: Costs, min_depth: float, min_reach: float) -> Self:
        """Sum a model's rows."""
        sums: dict[str, Floats] = defaultdict(lambda: np.zeros(past.grid.shape))
        for rows in past.promotions():
            units, price, regular = (rows.columns[n] for n in ("units", "price", "regular_price"))
            cost, kept = costs.of_rows(rows), np.exp(-rows.effects["own"])
            usual, depth = rows.expected * kept, 1 - price / regular
            feature, display = (np.clip(rows.columns.get(name, 0.0), 0, 1) for name in SUPPORT)
            reach = np.maximum(depth >= min_depth - _ROUNDING, np.maximum(feature, display))
            promoted = usual * reach
            values = {
                "units": units,
                "revenue": units * price,
                "margin": units * (price - cost),
                "discount_cost": units * (regular - price),
                "baseline": units * kept,
                "usual": usual,
                "lifted": rows.expected,
                "regular_price": usual * regular,
                "cost": usual * cost,
                "reach": promoted,
                "depth": usual * depth * (reach > 0),
                "feature": usual * feature,
                "display": usual * display,
                "both": usual * np.minimum(feature, display),
                "markets": reach > 0,
                "seen": usual * rows.recorded,
                "seen_reach": promoted * rows.recorded,
                "seen_markets": (reach > 0) & rows.recorded,
            }
            for name, column in values.items():
                rows.add_to(sums[name], column)

        usual, both = sums["usual"], sums["both"]
        kinds = {name: sums[name] - both for name in SUPPORT} | {"feature_display": both}
        kinds["none"] = sums["reach"] - sum(kinds.values())
        # A slow seller's filled zeros copy the markets that had a sale, so they are no witnesses,
        # and one market speaks only for itself.
        witnesses = np.where(sums["seen_markets"] > 1, sums["seen"], usual)
        wide = ratio(sums["seen_reach"], witnesses) >= min_reach - _ROUNDING
        return cls(
            **{name: sums[name] for name in _SUMS},
            **{name: ratio(sums[name], usual) for name in ("regular_price", "cost", "reach")},
            depth=ratio(sums["depth"], sums["reach"]),
            support={name: ratio(values, usual) for name, values in kinds.items()},
            promoted=wide & (sums["seen_reach"] > 0),
        )

    def events(self, split: bool) -> Integers:
        """Number each run of promoted periods, by product and date. Other periods have -1.

        With ``split``, a run also ends where its offer changes.
        """
        opens = ~delayed(self.promoted, 1)
        if split:
            opens |= np.abs(self.depth - delayed(self.depth, 1)) >= _NEW_DEPTH
            for name in SUPPORT:
                opens |= (supported := self.supported(name)) != delayed(supported, 1)
        numbers = (opens & self.promoted).cumsum().reshape(opens.shape) - 1
        return np.where(self.promoted, numbers, -1)

    def supported(self, name: str) -> Flags:
        """Mark the periods whose promotion had a feature, or a display, in much of its reach."""
        shares = self.support[name] + self.support["feature_display"]
        return ratio(shares, self.reach) >= _SUPPORTED
