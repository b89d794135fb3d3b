"""`backtest`: how well a model would have forecast its own data."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from endcap.core.forecaster import Refittable
from endcap.errors import DataError, SpecificationError, check_choice, check_count, counted
from endcap.inference.intervals import check_level
from endcap.planning.origins import as_plan, folds, scorable, series_keys
from endcap.planning.yardsticks import log_log, seasonal_naive
from endcap.summary import Summarised, Summary

_YARDSTICKS = {"seasonal_naive": "seasonal naive", "log_log": "log-log regression"}


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Summarised):
    """Forecasts from several origins, beside the sales that followed.

    Attributes
    ----------
    forecasts : DataFrame
        The keys, ``origin``, ``step``, the actual ``units``, the model's ``forecast`` with its
        ``lower`` and ``upper`` limits, ``seasonal_naive`` and ``log_log``.
    """

    model: str
    forecasts: pd.DataFrame
    level: float
    notes: list[str]
    converged: bool

    @property
    def scores(self) -> pd.DataFrame:
        """By method: ``wape`` and ``bias`` as shares of the sales, and the limits' ``coverage``."""
        return self.by().set_index("method")

    def by(self, *keys: str) -> pd.DataFrame:
        """Score the methods by product, market, period, origin or step, or by several."""
        rows, parts = self.forecasts, []
        for key in keys:
            check_choice("A key", key, [*rows.columns[: rows.columns.get_loc("units")]])
        groups = [rows[key] for key in keys] or [pd.Series(0, rows.index)]
        actual = rows["units"].groupby(groups).sum()
        inside = rows["units"].between(rows["lower"], rows["upper"]).groupby(groups).mean()
        for column, method in ({"forecast": self.model} | _YARDSTICKS).items():
            errors = rows[column] - rows["units"]
            scores = {
                "method": method,
                "wape": errors.abs().groupby(groups).sum() / actual,
                "bias": errors.groupby(groups).sum() / actual,
                "coverage": inside if column == "forecast" else np.nan,
            }
            parts.append(pd.DataFrame(scores))
        table = pd.concat(parts).sort_index(kind="stable").reset_index(drop=not keys)
        return table if self.converged else table.assign(converged=False)

    def summary(self) -> Summary:
        """Show the scores, as text or in a notebook."""
        rows = self.forecasts
        origins = counted(rows["origin"].nunique(), "origin")
        facts = {
            "Forecasts": f"{counted(len(rows), 'row')} from {origins}, "
            f"up to {counted(rows['step'].max(), 'period')} ahead, given the prices",
            "Intervals": f"{self.level:.0%}",
        }
        warning = "" if self.converged else "A fit did not converge."
        return Summary("Backtest", facts, {"Scores": self.scores}, self.notes, warning)


def backtest(
    model: Refittable,
    *,
    horizon: int = 13,
    origins: int = 3,
    step: int | None = None,
    level: float = 0.95,
    **fit_options: Any,
) -> Backtest:
    """Refit a model at several past dates, and forecast what followed from the prices alone.

    Each fit sees only the periods before its origin, and smooths its own regular price. Its plan
    has the prices, promotions and covariates that followed, but not the traffic.

    Parameters
    ----------
    model
        A scanner model or an `AutoForecast`, not yet fitted.
    horizon : int
        The periods to forecast from each origin.
    origins : int
        How many. The last one's forecasts end with the data.
    step : int, optional
        The periods between origins; by default the horizon.
    level : float
        The intervals' coverage.
    **fit_options
        For the model's ``fit``, such as ``seed`` and ``draws``.

    Examples
    --------
    >>> model = ec.SalesVAR(ec.datasets.simulate_stores(markets=5).sales)
    >>> ec.backtest(model, origins=1, draws=50).scores["wape"].idxmin()
    'SalesVAR'
    """
    if not isinstance(model, Refittable):
        raise SpecificationError(
            "A backtest fits the model itself. Pass one like ec.SalesVAR(sales), "
            f"not a {type(model).__name__}."
        )
    horizon, level = check_count("horizon", horizon, 1), check_level(level)
    spacing = horizon if step is None else check_count("step", step, 1)
    calendar, parts, skipped, converged = model.sales.calendar, [], 0, True
    notes: list[str] = []
    for past, future in folds(model.sales, horizon, check_count("origins", origins, 1), spacing):
        refitted = model.with_sales(past)
        fit = refitted.fit(**fit_options)
        history, future = refitted.as_modelled(past.frame), refitted.as_modelled(future)
        rows = scorable(history, future, fit.planned_columns())
        rows = rows[fit.covers(rows)].reset_index(drop=True)
        skipped, converged = skipped + len(future) - len(rows), converged and fit.converged
        if rows.empty:
            continue
        plan = as_plan(rows)
        with warnings.catch_warnings(record=True, action="always") as cautions:
            found = fit.predict_recorded(plan, level)
        notes += [str(caution.message) for caution in cautions]
        parts.append(
            rows[[*series_keys(rows), "period"]].assign(
                origin=calendar.periods(calendar.index(rows["period"]) - rows["step"] + 1),
                step=rows["step"],
                units=rows["units"],
                forecast=found["units"],
                lower=found["lower"],
                upper=found["upper"],
                seasonal_naive=seasonal_naive(history, plan, calendar),
                log_log=log_log(history, plan),
            )
        )
    if not parts:
        raise DataError(
            "No row after an origin has sales, a price and a history. Check the last periods."
        )
    if skipped:
        notes.append(f"Left out {counted(skipped, 'row')} without sales, a price or a history.")
    return Backtest(fit.model, pd.concat(parts, ignore_index=True), level, notes, converged)
