"""Systems of instrumented equations whose coefficients vary over the units of a panel."""

from endcap.estimators.random_coefficients.model import RandomCoefficientSystem
from endcap.estimators.random_coefficients.results import RandomCoefficientResults

__all__ = ["RandomCoefficientResults", "RandomCoefficientSystem"]
