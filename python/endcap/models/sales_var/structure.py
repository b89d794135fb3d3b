"""From the VAR to elasticities: prices move sales at once, and nothing moves prices at once.

Arrays may carry a leading axis of draws or markets. There are d discounts and J products.
"""

from typing import Literal, NamedTuple, Self, TypeAlias

import numpy as np

from endcap._arrays import Flags, Floats
from endcap.estimators.panel_var.dynamics import largest_root, responses, total_responses
from endcap.models.sales_var.system import System
from endcap.models.sales_var.terms import DISCOUNTS, term

Reactions: TypeAlias = Literal["none", "own", "all"]


class Structure(NamedTuple):
    """The system's equations, solved so that sales depend on this period's discounts."""

    sales: Floats  # (drivers, J), in the order of `System.drivers`
    pricing: Floats  # (lags * (d + J), d), how discounts follow the past

    @classmethod
    def of(cls, system: System, coefficients: Floats, sigma: Floats) -> Self:
        """Regress the sales errors on the discounts', which is maximum likelihood here."""
        d, slopes = len(system.discounts), coefficients[..., 1:, :]
        immediate = np.linalg.solve(sigma[..., :d, :d], sigma[..., :d, d:])
        immediate = np.broadcast_to(immediate, (*slopes.shape[:-2], *immediate.shape[-2:]))
        held = slopes[..., d:] - slopes[..., :d] @ immediate
        pricing = slopes[..., : system.lags * len(system.series), :d]
        return cls(np.concatenate([immediate, held], axis=-2), pricing.copy())

    @property
    def immediate(self) -> Floats:
        """The effects (d, J) of this period's discounts."""
        return self.sales[..., : self.pricing.shape[-1], :]

    def lag_coefficients(self, reacting: Flags) -> Floats:
        """Return the VAR's lag coefficients when only some discounts follow their equations."""
        size, d = self.pricing.shape[-2:]
        pricing = self.pricing * reacting
        sales = self.sales[..., d : d + size, :] + pricing @ self.immediate
        return np.concatenate([pricing, sales], axis=-1)

    def is_stable(self, reacting: Flags) -> bool:
        """Whether the responses of one system die out, so that they have a sum."""
        return largest_root(self.lag_coefficients(reacting)) < 1

    def paths(self, row: int, reacting: Flags, horizon: int) -> Floats:
        """Follow log sales (J, horizon + 1) after driver ``row`` is one higher for one period."""
        found = responses(self.lag_coefficients(reacting), self._impact(row), horizon)
        return found[..., 0, len(reacting) :, :]

    def total(self, rows: list[int], reacting: Flags) -> Floats:
        """Sum the responses (J,) to these drivers. It is also where a lasting change ends up."""
        lag_coefficients = self.lag_coefficients(reacting)
        impact = np.sum([self._impact(row) for row in rows], axis=0)
        found = total_responses(lag_coefficients, impact) if lag_coefficients.size else impact
        return found[..., 0, len(reacting) :]

    def _impact(self, row: int) -> Floats:
        d, sales = self.pricing.shape[-1], self.sales[..., [row], :]
        discounts = np.broadcast_to(np.arange(d) == row, (*sales.shape[:-1], d))
        return np.concatenate([discounts, sales], axis=-1)


def reacting_discounts(system: System, product: str, reactions: Reactions) -> Flags:
    """Tell which discounts follow their own equations after one product's is changed."""
    own = [term(driver, product) for driver in DISCOUNTS if reactions == "own"]
    return np.array([reactions == "all" or name in own for name in system.discounts], bool)
