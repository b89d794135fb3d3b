"""A fit seen as a function from lasting prices, one a product and zone, to a period's sales."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers
from endcap.core.forecaster import Forecaster
from endcap.core.lasting import Directions, Predicted, repriced
from endcap.core.today import Labels, costs_of
from endcap.errors import SpecificationError
from endcap.planning.prices.groups import zones_of
from endcap.planning.scenarios import for_model

# What counts of a product's units, revenue and cost of goods.
Measure = tuple[int, int, int]

_MOST_STEPS, _SAME = 200, 1e-10


class Market:
    """Some markets, summed by zone. In a dynamic model the prices hold until sales have settled.

    An *item* is a product in a zone. Its price is the mean over the zone's markets, by today's
    volume, and they keep today's differences in per cent. A *row* is a product in a market.
    """

    def __init__(
        self, fit: Forecaster, markets: Labels | None, zones: str | Mapping[str, str] | None = None
    ) -> None:
        today, drivers = fit.today, fit.today.behaviour.drivers
        if not {"price", "regular_price"} & set(drivers):
            raise SpecificationError("The model has no price effect, because no price ever moved.")
        self.fit, self.driver = fit, "regular_price" if "regular_price" in drivers else "price"
        times, places = (
            today.end + np.arange(1 + today.behaviour.carryover),
            today.pick("market", markets),
        )
        self.rows = today.plan(times[-1:], places)
        self.demand = fit.lasting(for_model(self.rows)) or Predicted(
            fit.expected, for_model(today.plan(times, places))
        )

        keys = self.rows[["product"]]
        if zones is not None:
            keys = keys.assign(zone=self.rows["market"].map(zones_of(fit, zones, places)))
        groups = keys.groupby(list(keys.columns))
        self.index = groups.size().index
        self.item: Integers = np.asarray(groups.ngroup(), np.int64)  # of each row
        items = self.index.to_frame(index=False)
        self.products = items["product"].to_numpy(object)
        self.zones = items["zone"].to_numpy(object) if "zone" in items else np.full(len(items), "")
        self.labels = [
            f"{product} in {zone}" if zone else str(product)
            for product, zone in zip(self.products, self.zones, strict=True)
        ]

        self.shelf_today = self.rows["price"].to_numpy(float)
        self._weights = self.demand.units(self.shelf_today, 0)[0] + 1e-12
        self.units = self._sum(self._weights)
        self.today = self.mean(self.shelf_today)
        self.revenue = self.units * self.today
        self.set_costs(costs_of(self.rows))
        self.set_shelves(np.zeros(len(items), bool), np.tile([-np.inf, np.inf], (len(items), 1)))

    def set_costs(self, costs: Floats) -> None:
        """Take each row's cost per unit."""
        self.rows, self._costs = self.rows.assign(cost=costs), np.nan_to_num(costs)

    def set_shelves(self, uniform: Flags, limits: Floats) -> None:
        """Give some items one price in all their markets.

        No market's price passes its item's ``limits`` (items, 2): the others move further.
        """
        self._ratios = np.where(uniform[self.item], 1, self.shelf_today / self.today[self.item])
        self._limits = limits[self.item].T if np.isfinite(limits).any() else None

    def among(self, products: list[str] | Mapping[str, object]) -> Flags:
        """Mark the items of some products."""
        return np.asarray(pd.Index(self.products).isin(list(products)))

    def mean(self, values: Floats) -> Floats:
        """Average the rows' values over each item's markets."""
        return self._sum(values * self._weights) / self.units

    @cached_property
    def observed_range(self) -> Floats:
        """The lowest and highest price of each item's product in any market: (items, 2)."""
        seen = self.fit.today.observed_range(self.driver).loc[self.products].to_numpy()
        prices = pd.Series(self.shelf_today).groupby(self.item)
        return np.column_stack(
            [np.minimum(seen[:, 0], prices.min()), np.maximum(seen[:, 1], prices.max())]
        )

    def shelf(self, prices: Floats) -> Floats:
        """Return each row's price."""
        return self._spread(prices)[0]

    def plan(self, prices: Floats) -> pd.DataFrame:
        """Return the rows with these prices."""
        plan = repriced(self.rows, self.shelf(prices))
        return plan.assign(later=False)

    def sales(self, prices: Floats) -> Floats:
        """Return each item's units, revenue and cost of goods in a period: (3, items)."""
        shelf = self.shelf(prices)
        units = self.demand.units(shelf, 0)[0]
        return np.array([self._sum(units * each) for each in (1.0, shelf, self._costs)])

    def totals(
        self, prices: Floats, measures: Floats, counted: Flags, ways: Directions, draws: int = 0
    ) -> tuple[Floats, Floats]:
        """Sum some `Measure` over the counted items, with the slopes in the items' log prices.

        Returns
        -------
        tuple of arrays
            (1 + draws, measures) and (1 + draws, measures, directions).
        """
        (shelf, steps), counts = self._spread(prices), counted[self.item]
        by_row = Directions(ways.of_row[self.item], steps * ways.steps[self.item], ways.number)
        weights = counts * (measures @ np.array([np.ones(len(shelf)), shelf, self._costs]))
        units = self.demand.units(shelf, draws)
        receipts = np.array([by_row.total(each * shelf * counts) for each in units])
        slopes = self.demand.slopes(shelf, weights, by_row, draws)
        return units @ weights.T, slopes + measures[:, 1, None] * receipts[:, None]

    def _spread(self, prices: Floats) -> tuple[Floats, Floats]:
        """Return the rows' prices, and the per cent that each moves for one of its item's."""
        shelf, steps = prices[self.item] * self._ratios, np.ones(len(self.item))
        if self._limits is not None:
            (low, high), wanted, scales = self._limits, prices, prices.copy()
            for _ in range(_MOST_STEPS):  # Newton's method, on a line that bends at each limit.
                unlimited = scales[self.item] * self._ratios
                shelf = unlimited.clip(low, high)
                free = np.abs(shelf / unlimited - 1) < _SAME
                slopes, missing = self.mean(self._ratios * free), wanted - self.mean(shelf)
                if not (short := (np.abs(missing) > 1e-13 * wanted) & (slopes > 0)).any():
                    break
                scales[short] += missing[short] / slopes[short]
            steps = free * (wanted / (scales * np.where(slopes > 0, slopes, 1)))[self.item]
        unmoved = np.abs(shelf / self.shelf_today - 1) < _SAME
        return np.where(unmoved, self.shelf_today, shelf), steps

    def _sum(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.item, values), np.float64)
