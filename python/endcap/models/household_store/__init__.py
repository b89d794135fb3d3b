"""The choice model that joins households' trips with store sales."""

from endcap.models.household_store.comparison import MethodComparison
from endcap.models.household_store.extension import LineExtension
from endcap.models.household_store.model import HouseholdStoreLogit
from endcap.models.household_store.results import HouseholdStoreLogitResults

__all__ = ["HouseholdStoreLogit", "HouseholdStoreLogitResults", "LineExtension", "MethodComparison"]
