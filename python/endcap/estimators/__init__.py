"""General estimators that work on any data frame."""

from endcap.estimators.panel_var import PanelVAR, PanelVARResults

__all__ = ["PanelVAR", "PanelVARResults"]
