"""Demand given by a formula, so that the planners can be held against closed forms."""

import numpy as np
import pandas as pd

from endcap.core.behaviour import Behaviour
from endcap.data import Calendar
from endcap.models.fitted import Record
from endcap.models.results import Results


class Formula(Results):
    """One market, whose units are ``demand(prices)``; observed prices run from 0.5 to 8."""

    def __init__(self, demand, today, costs, shares=False):
        super().__init__(Record([], []))
        self.demand, self.today, self.costs, self.shares = demand, today, costs, shares
        self.products = list("ABCDEF"[: len(today)])

    def _behaviour(self):
        return Behaviour(Calendar(1, 1, "number"), ("price",), shares=self.shares)

    def _sales(self):
        prices = np.array([np.full(len(self.today), 0.5), np.full(len(self.today), 8), self.today])
        keys = pd.MultiIndex.from_product([[1, 2, 3], self.products], names=["period", "product"])
        columns = {"price": prices.ravel(), "units": 1.0, "cost": np.tile(self.costs, 3)}
        return pd.DataFrame(columns, keys).reset_index().assign(market="all")

    def _expected(self, plan, draws):
        return self.demand(plan["price"].to_numpy())[None]

    model = "formula"
    _params = _elasticities = _predict = _facts = _tables = None


def constant_elasticity(elasticities, today, costs):
    """Take a matrix of each row's sales to each column's price, or its diagonal."""
    matrix = np.diag(elasticities) if np.ndim(elasticities) == 1 else np.array(elasticities)
    return Formula(lambda prices: 1000 * np.exp(matrix @ np.log(prices)), today, costs)


def plain_logit(appeal, slope, today, costs):
    def demand(prices):
        weights = np.exp(np.array(appeal) - slope * prices)
        return 1000 * weights / (1 + weights.sum())

    return Formula(demand, today, costs, shares=True)
