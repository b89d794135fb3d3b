"""The offers that a plan chooses from: pairs of a depth and a support, with their fees."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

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

    def describe(self, some: Flags) -> str:
        """Put some offers in a few words, by naming the depths and supports that they fill."""
        parts, left = [], some.copy()
        depths = {f"{d:.0%} off": self.depths == d for d in sorted(set(self.depths[1:]))}
        levels = {f"any depth with {n}": np.array(self.levels) == n for n in LEVELS[1:]}
        for words, members in (depths | levels).items():
            if (left & members).any() and some[1:][members[1:]].all():
                parts.append(words)
                left &= ~members
        parts += [f"{self.depths[o]:.0%} off ({self.levels[o]})" for o in np.flatnonzero(left)]
        return " or ".join(parts)

    def shares(self, today: Today, products: Sequence[str], ours: Flags) -> dict[str, Floats]:
        """Return the share of stores with each support, (J, O), for the products marked ours."""
        held = [name for name in SUPPORT if name in today.behaviour.drivers]
        found = {name: np.zeros((len(products), len(self.levels))) for name in held}
        for product in np.flatnonzero(ours).tolist():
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
