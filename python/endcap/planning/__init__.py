"""From estimates to decisions. All of it works through `Forecaster`, for every model."""

from endcap.planning.backtest import Backtest, backtest
from endcap.planning.experiments import PriceTestDesign, PriceTestResult, design_test, measure_test
from endcap.planning.outcome import Outcome
from endcap.planning.prices import PricePlan, implied_costs, optimize_prices
from endcap.planning.promotions import PromotionPlan, plan_promotions

__all__ = [
    "Backtest",
    "Outcome",
    "PricePlan",
    "PriceTestDesign",
    "PriceTestResult",
    "PromotionPlan",
    "backtest",
    "design_test",
    "implied_costs",
    "measure_test",
    "optimize_prices",
    "plan_promotions",
]
