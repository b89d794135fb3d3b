"""One seller's problem, and its best prices on a continuous scale."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np

from endcap._arrays import Flags, Floats
from endcap.errors import SpecificationError
from endcap.planning.prices.doubt import Doubt
from endcap.planning.prices.groups import Levers
from endcap.planning.prices.market import Market, Measure
from endcap.planning.prices.rules import Bounds, Rules, in_words
from endcap.planning.prices.solvers import MOST_DENSE, SLACK, maximise

OBJECTIVES: dict[str, Measure] = {"margin": (0, 1, -1), "revenue": (0, 1, 0)}
VOLUME: Measure = (1, 0, 0)

# From the levers' settings to the objective and the volume, (2,), and their slopes in the logs.
Totals: TypeAlias = Callable[[Floats], tuple[Floats, Floats]]

_DOUBT_DRAWS = 40


@dataclass(frozen=True, eq=False)
class Search:
    """What is sought, and within which rules. Prices are those of all the items."""

    market: Market
    levers: Levers
    bounds: Bounds
    rules: Rules
    portfolio: Flags  # the items whose sales count
    objective: Measure
    least_volume: float
    doubt: Doubt  # by item

    def cautious(self, caution: float) -> Self:
        """Charge each move for the errors of its gain, and for the shape of a borrowed curve."""
        levers, market = self.levers, self.market
        if not caution or not len(levers):
            return self
        slopes, revenue = (
            self.totals(market.today, _DOUBT_DRAWS)[1][:, 0],
            levers.total(market.revenue),
        )
        drawn = slopes[1:][np.isfinite(slopes[1:]).all(axis=1)]
        errors = caution * drawn.std(axis=0, ddof=1) if len(drawn) > 1 else 0 * revenue
        shape = (revenue - slopes[0]).clip(min=0) * market.demand.borrows
        rates = (levers.by_item(rate / revenue) * market.revenue for rate in (errors, shape))
        return replace(self, doubt=Doubt(*rates))

    @cached_property
    def range(self) -> tuple[Floats, Floats]:
        """The lowest and the highest setting of each lever."""
        return self.levers.range(self.bounds.lower, self.bounds.upper)

    def totals(self, prices: Floats, draws: int = 0) -> tuple[Floats, Floats]:
        """Return the objective and the volume, and their slopes in the levers' logs, by draw."""
        measures = np.array([self.objective, VOLUME], float)
        return self.market.totals(prices, measures, self.portfolio, self.levers.directions, draws)

    def volume_slack(self, prices: Floats) -> float:
        """Return the share by which the volume exceeds its floor."""
        return self._above_floor(self.market.sales(prices)) if self.least_volume else 1.0

    def merit(self, prices: Floats) -> tuple[float, float, float]:
        """Rank prices: by how far they miss the firm rules, then the others, and then by value."""
        sales, missed = self.market.sales(prices), -self.rules.slack(prices)
        short = -self._above_floor(sales) if self.least_volume else 0.0
        missed[missed <= SLACK], yielding = 0, self.rules.yielding
        value = self.objective @ sales[:, self.portfolio].sum(axis=1)
        value -= self.doubt.charge(prices / self.market.today).sum()
        return -missed[~yielding].sum() - short * (short > SLACK), -missed[yielding].sum(), value

    def best(self, around: Floats) -> Floats:
        """Search from these prices, and for a few levers from both ends of the range too."""
        if not len(self.levers):
            found = [around]
        else:
            ends = self.range[::-1] if len(self.levers) <= MOST_DENSE else ()
            starts = self.levers.settings(around), *ends
            found = [self._climb(start, around) for start in starts]
        if self.least_volume and all(self.volume_slack(prices) < -SLACK for prices in found):
            plain = replace(self, objective=VOLUME, least_volume=0, doubt=Doubt.none(len(around)))
            fullest = plain.best(around)
            if (slack := self.volume_slack(fullest)) < -SLACK:
                binding = in_words(self.rules.binding(fullest)[::-1])
                raise SpecificationError(
                    f"The volume floor of {self.least_volume:,.1f} units cannot be met. The most "
                    f"is {(1 + slack) * self.least_volume:,.1f}, with {binding or 'no other rule'}."
                )
            found = [fullest, self._climb(self.levers.settings(fullest), around)]
        return max(found, key=self.merit)

    def peak(self, totals: Totals, start: Floats, around: Floats, rough: bool = False) -> Floats:
        """Return the best settings by some account of the totals, less the charge for doubt."""
        levers, market = self.levers, self.market
        sizes = levers.total(market.units if self.objective == VOLUME else market.revenue)
        doubt, scale = self.doubt.by_lever(levers), sizes.sum()
        zero = self.objective @ market.sales(around)[:, self.portfolio].sum(axis=1)

        def function(settings: Floats) -> tuple[Floats, Floats]:
            (value, volume), slopes = totals(settings)
            values = [(value - zero - doubt.charge(settings).sum()) / scale]
            gradients = [(slopes[0] - doubt.slope(settings)) / scale]
            if self.least_volume:
                values.append(volume / self.least_volume - 1)
                gradients.append(slopes[1] / self.least_volume)
            return np.array(values), np.array(gradients) / settings

        rules = self.rules.only(~self.rules.simple).on(levers, around)
        found = maximise(function, start, self.range, rules, sizes / scale, rough)
        return np.where(np.abs(found - 1) < SLACK / 100, 1, found)

    def _climb(self, start: Floats, around: Floats) -> Floats:
        def totals(settings: Floats) -> tuple[Floats, Floats]:
            values, slopes = self.totals(self.levers.prices(settings, around))
            return values[0], slopes[0]

        return self.levers.prices(self.peak(totals, start, around), around)

    def _above_floor(self, sales: Floats) -> float:
        return float(sales[0, self.portfolio].sum() / self.least_volume - 1)
