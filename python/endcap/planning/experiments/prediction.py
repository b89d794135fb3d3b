"""What a fitted model expects of a price test."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from endcap.core.forecaster import Forecaster
from endcap.data import Calendar
from endcap.errors import DataError, listing
from endcap.planning.caution import suspect_notes
from endcap.planning.scenarios import DRAWS, for_model

_ROWS_AT_ONCE = 50_000


class Prediction(NamedTuple):
    """The elasticity of some products' total units; NaN if the model has none."""

    elasticity: float
    lower: float
    upper: float
    notes: list[str]


def predict(
    fit: Forecaster,
    calendar: Calendar,
    moves: pd.DataFrame,
    *,
    markets: pd.Index,
    periods: int,
    temporary: bool,
    level: float,
) -> Prediction:
    """Move prices from where the fit's data end, and compare the units of the next `periods`.

    `moves` has each product's log ``change`` of price, and its ``share`` in the price index.
    """
    today, notes = fit.today, [fit.warning] * bool(fit.warning)
    if today.behaviour.calendar.per_year != calendar.per_year:
        raise DataError("The model's periods differ in length from these. Fit it to these sales.")
    shelves = today.listed[today.listed["market"].isin(markets)]
    covered = moves.index.isin(shelves["product"])
    if not moves["share"][covered].sum():
        raise DataError(
            f"The model has none of {listing(moves.index)} on sale in these markets. "
            "Fit it to them, or leave out fit=."
        )
    if lacking := list(moves.index[~covered & (moves["share"] > 0)]):
        notes.append(
            f"The model's figure leaves out {listing(lacking)}, with "
            f"{moves['share'][~covered].sum():.0%} of the units, which it does not have on sale."
        )
    moves = moves[covered]
    drivers = ["price"]
    if not temporary and "regular_price" in today.behaviour.drivers:
        drivers.append("regular_price")

    units = np.zeros((2, 1))  # without and with the moves, by draw
    known = shelves["market"].unique()
    batches = min(len(known), 1 + len(shelves) * periods // _ROWS_AT_ONCE)
    for some in np.array_split(np.asarray(known), batches):
        plan = for_model(today.plan(today.end + np.arange(periods), some))
        change = plan["product"].map(moves["change"])
        moved = plan.assign(**{name: plan[name] * np.exp(change.fillna(0)) for name in drivers})
        own = change.notna().to_numpy()
        units = units + [fit.expected(each, DRAWS)[:, own].sum(axis=1) for each in (plan, moved)]

    if np.allclose(units[0], units[1], rtol=1e-12, atol=0):
        notes.append("The model has no estimate of what this change of price does.")
        return Prediction(np.nan, np.nan, np.nan, notes)
    used = pd.DataFrame({drivers[-1]: moves["change"] != 0})
    notes += suspect_notes(fit, used, moves.index.to_series())
    found = np.log(units[1] / units[0]) / np.average(moves["change"], weights=moves["share"])
    tails = [(1 - level) / 2, (1 + level) / 2]
    lower, upper = np.quantile(found[1:], tails) if len(found) > 1 else (np.nan, np.nan)
    return Prediction(float(found[0]), float(lower), float(upper), notes)
