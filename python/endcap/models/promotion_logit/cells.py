"""The former name of `brand_weeks`, which `identification` still imports."""

from endcap.models.promotion_logit.brand_weeks import Cells

__all__ = ["Cells"]
