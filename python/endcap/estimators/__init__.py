"""General estimators that work on any data frame."""

from endcap.estimators.mixed_logit import MixedLogit, MixedLogitResults
from endcap.estimators.panel_var import PanelVAR, PanelVARResults
from endcap.estimators.random_coefficients import RandomCoefficientResults, RandomCoefficientSystem

__all__ = [
    "MixedLogit",
    "MixedLogitResults",
    "PanelVAR",
    "PanelVARResults",
    "RandomCoefficientResults",
    "RandomCoefficientSystem",
]
