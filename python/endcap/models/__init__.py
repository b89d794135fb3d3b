"""The scanner models, a folder each, and the result interface that they share."""

from importlib import import_module
from pkgutil import iter_modules

from endcap.models.assortment import AssortmentModel, AssortmentResults
from endcap.models.auto_forecast import AutoForecast, AutoForecastResults
from endcap.models.hierarchical_ecm import ECMPriors, HierarchicalECM, HierarchicalECMResults
from endcap.models.household_store import HouseholdStoreLogit, HouseholdStoreLogitResults
from endcap.models.promotion_logit import PromotionLogit, PromotionLogitResults
from endcap.models.results import Results
from endcap.models.sales_var import SalesVAR, SalesVARResults
from endcap.models.tier import TierModel, TierResults

__all__ = [
    "AssortmentModel",
    "AssortmentResults",
    "AutoForecast",
    "AutoForecastResults",
    "ECMPriors",
    "HierarchicalECM",
    "HierarchicalECMResults",
    "HouseholdStoreLogit",
    "HouseholdStoreLogitResults",
    "PromotionLogit",
    "PromotionLogitResults",
    "Results",
    "SalesVAR",
    "SalesVARResults",
    "TierModel",
    "TierResults",
]

for _folder in iter_modules(__path__):
    if _folder.ispkg:
        import_module(f"{__name__}.{_folder.name}.entry")
