"""Price and promotion elasticities, forecasts and price plans from retail scanner data."""

from endcap import datasets, kernels
from endcap.analysis import analyze
from endcap.batch import fit_many
from endcap.config import __version__, show_config
from endcap.core.registry import load
from endcap.data import Limits, SalesPanel, TripPanel, read_sales, read_trips
from endcap.errors import ConvergenceWarning, DataError, SpecificationError
from endcap.estimators import MixedLogit, PanelVAR, RandomCoefficientSystem
from endcap.models import (
    AssortmentModel,
    AutoForecast,
    ECMPriors,
    HierarchicalECM,
    HouseholdStoreLogit,
    PromotionLogit,
    SalesVAR,
    TierModel,
)
from endcap.planning import (
    backtest,
    design_test,
    explain_change,
    implied_costs,
    measure_test,
    optimize_prices,
    plan_promotions,
    review_promotions,
)

__all__ = [
    "AssortmentModel",
    "AutoForecast",
    "ConvergenceWarning",
    "DataError",
    "ECMPriors",
    "HierarchicalECM",
    "HouseholdStoreLogit",
    "Limits",
    "MixedLogit",
    "PanelVAR",
    "PromotionLogit",
    "RandomCoefficientSystem",
    "SalesPanel",
    "SalesVAR",
    "SpecificationError",
    "TierModel",
    "TripPanel",
    "__version__",
    "analyze",
    "backtest",
    "datasets",
    "design_test",
    "explain_change",
    "fit_many",
    "implied_costs",
    "kernels",
    "load",
    "measure_test",
    "optimize_prices",
    "plan_promotions",
    "read_sales",
    "read_trips",
    "review_promotions",
    "show_config",
]
