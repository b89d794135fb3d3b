"""The scanner models, a folder each, and the result interface that they share."""

from endcap.models.loading import load
from endcap.models.results import Results
from endcap.models.sales_var import SalesVAR, SalesVARResults

__all__ = ["Results", "SalesVAR", "SalesVARResults", "load"]
