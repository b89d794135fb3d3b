"""Forecasts of a panel VAR, from each unit's own last period."""

from typing import Any

import numpy as np
import pandas as pd

from endcap._arrays import Floats, Integers
from endcap.errors import DataError, SpecificationError, listing
from endcap.estimators.frames import as_frame, numbers, require_keys
from endcap.estimators.panel_var.design import Design
from endcap.estimators.panel_var.dynamics import project, projection_variances
from endcap.estimators.panel_var.estimate import Estimate
from endcap.inference.intervals import normal_quantile


def forecast(
    design: Design, estimate: Estimate, steps: int, exog: Any, level: float
) -> pd.DataFrame:
    """Forecast every unit of the design ``steps`` periods ahead."""
    records, lags, k = design.records, design.lags, len(design.records.endog)
    reach = normal_quantile(level)
    coefficients, sigma = estimate.for_every_unit(design)

    # A unit's window opens with the lags of its last row; stray records may follow that row.
    opening = records.periods[design.rows[design.offsets[1:] - 1]] - lags
    last = records.periods[np.searchsorted(records.units, design.units, side="right") - 1]
    future = last[:, None] + np.arange(1, steps + 1)  # (N, steps)
    window = _window(design, opening, int((last - opening).max()) + steps + 1)
    at = np.arange(len(last))[:, None], future - opening[:, None]
    if records.exog:
        window[(*at, slice(k, None))] = _future_exog(design, exog, future)

    known, lag_coefficients = window[..., :k], coefficients[:, 1 : 1 + lags * k]
    drift = coefficients[:, :1] + window[..., k:] @ coefficients[:, 1 + lags * k :]
    mean = project(known, drift, lag_coefficients)[at].ravel()
    error = np.sqrt(projection_variances(known, lag_coefficients, sigma)[at].ravel())
    return pd.DataFrame(
        {
            records.unit: design.labels.repeat(steps * k),
            records.time: records.calendar.periods(future.ravel()).repeat(k),
            "series": np.tile(records.endog, future.size),
            "estimate": mean,
            "std_error": error,
            "lower": mean - reach * error,
            "upper": mean + reach * error,
        }
    )


def _window(design: Design, opening: Integers, length: int) -> Floats:
    """Lay the records from each unit's opening on a grid. Unknown exogenous values are means."""
    records, k = design.records, len(design.records.endog)
    window = np.full((len(opening), length, records.values.shape[1]), np.nan)
    present = np.flatnonzero(np.isin(records.units, design.units))
    units = np.searchsorted(design.units, records.units[present])
    columns = records.periods[present] - opening[units]
    window[units[columns >= 0], columns[columns >= 0]] = records.values[present[columns >= 0]]
    means = design.moments.means[:, None, design.lags * k : -k]
    np.copyto(window[..., k:], means, where=np.isnan(window[..., k:]))
    return window


def _future_exog(design: Design, exog: Any, future: Integers) -> Floats:
    records = design.records
    if exog is None:
        raise SpecificationError(
            f"Forecasts need future values of {listing(records.exog)}. Pass exog=, a table with "
            f"those columns, {records.unit!r} and {records.time!r}."
        )
    frame = as_frame(exog, [records.unit, records.time, *records.exog])
    require_keys(frame, [records.unit, records.time])
    given = pd.MultiIndex.from_arrays(
        [frame[records.unit], records.calendar.index(frame[records.time])]
    )
    wanted = pd.MultiIndex.from_arrays([design.labels.repeat(future.shape[1]), future.ravel()])
    values = pd.DataFrame(numbers(frame, records.exog), index=given).reindex(wanted).to_numpy()
    if (absent := np.isnan(values).any(axis=1)).any():
        periods = records.calendar.periods(future.ravel()[absent]).astype(str)
        places = map("{} at {}".format, wanted.get_level_values(0)[absent], periods)
        raise DataError(f"exog lacks values for {records.unit} {listing(places)}.")
    return values.reshape(*future.shape, -1)
