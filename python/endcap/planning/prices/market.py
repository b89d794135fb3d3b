"""A fit seen as a function from one lasting price a product to a period's sales."""

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.core.forecaster import Forecaster
from endcap.core.today import Labels, costs_of
from endcap.errors import SpecificationError
from endcap.planning.scenarios import for_model

_LOG_STEP, _FAR = 1e-6, 1e3


class Market:
    """Some markets, summed. In a dynamic model the prices hold until sales have settled.

    A product's price is its mean over the markets, by today's volume. They keep today's
    differences in per cent.
    """

    def __init__(self, fit: Forecaster, markets: Labels | None) -> None:
        today, drivers = fit.today, fit.today.behaviour.drivers
        if not {"price", "regular_price"} & set(drivers):
            raise SpecificationError("The model has no price effect, because no price ever moved.")
        self.fit, self.driver = fit, "regular_price" if "regular_price" in drivers else "price"
        times = today.end + np.arange(1 + today.behaviour.carryover)
        self.baseline = today.plan(times, today.pick("market", markets))
        self.settled = (self.baseline["time"] == times[-1]).to_numpy()
        self._codes, products = pd.factorize(self.baseline["product"], sort=True)
        self.products: list[str] = list(products)

        self._prices = self.baseline["price"].to_numpy()
        self._weights = fit.expected(for_model(self.baseline), 0)[0] + 1e-12
        self.today = self.mean(self._prices)
        self.units = self._sum(self._weights)
        self._ratios = self._prices / self.today[self._codes]
        self._plain = for_model(self.baseline)
        self._limits = np.tile([-np.inf, np.inf], (len(products), 1))
        self._scales: dict[int, tuple[Floats, Floats]] = {}
        self._known: dict[bytes, Floats] = {}

    def use(self, baseline: pd.DataFrame, uniform: np.ndarray, limits: Floats) -> None:
        """Take this baseline's costs, and give some products one price in all the markets.

        No market's price passes its product's ``limits`` (products, 2): the others move further.
        """
        self.baseline, self._known, self._limits = baseline, {}, limits
        self._ratios[uniform[self._codes]] = 1
        for j in np.flatnonzero(np.isfinite(limits).any(axis=1)):
            rows = self.settled & (self._codes == j)
            ratios, weights = self._ratios[rows], self._weights[rows]
            bends = np.unique(
                np.append(limits[j, :, None] / ratios, [0, np.inf]).clip(0, _FAR * self.today[j])
            )
            means = (bends[:, None] * ratios).clip(*limits[j]) @ weights / weights.sum()
            self._scales[int(j)] = means, bends

    def mean(self, values: Floats) -> Floats:
        """Average a column over each product's markets."""
        return self._sum(values * self._weights) / self._sum(self._weights)

    def observed_range(self) -> Floats:
        """Return each product's lowest and highest price in any market: (products, 2)."""
        today = self.fit.today
        seen = today.observed_range(self.driver).loc[self.products].to_numpy()
        prices = pd.Series(self._prices).groupby(self._codes)
        return np.column_stack(
            [np.minimum(seen[:, 0], prices.min()), np.maximum(seen[:, 1], prices.max())]
        )

    def plan(self, prices: Floats) -> pd.DataFrame:
        """Return the baseline with these prices."""
        return self.baseline.assign(**self._columns(prices))

    def sales(self, prices: Floats) -> Floats:
        """Return each product's units, revenue and cost of goods in a period: (3, products)."""
        if (key := prices.tobytes()) not in self._known:
            columns = self._columns(prices)
            units = self.fit.expected(self._plain.assign(**columns), 0)[0]
            each = 1.0, columns["price"], costs_of(self.baseline)
            self._known[key] = np.array([self._sum(units * value) for value in each])
        return self._known[key]

    def slopes(self, prices: Floats, moved: np.ndarray) -> Floats:
        """Return the slopes of `sales` in the logs of some prices: (3, products, moved)."""
        sizes = np.where(prices * np.exp(_LOG_STEP) > self._limits[:, 1], -_LOG_STEP, _LOG_STEP)
        changes = [
            self.sales(prices * np.exp(step)) - self.sales(prices) for step in np.diag(sizes)[moved]
        ]
        return np.asarray(np.stack(changes, axis=-1) / sizes[moved])

    def _columns(self, prices: Floats) -> dict[str, Floats]:
        scales = prices.copy()
        for j, (means, bends) in self._scales.items():
            scales[j] = np.interp(prices[j], means, bends)
        shelf = (scales[self._codes] * self._ratios).clip(*self._limits[self._codes].T)
        shelf = np.where(np.abs(shelf / self._prices - 1) < 1e-10, self._prices, shelf)
        if self.driver == "price":
            return {"price": shelf}
        regular = self.baseline["regular_price"].to_numpy()
        return {"price": shelf, "regular_price": regular * (shelf / self._prices)}

    def _sum(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self._codes[self.settled], values[self.settled]), np.float64)
