"""From estimates to decisions. All of it works through `Forecaster`, for every model."""

from endcap.planning.backtest import Backtest, backtest
from endcap.planning.calendars.plan import PromotionPlan
from endcap.planning.experiments import PriceTestDesign, PriceTestResult, design_test, measure_test
from endcap.planning.outcome import Outcome
from endcap.planning.prices import PricePlan, implied_costs, optimize_prices
from endcap.planning.promotions import plan_promotions
from endcap.planning.review import (
    ChangeExplanation,
    PromotionReview,
    explain_change,
    review_promotions,
)

__all__ = [
    "Backtest",
    "ChangeExplanation",
    "Outcome",
    "PricePlan",
    "PriceTestDesign",
    "PriceTestResult",
    "PromotionPlan",
    "PromotionReview",
    "backtest",
    "design_test",
    "explain_change",
    "implied_costs",
    "measure_test",
    "optimize_prices",
    "plan_promotions",
    "review_promotions",
]
