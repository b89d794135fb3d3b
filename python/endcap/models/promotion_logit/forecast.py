"""Predicted sales of a plan's rows. A cell's sales go to its items by their usual velocity."""

import numpy as np
import pandas as pd

from endcap._arrays import Floats, Integers
from endcap.core.inputs import describe_rows
from endcap.data.prepare.promotions import LEVELS
from endcap.errors import DataError
from endcap.inference.draws import normal_draws
from endcap.inference.intervals import normal_quantile
from endcap.kernels.execution import Execution
from endcap.models.promotion_logit.brand_weeks import Cells
from endcap.models.promotion_logit.demand import Demand
from endcap.models.promotion_logit.likelihood import variance_design
from endcap.models.promotion_logit.planned_offers import planned_offers
from endcap.models.promotion_logit.record import PromotionLogitRecord

_NUDGE = 1e-3  # the share of a draw's step that measures its slope


class UnknownLevelError(DataError):
    """A plan has a promotion level whose effect was not estimated."""


class Forecast:
    """A plan's weeks, completed with the rivals that it leaves out.

    Unless they are ``dated``, they have no season, weekday or holiday.
    """

    def __init__(
        self, record: PromotionLogitRecord, plan: pd.DataFrame, dated: bool = True
    ) -> None:
        utility, settings = record.utility, record.settings
        offers = planned_offers(record, plan)
        self._record, self._count, self._rows = record, len(plan), offers["row"]
        unknown = (self._rows >= 0) & ~utility.knows(offers, offers["level"])
        if unknown.any():
            level, rows = LEVELS[offers["level"][unknown][0]], plan.iloc[self._rows[unknown]]
            cause = (
                f"No brand in the history changed between {level!r} and these products' promotions"
                if level in utility.levels
                else f"The fitted history has no {level!r} promotions"
            )
            raise UnknownLevelError(
                f"{cause}, so their effect is unknown. The plan has them in {describe_rows(rows)}."
            )
        if not len(self._rows):
            return
        for name, values in record.calendar_terms.columns(offers["time"]).items():
            offers[name] = values * dated
        weights = offers["velocity"] * offers["acv"]
        averaged = ["market_size", *utility.covariates]
        cells, self._cell = Cells.of(offers, weights, settings.ranks, averaged)
        execution = Execution.of(None, "native", False)
        self._demand = Demand(utility, cells, record.normals, settings.is_mixture, execution)
        coefficients = record.estimate.parameters[self._demand.size :]
        noise = np.exp(variance_design(cells["share"], len(coefficients)) @ coefficients)
        self._noise, self._parts = noise[self._cell], _parts(weights, self._cell)

    def columns(self, level: float | None) -> dict[str, Floats]:
        """Return each row's mean sales, and their limits if given a level."""
        found = {"units": self.means(0)[0]}
        if level is None:
            return found
        if not len(self._rows):
            return found | {"lower": found["units"], "upper": found["units"]}
        demand, estimate = self._demand, self._record.estimate
        slopes = demand.jacobian(demand.aligned(estimate.parameters))[1]
        covariance = estimate.covariance[: demand.size, : demand.size]
        uncertain = slopes.multiply(slopes @ covariance).sum(axis=1)[self._cell]
        among_items = self._record.item_variance * (1 - self._parts)
        reach = normal_quantile(level) * np.sqrt(self._noise + uncertain + among_items)
        lower, upper = (self._sales(estimate.parameters, sign * reach) for sign in (-1, 1))
        return found | {"lower": lower, "upper": upper}

    def means(self, draws: int) -> Floats:
        """Return each row's mean sales at the estimate, and then at normal draws around it.

        The draws are carried linearly into log sales, as by the delta method. Spreads and mean
        utilities trade off along a curve, which a whole step along its tangent would leave.
        """
        if not len(self._rows):
            return np.zeros((1 + draws, self._count))
        estimate, size = self._record.estimate, self._demand.size
        covariance = _NUDGE**2 * estimate.covariance[:size, :size]
        points = normal_draws(estimate.parameters[:size], covariance, draws)
        near = np.array([self._sales(point, self._noise / 2) for point in points])
        ratios = np.divide(near, near[0], out=np.ones_like(near), where=near[0] > 0)
        return np.asarray(near[0] * ratios ** (1 / _NUDGE))

    def _sales(self, parameters: Floats, log_factors: Floats) -> Floats:
        medians = self._demand.cells["market_size"] * np.exp(self._demand.log_shares(parameters))
        units = self._parts * medians[self._cell] * np.exp(log_factors)
        return np.bincount(self._rows + 1, units, self._count + 1)[1:].astype(float)


def item_variance(offers: pd.DataFrame, cell: Integers) -> float:
    """Measure how far items' log shares of their cells stray from their usual ones."""
    items = offers.groupby(["market", "product"])
    velocity = items["units"].transform("sum") / items["acv"].transform("sum")
    usual = _parts((velocity * offers["acv"]).to_numpy(), cell)
    actual = _parts(offers["units"].to_numpy(), cell)
    sold = actual > 0
    squares, room = np.log(actual[sold] / usual[sold]) ** 2, (1 - usual[sold]).sum()
    return float(squares.sum() / room) if room > 1e-6 else 0.0


def _parts(values: Floats, cell: Integers) -> Floats:
    return np.asarray(values / np.bincount(cell, values).clip(min=1e-300)[cell])
