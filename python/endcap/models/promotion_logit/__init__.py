"""The logit model for chain totals that are split by promotion."""

from endcap.models.promotion_logit.comparison import StoreModelComparison
from endcap.models.promotion_logit.model import PromotionLogit
from endcap.models.promotion_logit.results import PromotionLogitResults

__all__ = ["PromotionLogit", "PromotionLogitResults", "StoreModelComparison"]
