"""The model that is for forecasts only."""

from collections.abc import Sequence
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from endcap.core.calendar_terms import CalendarTerms, Weekdays
from endcap.core.diagnostics import Check
from endcap.core.holidays import Holidays
from endcap.core.inputs import check_covariates
from endcap.data import SalesPanel, read_sales
from endcap.data.sources import Source
from endcap.errors import DataError, check_choice, check_count, counted
from endcap.kernels.execution import Backend, Execution
from endcap.models.auto_forecast.blend import Errors, Target, Trial, weigh
from endcap.models.auto_forecast.candidates import CANDIDATES, Equations, fit_candidates
from endcap.models.auto_forecast.counts import NAME, CountFitter, Counts, log_means, to_medians
from endcap.models.auto_forecast.results import AutoForecastRecord, AutoForecastResults
from endcap.models.auto_forecast.terms import Terms
from endcap.models.specification import Specification
from endcap.planning.origins import Fold, folds, scorable

_FEWEST_PERIODS, _ENOUGH_ERRORS = 12, 100
# Below this weight the assortment model is not worth its place in the file, which holds the sales.
_LEAST_WEIGHT = 0.05


class AutoForecast(Specification):
    """Forecasts given planned prices, from a blend of models that is weighted by backtest.

    Six candidates regress log units on price, discount, support, rivals' promotions and the
    calendar. They shrink each market's coefficients toward the chain's, and differ in how fast
    their level follows recent sales. The seventh is `AssortmentModel`. The intervals are those that
    held in the backtest.

    Parameters
    ----------
    sales : SalesPanel
        Any number of markets, products and categories, or anything that `read_sales` takes.
    horizon : int
        How many periods ahead the forecasts will be used. A short history shortens it.
    origins : int
        The most backtests to weigh the candidates by.
    target : {"median", "mean", "percentage"}
        The median has the least absolute error in each row. Means add up without bias.
        ``"percentage"`` has the least percentage error, and is the lowest of the three.
    trend : bool
        Add a linear trend. Without one, forecasts go on at the recent level.
    seasonality : int, "auto" or None
        Pairs of yearly sines and cosines; ``"auto"`` takes four, given a year and a half of data.
    weekdays : bool or "auto"
        Give each weekday a level of its own; by default, in daily sales.
    holidays : str or mapping, optional
        A country's code, such as ``"US"``, or a mapping from each holiday's name to its dates.
    covariates : sequence of str
        Further numeric columns. Plans must then have them too.
    assortment : bool
        Try `AssortmentModel` as a candidate. Without it the saved fit is far smaller, and quicker.

    Examples
    --------
    >>> sales = ec.datasets.simulate_stores(markets=5).sales
    >>> fit = ec.AutoForecast(sales).fit()
    >>> plan = pd.DataFrame({"market": ["001"], "product": "A", "period": "2025-01-04", "price": 2})
    >>> fit.predict(plan).columns.tolist()
    ['market', 'product', 'period', 'units', 'lower', 'upper']
    """

    def __init__(
        self,
        sales: SalesPanel | Source,
        *,
        horizon: int = 13,
        origins: int = 4,
        target: Target = "median",
        trend: bool = False,
        seasonality: int | Literal["auto"] | None = "auto",
        weekdays: Weekdays = "auto",
        holidays: Holidays = None,
        covariates: Sequence[str] = (),
        assortment: bool = True,
    ) -> None:
        check_choice("target", target, get_args(Target))
        check_choice("assortment", assortment, (False, True))
        check_choice("trend", trend, (False, True))
        self.sales, self._target = read_sales(sales), target
        self._covariates = check_covariates(self.sales.frame, covariates)
        self._assortment, self._auto_seasons = bool(assortment), seasonality == "auto"
        self._shared = {
            "covariates": self._covariates,
            "seasonality": seasonality,
            "weekdays": weekdays,
            "holidays": holidays,
        }
        self._time, self._stocked = CalendarTerms.of(
            self.sales,
            self._covariates,
            trend=trend,
            seasonality=0 if seasonality == "auto" else seasonality,
            weekdays=weekdays,
            holidays=holidays,
        )
        periods = self._stocked.frame["period"].nunique()
        if periods < _FEWEST_PERIODS:
            raise DataError(f"A backtest needs at least {_FEWEST_PERIODS} periods, not {periods}.")
        spare = min(periods // 2, periods - 8)  # The first fit keeps half of the periods.
        self._horizon = min(check_count("horizon", horizon, 1), spare // 2)
        self._origins = min(check_count("origins", origins, 1), spare // self._horizon)

    def fit(
        self,
        *,
        seed: int | None = 0,
        threads: int | None = None,
        progress: bool = True,
        backend: Backend = "native",
    ) -> AutoForecastResults:
        """Backtest the candidates, and fit them to all the sales.

        It takes the options of every ``fit``, but draws nothing at random.
        """
        with Execution.of(threads, backend, progress).running("Backtesting") as running:
            fitter = CountFitter(self._shared, running, self._assortment)
            trial = self._backtest(fitter, running)
            names, weights, counts = [*CANDIDATES, *[NAME] * fitter.active], weigh(trial), None
            terms, rows = self._terms(self._stocked)
            parts = fit_candidates(terms, rows)
            if fitter.active:
                parts.append(to_medians(parts))
                if weights[-1] >= _LEAST_WEIGHT and (whole := fitter(self._stocked)):
                    counts = Counts.of(whole, weights[-1])
                else:
                    weights = np.append(weigh(trial.first(len(CANDIDATES))), 0)

        blend = (np.average([vars(p)[n] for p in parts], 0, weights) for n in vars(parts[0]))
        scores = [*map(trial.wape, trial.logs.T), trial.wape(trial.logs @ weights)]
        index = pd.Index([*names, "blend"], name="candidate")
        table = pd.DataFrame({"weight": [*weights, 1.0], "wape": scores}, index)
        errors, notes = Errors.of(trial, weights), [*self._stocked.notes, *fitter.notes]
        if unused := len(self._stocked.frame) - len(rows):
            notes.append(f"Left out {counted(unused, 'row')} with a missing value, or never sold.")
        check = Check.advisory(
            "backtest_rows",
            errors.count,
            errors.count >= _ENOUGH_ERRORS,
            f"The weights and intervals rest on {counted(errors.count, 'past forecast')}.",
            "That is few, so trust neither far.",
        )
        settings = self._target, self._horizon, self._origins, counts
        return AutoForecastResults._announced(
            AutoForecastRecord(notes, [check], terms, Equations(*blend), errors, table, *settings),
            self.sales,
        )

    def _backtest(self, fitter: CountFitter, running: Execution) -> Trial:
        trials = []
        for done, fold in enumerate(
            folds(self._stocked, self._horizon, self._origins, self._horizon)
        ):
            trials += self._trial(fold, fitter(fold.past))
            running.report((done + 1) / (self._origins + 1))
        if not trials:
            raise DataError("The last periods have no sales of products that sold before.")
        complete = (trial.first(len(CANDIDATES) + fitter.active) for trial in trials)
        return Trial(*map(np.concatenate, zip(*complete, strict=True)))

    def _terms(self, sales: SalesPanel) -> tuple[Terms, pd.DataFrame]:
        return Terms.of(sales, self._time, self._covariates, self._auto_seasons)

    def _trial(self, fold: Fold, counts: Any) -> list[Trial]:
        terms, past = self._terms(fold.past)
        future = scorable(past, fold.future, list(self._covariates))
        if not (future["units"] > 0).any():
            return []
        rows, parts = terms.rows(future), fit_candidates(terms, past)
        floor, units = terms["floor"][rows.series], future["units"].to_numpy(float)
        if counts:
            parts.append(to_medians(parts))
        logs = np.column_stack([part(rows) for part in parts])
        if counts:
            logs[:, -1] += log_means(counts, future, self._covariates, floor)
        spreads = np.column_stack([part.spreads[rows.series] for part in parts])
        return [Trial(logs, spreads, rows.promoted, floor, units)]
