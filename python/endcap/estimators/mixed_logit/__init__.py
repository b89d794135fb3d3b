"""The logit model whose tastes differ among households."""

from endcap.estimators.mixed_logit.model import MixedLogit
from endcap.estimators.mixed_logit.results import MixedLogitResults

__all__ = ["MixedLogit", "MixedLogitResults"]
