"""A fit seen as a function from one lasting price a product to a period's sales."""

from typing import Any

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.errors import SpecificationError
from endcap.models import Results
from endcap.planning.scenarios import for_model
from endcap.planning.today import Labels, costs_of

_LOG_STEP = 1e-6


class Market:
    """Some markets, summed. In a dynamic model the prices hold until sales have settled.

    A product's price is its mean over the markets, by today's volume. They keep today's
    differences in per cent.
    """

    def __init__(self, fit: Results[Any], markets: Labels | None) -> None:
        today, drivers = fit._today, fit._today.behaviour.drivers
        if not {"price", "regular_price"} & set(drivers):
            raise SpecificationError("The model has no price effect, because no price ever moved.")
        self.fit, self.driver = fit, "regular_price" if "regular_price" in drivers else "price"
        times = today.end + np.arange(1 + today.behaviour.carryover)
        self.baseline = today.plan(times, today.pick("market", markets))
        self.settled = (self.baseline["time"] == times[-1]).to_numpy()
        self._codes, products = pd.factorize(self.baseline["product"], sort=True)
        self.products: list[str] = list(products)

        self._prices = self.baseline["price"].to_numpy()
        self._weights = fit._expected(for_model(self.baseline), 0)[0] + 1e-12
        self.today = self.mean(self._prices)
        self.units = self._sum(self._weights)
        self._ratios = self._prices / self.today[self._codes]
        self._plain = for_model(self.baseline)
        self._known: dict[bytes, Floats] = {}

    def use(self, baseline: pd.DataFrame, uniform: np.ndarray) -> None:
        """Take this baseline's costs, and give some products one price in all the markets."""
        self.baseline, self._known = baseline, {}
        self._ratios[uniform[self._codes]] = 1

    def mean(self, values: Floats) -> Floats:
        """Average a column over each product's markets."""
        return self._sum(values * self._weights) / self._sum(self._weights)

    def observed_range(self) -> tuple[Floats, Floats]:
        """Return the prices at which no market leaves the range that the product has had."""
        seen = self.fit._today.observed_range(self.driver).loc[self.products]
        ratios = pd.Series(self._ratios).groupby(self._codes)
        low, high = seen["min"] / ratios.min().to_numpy(), seen["max"] / ratios.max().to_numpy()
        return np.minimum(low.to_numpy(), self.today), np.maximum(high.to_numpy(), self.today)

    def plan(self, prices: Floats) -> pd.DataFrame:
        """Return the baseline with these prices."""
        return self.baseline.assign(**self._columns(prices))

    def sales(self, prices: Floats) -> Floats:
        """Return each product's units, revenue and cost of goods in a period: (3, products)."""
        if (key := prices.tobytes()) not in self._known:
            columns = self._columns(prices)
            units = self.fit._expected(self._plain.assign(**columns), 0)[0]
            each = 1.0, columns["price"], costs_of(self.baseline)
            self._known[key] = np.array([self._sum(units * value) for value in each])
        return self._known[key]

    def slopes(self, prices: Floats, moved: np.ndarray) -> Floats:
        """Return the slopes of `sales` in the logs of some prices: (3, products, moved)."""
        base, steps = self.sales(prices), np.eye(len(prices))[moved] * _LOG_STEP
        return np.stack([self.sales(prices * np.exp(s)) - base for s in steps], -1) / _LOG_STEP

    def _columns(self, prices: Floats) -> dict[str, Floats]:
        shelf = prices[self._codes] * self._ratios
        shelf = np.where(np.abs(shelf / self._prices - 1) < 1e-12, self._prices, shelf)
        if self.driver == "price":
            return {"price": shelf}
        regular = self.baseline["regular_price"].to_numpy()
        return {"price": shelf, "regular_price": regular * (shelf / self._prices)}

    def _sum(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self._codes[self.settled], values[self.settled]), np.float64)
