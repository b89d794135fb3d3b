"""Each product's sales, prices and support over all its markets together."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from endcap._arrays import Flags, Floats
from endcap.kernels.assortment.records import Design
from endcap.kernels.assortment.rival_terms_twin import LARGEST_LOG_LIFT
from endcap.models.assortment.series import UNPRICED, SalesSeries
from endcap.models.assortment.terms import LEADING, Terms


@dataclass(frozen=True, eq=False)
class Chain:
    """J products by T periods."""

    units: Floats
    usual: Floats  # the mean units of the markets that had the product on the shelf
    priced: Flags  # whether any of them had a known price
    drivers: Floats  # (J, 4, T), the means of the leading terms, by those usual units

    @classmethod
    def of(cls, sales: SalesSeries, terms: Terms, design: Design) -> Self:
        """Sum the markets."""
        shape = len(sales.products), sales.periods
        chain = cls(
            np.zeros(shape),
            np.zeros(shape),
            np.zeros(shape, bool),
            np.zeros((shape[0], len(LEADING), shape[1])),
        )
        for part, series, rows in sales.parts():
            own, weights = part.product_range, part.by_row(terms.centres["units"][series])
            weights *= part.stocked
            chain.units[own] = part.by_period(np.where(part.stocked, part.columns["units"], 0))
            chain.usual[own] = part.by_period(weights)
            chain.priced[own] = part.by_period(part.stocked & (part.sources != UNPRICED)) > 0
            for k in range(len(LEADING)):
                chain.drivers[own, k] = part.by_period(weights * design[k, rows])
        chain.drivers[:] /= chain.usual[:, None].clip(min=1e-300)
        return chain

    def gains(self, slopes: Floats) -> Floats:
        """Return roughly the units that prices and support add, given slopes (J, 4)."""
        effects = (slopes[:, None] @ self.drivers)[:, 0]
        return np.asarray(self.usual * np.expm1(effects.clip(max=LARGEST_LOG_LIFT)))
