"""The pooled vector autoregression of sales and discounts across stores."""

from endcap.models.sales_var.model import SalesVAR
from endcap.models.sales_var.results import SalesVARResults

__all__ = ["SalesVAR", "SalesVARResults"]
