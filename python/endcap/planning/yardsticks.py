"""The two simple forecasts that any model should beat."""

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.core.inputs import SUPPORT
from endcap.data import Calendar
from endcap.inference.groups import group_sums
from endcap.planning.origins import series_keys


def seasonal_naive(past: pd.DataFrame, plan: pd.DataFrame, calendar: Calendar) -> Floats:
    """Repeat each series' latest sales at that time of year; where there are none, its last."""
    keys, year = series_keys(past), max(round(calendar.per_year), 1)
    past, plan = (t.assign(season=calendar.index(t["period"]) % year) for t in (past, plan))
    past = past.sort_values("period", kind="stable")
    same, last = (
        plan[by].join(past.groupby(by)["units"].last(), on=by) for by in ([*keys, "season"], keys)
    )
    return same["units"].fillna(last["units"]).to_numpy(float)


def log_log(past: pd.DataFrame, plan: pd.DataFrame) -> Floats:
    """Regress each series' log units on its log price, feature and display, and log distribution.

    The forecast is the median, which has the lower absolute error.
    """
    keys = series_keys(past)
    past = past[(past["units"] > 0) & past["price"].notna()]
    groups = past.groupby(keys)
    series, labels = np.asarray(groups.ngroup(), np.int64), groups.size().index
    names = list(past.columns.intersection(["price", *SUPPORT, "distribution", "acv"]))
    x, y = _regressors(past, names), np.log(past["units"].to_numpy(float))
    both = np.column_stack([x, y])
    means = group_sums(both, series) / np.bincount(series)[:, None]
    centred = both - means[series]
    products = [group_sums(centred * centred[:, [k]], series) for k in range(len(names))]
    moments = np.stack(products, axis=1)
    # A regressor that never moved in a series has no effect there.
    ridged = moments[..., :-1] + 1e-8 * np.eye(len(names))
    slopes = np.linalg.solve(ridged, moments[..., -1:])[..., 0]
    at = labels.get_indexer(pd.MultiIndex.from_frame(plan[keys]))
    moves = (_regressors(plan, names) - means[at, :-1]) * slopes[at]
    return np.asarray(np.exp(means[at, -1] + moves.sum(axis=1)))


def _regressors(rows: pd.DataFrame, names: list[str]) -> Floats:
    x = rows[names].fillna(0).to_numpy(float, copy=True)
    logged = ~np.isin(names, SUPPORT)
    x[:, logged] = np.log(x[:, logged].clip(min=1e-6))
    return x
