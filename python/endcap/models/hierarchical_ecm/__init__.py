"""The hierarchical Bayes error-correction model of price effects across categories."""

from endcap.models.hierarchical_ecm.model import HierarchicalECM
from endcap.models.hierarchical_ecm.priors import ECMPriors
from endcap.models.hierarchical_ecm.results import HierarchicalECMResults

__all__ = ["ECMPriors", "HierarchicalECM", "HierarchicalECMResults"]
