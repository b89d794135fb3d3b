"""Price tests: choosing their markets, and reading what they showed."""

from endcap.planning.experiments.design import PriceTestDesign, design_test
from endcap.planning.experiments.measure import measure_test
from endcap.planning.experiments.result import PriceTestResult

__all__ = ["PriceTestDesign", "PriceTestResult", "design_test", "measure_test"]
