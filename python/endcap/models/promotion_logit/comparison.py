"""The disaggregated model beside the representative store."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from endcap.inference.intervals import MEASURES
from endcap.models.promotion_logit.results import PromotionLogitResults

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class StoreModelComparison:
    """Two fits to the same sales, as `PromotionLogit.compare` returns them."""

    disaggregated: PromotionLogitResults
    representative: PromotionLogitResults

    def table(self, level: float = 0.95) -> pd.DataFrame:
        """Put own elasticities and promotion lifts side by side, by effect, brand and level."""
        fits = {"disaggregated": self.disaggregated, "representative": self.representative}
        return pd.concat({name: _effects(fit, level) for name, fit in fits.items()}, axis=1)

    def plot(self) -> "Figure":
        """Draw both models' estimates with their intervals."""
        from endcap.models.promotion_logit.plots import comparison

        return comparison(self)

    def __repr__(self) -> str:
        return self.table().drop(columns=["lower", "upper"], level=1).round(3).to_string()


def _effects(fit: PromotionLogitResults, level: float) -> pd.DataFrame:
    parts = {
        "own_elasticity": fit.elasticities(level).query("product == with_respect_to"),
        "lift": fit.promotion_effects(level),
    }
    columns = MEASURES if fit.converged else [*MEASURES, "converged"]
    tables = {
        name: part.set_index(["product", "promotion"])[columns] for name, part in parts.items()
    }
    return pd.concat(tables, names=["effect"])
