"""The offers that a plan chooses from, and those of them that a product may not make."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats
from endcap.core.behaviour import Behaviour
from endcap.core.forecaster import Forecaster
from endcap.core.inputs import SUPPORT
from endcap.core.today import Today
from endcap.data.prepare.promotions import LEVELS
from endcap.errors import SpecificationError, check_choice
from endcap.estimators.frames import as_names
from endcap.planning.caution import elasticity_drivers
from endcap.planning.changes import promotion_as_seen, promotion_levels, support_of
from endcap.planning.goals import check_amount

# A product has shown an offer if, in some period, this share of its markets came this near it.
_WIDELY, _NEARLY = 0.25, 0.05


@dataclass(frozen=True, eq=False)
class Offers:
    """O pairs of a depth and a support, with their fees. The first is no promotion."""

    depths: Floats
    levels: list[str]
    fees: Floats

    @classmethod
    def of(
        cls,
        behaviour: Behaviour,
        depths: Sequence[float],
        supports: Sequence[str] | None,
        fees: Mapping[str, float] | None,
    ) -> Self:
        """Check a user's options, and pair each depth with each support."""
        levels = as_names(promotion_levels(behaviour) if supports is None else supports)
        for level in levels:
            if level != "none":
                support_of(level, behaviour)  # It refuses one that the model lacks.
        cuts = [check_amount("A depth", depth) for depth in np.atleast_1d(np.array(depths, object))]
        if any(depth >= 1 for depth in cuts):
            raise SpecificationError(
                f"depths are shares below 1, such as 0.2 for 20% off, not {max(cuts):g}."
            )
        if not isinstance(fees, Mapping | None):
            raise SpecificationError(f"fees must give a fee for each support, not {fees!r}.")
        fee_of = dict.fromkeys(LEVELS, 0.0)
        for name, fee in (fees or {}).items():
            check_choice("A fee's support", name, LEVELS)
            fee_of[name] = check_amount(f"The fee for {name}", fee)
        if "feature_display" not in (fees or {}):
            fee_of["feature_display"] = fee_of["feature"] + fee_of["display"]
        pairs = list(dict.fromkeys([(0.0, "none"), *((d, n) for d in cuts for n in levels)]))
        names = [name for _, name in pairs]
        paid = [0.0, *(fee_of[name] for name in names[1:])]
        return cls(np.array([depth for depth, _ in pairs]), names, np.array(paid))

    def describe(self, offer: int) -> str:
        """Put an offer in a few words."""
        return f"{self.depths[offer]:.0%} off ({self.levels[offer]})"

    def shares(self, today: Today, products: Sequence[str], ours: Flags) -> dict[str, Floats]:
        """Return the share of stores with each support, (J, O), for the products marked ours."""
        held = [name for name in SUPPORT if name in today.behaviour.drivers]
        found = {name: np.zeros((len(products), len(self.levels))) for name in held}
        for product in np.flatnonzero(ours):
            most = today.most_support(products[product])
            for name, shares in found.items():
                shares[product] = [promotion_as_seen(level, most)[name] for level in self.levels]
        return found

    def doubts(self, fit: Forecaster, product: str) -> list[str]:
        """Say why each offer of a product is suspect; empty if it is not."""
        found = [""]
        for depth, level in zip(self.depths[1:], self.levels[1:], strict=True):
            used = ["price"] * bool(depth) + [name for name in SUPPORT if name in level]
            found.append(fit.why_suspect(product, elasticity_drivers(used, level != "none")))
        return found

    def shown(self, today: Today, baseline: pd.DataFrame, products: Sequence[str]) -> Flags:
        """Mark the offers that stay within what each product's history has shown, (J, O)."""
        usual = baseline.groupby("product")["price"].median().reindex(products).to_numpy()
        lowest = today.observed_range("price")["min"].reindex(products).to_numpy()
        found = np.asarray(usual[:, None] * (1 - self.depths) >= lowest[:, None] - 1e-9)
        if today.behaviour.by_store:  # It would lend a product the effects of others' promotions.
            found &= self._widely_run(today, products)
        return found

    def _widely_run(self, today: Today, products: Sequence[str]) -> Flags:
        sales = today.sales[today.sales["product"].isin(products)]
        cuts = (1 - sales["price"] / sales["regular_price"]).to_numpy()
        product = pd.Index(products).get_indexer(pd.Index(sales["product"]))
        step = (sales["time"] - sales["time"].min()).to_numpy()
        shape = len(products), int(step.max()) + 1

        def markets(rows: Flags) -> Floats:
            cells = (product * shape[1] + step)[rows]
            return np.asarray(
                np.bincount(cells, minlength=shape[0] * shape[1]).reshape(shape), float
            )

        selling = markets(np.ones(len(sales), bool))
        enough = _WIDELY * np.maximum(selling, selling[:, -1:]).clip(min=1)

        def ever(rows: Flags) -> Flags:
            return np.asarray((markets(rows) >= enough).any(axis=1))

        deep = {d: ever(cuts >= max(d - _NEARLY, d / 2) - 1e-9) | (d == 0) for d in {*self.depths}}
        supported = {
            level: ever((sales[[n for n in SUPPORT if n in level]].to_numpy() > 0).all(axis=1))
            for level in {*self.levels}
        }
        pairs = zip(self.depths, self.levels, strict=True)
        return np.column_stack([deep[depth] & supported[level] for depth, level in pairs])
