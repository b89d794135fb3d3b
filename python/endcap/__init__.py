"""Price and promotion elasticities, forecasts and price plans from retail scanner data."""

from endcap import datasets, kernels
from endcap.config import __version__, show_config
from endcap.data import SalesPanel, TripPanel, read_sales, read_trips
from endcap.data import Limits, SalesPanel, read_sales
from endcap.errors import ConvergenceWarning, DataError, SpecificationError
from endcap.estimators import MixedLogit, PanelVAR
from endcap.models import HouseholdStoreLogit, PromotionLogit, SalesVAR, load
from endcap.estimators import PanelVAR
from endcap.models import ECMPriors, HierarchicalECM, PromotionLogit, SalesVAR, load
from endcap.estimators import PanelVAR, RandomCoefficientSystem
from endcap.models import PromotionLogit, SalesVAR, TierModel, load
from endcap.planning import AutoForecast, backtest, implied_costs, optimize_prices, plan_promotions

__all__ = [
    "AutoForecast",
    "ConvergenceWarning",
    "DataError",
    "HouseholdStoreLogit",
    "MixedLogit",
    "ECMPriors",
    "HierarchicalECM",
    "Limits",
    "PanelVAR",
    "PromotionLogit",
    "RandomCoefficientSystem",
    "SalesPanel",
    "SalesVAR",
    "SpecificationError",
    "TripPanel",
    "TierModel",
    "__version__",
    "backtest",
    "datasets",
    "implied_costs",
    "kernels",
    "load",
    "optimize_prices",
    "plan_promotions",
    "read_sales",
    "read_trips",
    "show_config",
]
