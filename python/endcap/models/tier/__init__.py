"""Price and distribution effects for each product in each region."""

from endcap.models.tier.model import TierModel
from endcap.models.tier.results import TierResults

__all__ = ["TierModel", "TierResults"]
