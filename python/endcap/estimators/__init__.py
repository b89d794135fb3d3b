"""General estimators that work on any data frame."""

from endcap.estimators.panel_var import PanelVAR, PanelVARResults
from endcap.estimators.random_coefficients import RandomCoefficientResults, RandomCoefficientSystem

__all__ = ["PanelVAR", "PanelVARResults", "RandomCoefficientResults", "RandomCoefficientSystem"]
