"""The scanner models, a folder each, and the result interface that they share."""

from endcap.core.loading import load
from endcap.models.hierarchical_ecm import ECMPriors, HierarchicalECM, HierarchicalECMResults
from endcap.models.household_store import HouseholdStoreLogit, HouseholdStoreLogitResults
from endcap.models.promotion_logit import PromotionLogit, PromotionLogitResults
from endcap.models.results import Results
from endcap.models.sales_var import SalesVAR, SalesVARResults
from endcap.models.tier import TierModel, TierResults

__all__ = [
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
    "load",
]
