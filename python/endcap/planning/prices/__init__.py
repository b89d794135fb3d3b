"""The prices that maximise margin or revenue."""

from endcap.planning.prices.competition import implied_costs
from endcap.planning.prices.optimize import optimize_prices
from endcap.planning.prices.plan import PricePlan

__all__ = ["PricePlan", "implied_costs", "optimize_prices"]
