"""Each model's figure, a module a model."""

from collections.abc import Callable
from typing import Any

from matplotlib.figure import Figure

from endcap.models import Results
from endcap.report.plots import hierarchical_ecm, household_store, promotion_logit, sales_var, tier
from endcap.report.plots.style import WARNING

_FIGURES: dict[str, Callable[[Any], Figure]] = {
    "HierarchicalECM": hierarchical_ecm.histograms,
    "HouseholdStoreLogit": household_store.effects,
    "PromotionLogit": promotion_logit.effects,
    "SalesVAR": sales_var.responses,
    "TierModel": tier.fitted_and_actual,
}


def draw(fit: Results[Any]) -> Figure:
    """Draw a fit's main figure, marked if the fit did not converge."""
    figure = _FIGURES[fit.model](fit)
    if not fit.converged:
        figure.suptitle(f"{figure.get_suptitle()}\nThe fit did not converge", color=WARNING)
    return figure
