"""How the simulated grocer's shoppers choose within a category.

A shopper of type k gives product j the weight w = exp(v), where v is linear in the price. With
W the sum of w over j's brand, she buys j with the chance

    w / W * W**nesting / (1 + sum over brands of W**nesting).

One type with nesting below 1 is a nested logit, and many types with nesting 1 are a mixed logit.
Those who stocked up on a promotion then buy less of that product for some weeks.
"""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from endcap._arrays import Flags, Floats, Integers
from endcap.datasets.retailer.shelves import Offer

Family = Literal["nested", "mixed"]
PANTRY_WEEKS = 6
_TYPES = 10
_TRUE_CUT = 0.2
_SMALL_RISE = 1e-4


@dataclass(frozen=True, eq=False)
class Shoppers:
    """The tastes for one category. Arrays are by market and product unless they say otherwise."""

    nest: Integers  # (products,): the brand, in rising order
    nesting: float
    traffic: Floats  # (markets,): trips in an ordinary week
    appeal: Floats  # the utility at the list price
    list_price: Floats  # (products,), in cents
    discount_slope: Floats  # utility from a discount of the whole list price
    regular_slope: Floats
    feature: Floats  # (products,)
    display: Floats
    hoarding: Floats  # (products,)
    pantry: Floats  # (PANTRY_WEEKS,): the share of a stock that is used in each later week
    thrift: Floats  # (types,): multiplies both slopes
    tastes: Floats  # (types, products)

    @classmethod
    def draw(
        cls,
        random: np.random.Generator,
        family: Family,
        *,
        nest: Integers,
        pack: Floats,
        list_price: Floats,
        popularity: Floats,
        traffic: Floats,
        store_thrift: Floats,
    ) -> Self:
        """Draw tastes under which the products' shares are roughly as their `popularity`."""
        count, brands = len(nest), nest.max() + 1
        shape = len(traffic), count

        def varied(by_brand: float, by_product: float) -> Floats:
            spread = random.normal(0, by_brand, brands)[nest] + random.normal(0, by_product, count)
            factors: Floats = np.exp(spread.clip(-0.6, 0.6))
            return factors

        nesting, thrift, tastes = random.uniform(0.6, 0.8), np.ones(1), np.zeros((1, count))
        if family == "mixed":
            scores = np.array([NormalDist().inv_cdf((k + 0.5) / _TYPES) for k in range(_TYPES)])
            loyalty = random.permuted(np.tile(scores, (brands, 1)), axis=1).T[:, nest]
            tastes = loyalty + random.permutation(scores)[:, None] * np.log(pack) - 0.3
            nesting, thrift = 1.0, np.exp(0.4 * scores - 0.08)

        buying = random.uniform(0.25, 0.4)
        share = popularity * np.exp(random.normal(0, 0.3, shape))
        share *= buying / share.sum(axis=1, keepdims=True)
        of_brand = _brand_sums(share, nest)[:, nest]
        slope = random.uniform(2.2, 3.6) * varied(0.14, 0.12) * store_thrift[:, None]
        slope *= np.exp(random.normal(0, 0.06, shape))
        pantry = random.uniform(0.35, 0.65) ** np.arange(PANTRY_WEEKS)
        return cls(
            nest=nest,
            nesting=nesting,
            traffic=traffic / buying,
            appeal=np.log(share / of_brand) + np.log(of_brand / (1 - buying)) / nesting,
            list_price=100 * list_price,
            discount_slope=slope,
            regular_slope=slope * random.uniform(0.5, 0.75) * varied(0.06, 0.08),
            feature=random.uniform(0.2, 0.4) * varied(0.15, 0.2),
            display=random.uniform(0.3, 0.55)
            * varied(0.15, 0.2)
            * random.lognormal(0, 0.15, shape),
            hoarding=random.uniform(0.2, 0.6) * varied(0.1, 0.1),
            pantry=pantry / pantry.sum(),
            thrift=thrift,
            tastes=tastes,
        )

    def units(self, offer: Offer, shocks: Floats) -> Floats:
        """Return the expected units in consecutive weeks, from empty pantries and out of season.

        `shocks` is by product and week, and the result by market, product and week.
        """
        saving, gain = self._price_utilities(offer.price, offer.regular_price)
        support = self.feature[:, None] * offer.feature + self.display[..., None] * offer.display
        utility = np.asarray(self.appeal[..., None] + shocks + support, float)
        bought = self._bought(utility, gain, offer.available)
        extra, stock = self._stocked(saving) * offer.available, np.zeros(bought.shape)
        for lag, share in enumerate(self.pantry, 1):
            stock[..., lag:] += share * extra[..., :-lag]
        units: Floats = bought * np.exp(-stock)
        return units

    def truths(
        self, regular: Floats, listed: Flags, carried: Flags, shocks: Floats
    ) -> dict[tuple[str, str], Floats]:
        """Return each product's response to a change of its own, by driver and horizon.

        Its rivals are those `listed`, and it is itself on sale wherever it was ever `carried`.
        """
        regular = regular[..., None]
        usual = (self.appeal + shocks)[..., None]
        _, today = self._price_utilities(regular, regular)

        def alone(gain: Floats, support: Floats | float = 0.0) -> Floats:
            changed = usual + support, gain
            return carried * self._bought(usual, today, listed[..., None], changed)[..., 0]

        base = alone(today)
        saving, gain = self._price_utilities((1 - _TRUE_CUT) * regular, regular)
        promoted = alone(gain)
        dip = base * np.expm1(-self._stocked(saving) * self.pantry).sum(axis=2)
        dearer = (1 + _SMALL_RISE) * regular

        def ratio(units: Floats) -> Floats:
            ratios: Floats = units.sum(axis=0) / base.sum(axis=0)
            return ratios

        raised = ratio(alone(self._price_utilities(dearer, dearer)[1]))
        return {
            ("promo_price", "immediate"): np.log(ratio(promoted)) / np.log1p(-_TRUE_CUT),
            ("promo_price", "cumulative"): np.log(ratio(promoted + dip)) / np.log1p(-_TRUE_CUT),
            ("regular_price", "long_run"): np.log(raised) / np.log1p(_SMALL_RISE),
            ("feature", "immediate"): ratio(alone(today, self.feature[:, None])) - 1,
            ("display", "immediate"): ratio(alone(today, self.display[..., None])) - 1,
        }

    def _price_utilities(self, price: ArrayLike, regular: ArrayLike) -> tuple[Floats, Floats]:
        """Return the utility of the discount, and that of the whole price against the list's."""
        scale = self.list_price[:, None]
        level = np.divide(regular, scale)
        saving = self.discount_slope[..., None] * (level - np.divide(price, scale))
        return saving, saving - self.regular_slope[..., None] * (level - 1)

    def _stocked(self, saving: Floats) -> Floats:
        """Return what a discount puts in the pantry, which fills up."""
        stocked: Floats = -self.hoarding[:, None] * np.expm1(-saving.clip(0))
        return stocked

    def _bought(
        self,
        utility: Floats,
        gain: Floats,
        available: Flags,
        changed: tuple[Floats, Floats] | None = None,
    ) -> Floats:
        """Sum the types' purchases; with `changed`, as if each product alone had those values."""
        shares = np.zeros(utility.shape)
        for thrift, taste in zip(self.thrift, self.tastes[..., None], strict=True):
            weight = np.exp(utility + taste + thrift * gain) * available
            brands = _brand_sums(weight, self.nest)
            total = 1 + (brands**self.nesting).sum(axis=1, keepdims=True)
            if changed is None:
                shares += weight * (self._per_weight(brands) / total)[:, self.nest]
            else:
                own, before = np.exp(changed[0] + taste + thrift * changed[1]), brands[:, self.nest]
                after = before - weight + own
                total = total - before**self.nesting + after**self.nesting
                shares += own * self._per_weight(after) / total
        return shares * self.traffic[:, None, None] / len(self.thrift)

    def _per_weight(self, brands: Floats) -> Floats:
        return np.where(brands > 0, brands, 1.0) ** (self.nesting - 1)


def _brand_sums(values: Floats, nest: Integers) -> Floats:
    return np.add.reduceat(values, np.flatnonzero(np.diff(nest, prepend=-1)), axis=1)
