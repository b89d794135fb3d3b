"""All that a fitted `AssortmentModel` keeps."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats
from endcap.core.inputs import SUPPORT
from endcap.kernels.assortment.records import Design
from endcap.kernels.execution import Execution
from endcap.models.assortment.demand import Demand
from endcap.models.assortment.levels import Levels
from endcap.models.assortment.series import SalesSeries
from endcap.models.assortment.terms import LEADING, REGULAR, Terms
from endcap.models.assortment.uncertainty import Uncertainty
from endcap.models.assortment.zeros import Zeros
from endcap.models.fitted import Record


@dataclass(frozen=True, eq=False)
class AssortmentRecord(Record):
    """J products in N series."""

    history: SalesSeries
    terms: Terms
    demand: Demand
    uncertainty: Uncertainty
    levels: Levels
    known: Flags  # (J, 4), whether anything in the data speaks to each leading term
    unsold: pd.DataFrame  # the labels of the products without sales
    zeros: Zeros
    seed: int
    passes: int

    @cached_property
    def drivers(self) -> tuple[str, ...]:
        """The columns of a plan that move its predictions."""
        support = [name for name in SUPPORT if name in self.history.columns]
        stores = ["distribution"] * ("distribution" in self.terms.names)
        return ("price", "regular_price", *support, *stores, *self.terms.scales)

    @cached_property
    def standing(self) -> Floats:
        """Each series' regressors at its last regular price without promotion, (K, N)."""
        history, found = self.history, np.zeros((len(self.terms.names), len(self.history.first)))
        last = history.columns["regular_price"][history.offsets[1:] - 1]
        found[REGULAR] = np.log(last) - self.terms.centres["regular_price"]
        return found

    @cached_property
    def usual_units(self) -> Floats:
        """Each series' mean units in a coming period without promotion, on an ordinary date."""
        history, levels = self.history, self.levels
        slopes = self.demand.slopes(history.product, slice(None), len(LEADING))
        logs = slopes[:, 0] + slopes[:, 1 + REGULAR] * self.standing[REGULAR] + levels.series
        return np.asarray(np.exp(logs + (levels.usual + levels.recent)[history.product]))

    @cached_property
    def shares(self) -> Floats:
        """Each series' share of its product's units today; of all its markets if it is delisted."""
        history = self.history
        units = self.usual_units * np.where(history.listed, 1, 1e-12)
        return np.asarray(units / history.by_product(units)[history.product])

    def coefficient(self, name: str) -> Floats:
        """Return each product's coefficient on a term, or zero if the fit lacks the term."""
        if name not in self.terms.names:
            return np.zeros(len(self.known))
        return self.demand.coefficients[:, 1 + self.terms.names.index(name)]

    def draws(self, product: int, count: int) -> Floats:
        """Return the errors of a product's slopes in each of some draws, (count, K)."""
        category = int(self.history.categories[product])
        return self.uncertainty.draws(product, category, count, self.seed)


def full_design(sales: SalesSeries, terms: Terms, demand: Demand) -> Design:
    """Return the regressors of a whole history, with the rivals'."""
    design = terms.design(sales)
    demand.add_rivals(sales.for_kernels(design), terms, sales.product, slice(None), Execution())
    return design
