"""Predicted sales of a plan's rows, among the rivals that the plan leaves as they are."""

from itertools import compress

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers
from endcap.core.completion import CompletedPlan
from endcap.errors import DataError
from endcap.inference.intervals import normal_quantile
from endcap.models.household_store.population import Population, group_offsets

_INTERVAL_DRAWS = 100


class Forecasts:
    """A fit's answers to plans. The history's series are the rows of its `Shelf`."""

    def __init__(self, population: Population) -> None:
        self._population, self._record = population, population.record
        self._history = history = self._record.history
        self._rows = np.zeros((len(history.markets), len(history.products)), np.int64)
        self._rows[history.places] = range(len(history.series))
        markets = pd.factorize(self._record.sales["market"], sort=True)[0]
        times = history.calendar.index(self._record.sales["period"]) - history.start
        # The last column stands for every period outside the history.
        self._past_sizes = np.full((len(history.markets), history.length + 1), np.nan)
        self._past_sizes[markets, times] = self._record.market_sizes

    def expected(self, plan: pd.DataFrame, draws: int) -> Floats:
        """Return each row's mean sales: under the estimate, then under each draw."""
        return self._forecast(plan, draws)[0]

    def predict(self, plan: pd.DataFrame, level: float | None) -> dict[str, Floats]:
        """Return the mean sales, with lognormal limits if given a level."""
        units, rows = self._forecast(plan, 0 if level is None else _INTERVAL_DRAWS)
        if level is None:
            return {"units": units[0]}
        noise = self._record.shelf.noise_variances[rows]
        reach = normal_quantile(level) * np.sqrt(noise + np.log(units[1:] + 1e-300).var(axis=0))
        lower, upper = (units[0] * np.exp(side * reach - noise / 2) for side in (-1, 1))
        return {"units": units[0], "lower": lower, "upper": np.maximum(upper, units[0])}

    def ignored(self, plan: pd.DataFrame) -> list[str]:
        """Name the drivers that the fit dropped, and that a plan moves as they never moved."""
        record, kept = self._record, self._record.utility.driver_columns
        if not (given := [n for n in record.settings.drivers if n in plan and n not in kept]):
            return []
        names, count = [*kept, *given], len(kept)
        history, rows = record.sales[names].astype(float), self._history.find(plan)
        series = history.groupby([record.sales["market"], record.sales["product"]])
        scales = history.abs().max().replace(0, 1).to_numpy()
        past = (history - series.transform("mean")).to_numpy() / scales
        planned = plan.reindex(columns=names, fill_value=0).apply(pd.to_numeric, errors="coerce")
        moves = (planned.to_numpy(float) - series.mean().to_numpy()[rows]) / scales
        implied = moves[:, :count] @ np.linalg.lstsq(past[:, :count], past[:, count:], 1e-9)[0]
        return list(compress(given, (np.abs(moves[:, count:] - implied) > 1e-3).any(axis=0)))

    def _forecast(self, plan: pd.DataFrame, draws: int) -> tuple[Floats, Integers]:
        """Return the mean sales in each world, and each row's place on the `Shelf`."""
        population, names = self._population, self._record.utility.driver_columns
        completed = CompletedPlan.of(self._history, plan, names)
        week, _, product = completed.cells
        if "promotion" in plan and len(np.unique([week, product], axis=1).T) < len(plan):
            raise DataError("The plan must have one row for each market, product and period.")
        times = completed.periods[:, 0] - self._history.start
        times[(times < 0) | (times > self._history.length)] = self._history.length
        past_sizes = self._past_sizes[completed.shelves, times]
        offered = self._offered(completed, times, np.isfinite(past_sizes))

        worlds = population.worlds(draws)
        found = np.zeros((len(worlds), len(plan)))
        if (on := offered[week, product]).any():
            weeks, products = np.nonzero(offered)
            rows = self._rows[completed.shelves[weeks], products]
            drivers = np.column_stack([completed.columns[name][:, 0][offered] for name in names])
            drivers = np.where(np.isnan(drivers), population.drivers[rows], drivers)
            dates = population.calendar_moves(completed.periods[:, 0])
            demand, moves = population.offering(rows, drivers, group_offsets(weeks), dates[weeks])
            cells = (offered.cumsum().reshape(offered.shape) - 1)[week[on], product[on]]
            sizes = self._market_sizes(plan, completed, past_sizes, dates)[on]
            for units, world in zip(found, worlds, strict=True):
                parameters = population.utility.split(world.point)[1]
                utilities = population.utilities(world, rows, moves)
                units[on] = sizes * demand.units(parameters, utilities)[cells]
        return found, completed.series

    def _offered(self, completed: CompletedPlan, times: Integers, fitted: Flags) -> Flags:
        """Mark what is on offer, (weeks, products).

        In a period that was fitted, a product without a row was out of the choice set.
        """
        offered, (week, _, product) = completed.stocked[:, 0].copy(), completed.cells
        offered[fitted] = self._history.recorded[completed.shelves[fitted], times[fitted]]
        offered[week, product] = completed.stocked[completed.cells]
        return offered

    def _market_sizes(
        self, plan: pd.DataFrame, completed: CompletedPlan, past: Floats, dates: Floats
    ) -> Floats:
        """Return each row's market in units: the plan's, the period's own, or the usual one."""
        record, week = self._record, completed.cells[0]
        usual = record.shelf.sizes_at(completed.series, dates[week])
        sizes = np.where(np.isnan(past[week]), usual, past[week])
        if record.size_column is not None and record.size_column in plan:
            planned = pd.to_numeric(plan[record.size_column], errors="coerce").to_numpy(float)
            given = np.full(len(past), np.nan)
            np.fmax.at(given, week, planned)
            sizes = np.where(given[week] > 0, given[week], sizes)
        return np.asarray(sizes * record.units_factor)
