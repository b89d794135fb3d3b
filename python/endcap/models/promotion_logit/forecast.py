"""Predicted sales of a plan's rows. A cell's sales go to its items by their usual velocity."""

import numpy as np
import pandas as pd

from endcap._arrays import Floats, Integers
from endcap.data.promotions import LEVELS
from endcap.errors import DataError
from endcap.inference.intervals import normal_quantile
from endcap.kernels.execution import Execution
from endcap.models.inputs import describe_rows
from endcap.models.promotion_logit.cells import Cells
from endcap.models.promotion_logit.demand import Demand
from endcap.models.promotion_logit.likelihood import variance_design
from endcap.models.promotion_logit.record import PromotionLogitRecord


def forecast(
    record: PromotionLogitRecord, plan: pd.DataFrame, level: float | None
) -> dict[str, Floats]:
    """Return each row's mean sales, and their limits if given a level."""
    utility, settings, estimate = record.utility, record.settings, record.estimate
    offers = record.shelf.complete(plan, LEVELS.index(utility.levels[0]))
    offers = offers[offers["acv"] > 0]
    rows = offers["row"].to_numpy()
    unseen = ~offers["level"].isin(map(LEVELS.index, utility.levels)) & (rows >= 0)
    if unseen.any():
        raise DataError(
            f"The history has no {LEVELS[offers['level'][unseen].iloc[0]]!r} promotions, so their "
            f"effect is unknown. The plan has them in {describe_rows(plan.iloc[rows[unseen]])}."
        )
    names = ["units"] if level is None else ["units", "lower", "upper"]
    if offers.empty:
        return {name: np.zeros(len(plan)) for name in names}

    weights = (offers["velocity"] * offers["acv"]).to_numpy()
    cells, cell = Cells.of(offers, weights, settings.ranks, ["market_size", *utility.covariates])
    execution = Execution.of(None, "native", False)
    demand = Demand(utility, cells, record.normals, settings.is_mixture, execution)
    coefficients = estimate.parameters[demand.size :]
    noise = np.exp(variance_design(cells["share"], len(coefficients)) @ coefficients)[cell]
    parts = _parts(weights, cell)
    median = parts * (cells["market_size"] * np.exp(demand.log_shares(estimate.parameters)))[cell]
    found = [median * np.exp(noise / 2)]  # The mean of a lognormal.
    if level is not None:
        slopes = demand.jacobian(demand.aligned(estimate.parameters))[1]
        covariance = estimate.covariance[: demand.size, : demand.size]
        uncertain = slopes.multiply(slopes @ covariance).sum(axis=1)[cell]
        reach = normal_quantile(level) * np.sqrt(
            noise + uncertain + record.item_variance * (1 - parts)
        )
        found += [median * np.exp(-reach), median * np.exp(reach)]
    totals = (np.bincount(rows + 1, values, len(plan) + 1)[1:].astype(float) for values in found)
    return dict(zip(names, totals, strict=True))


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
