"""Price and promotion elasticities, forecasts and price plans from retail scanner data."""

from endcap import datasets, kernels
from endcap.config import __version__, show_config
from endcap.data import SalesPanel, read_sales
from endcap.errors import ConvergenceWarning, DataError, SpecificationError
from endcap.estimators import PanelVAR
from endcap.models import PromotionLogit, SalesVAR, load

__all__ = [
    "ConvergenceWarning",
    "DataError",
    "PanelVAR",
    "PromotionLogit",
    "SalesPanel",
    "SalesVAR",
    "SpecificationError",
    "__version__",
    "datasets",
    "kernels",
    "load",
    "read_sales",
    "show_config",
]
