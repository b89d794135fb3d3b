"""Vector autoregressions pooled over the units of a panel."""

from endcap.estimators.panel_var.model import PanelVAR
from endcap.estimators.panel_var.results import PanelVARResults

__all__ = ["PanelVAR", "PanelVARResults"]
