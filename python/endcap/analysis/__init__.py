"""One call from a sales file to every product's elasticity, its promotions and a price plan."""

from endcap.analysis.result import Analysis
from endcap.analysis.run import analyze

__all__ = ["Analysis", "analyze"]
