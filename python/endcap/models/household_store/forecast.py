"""Predicted sales of a plan's rows, among the rivals that the plan leaves as they are."""

from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers
from endcap.core.inputs import describe_rows, locate, require_planned
from endcap.errors import DataError
from endcap.inference.intervals import normal_quantile
from endcap.models.household_store.population import Population, group_offsets

_RECENT_PERIODS = 13  # A product that was not on offer in any of these has left the shelf.
_INTERVAL_DRAWS = 100


class _Weeks(NamedTuple):
    """What is on offer in some markets' periods."""

    offered: Flags  # (weeks, products)
    drivers: Floats  # (weeks, products, drivers)
    market_sizes: Floats  # (weeks,)


class Forecaster:
    """Completes a plan from the history in past periods, and from the usual shelf in others."""

    def __init__(self, population: Population) -> None:
        self._population, record = population, population.record
        self._markets, self._products = list(population.markets), list(population.products)
        self._names = [term.column for term in record.utility.drivers]
        self._rows = np.full((len(self._markets), len(self._products)), -1)
        self._rows[population.market_codes, population.product_codes] = range(
            len(record.shelf.offers)
        )

        market, product, self._past, week = self._keys(record.sales)
        shape = len(self._past) + len(self._markets), len(self._products)
        weeks = _Weeks(
            np.zeros(shape, bool), np.ones((*shape, len(self._names))), np.ones(shape[0])
        )
        weeks.offered[week, product] = True
        weeks.drivers[week, product] = record.sales[self._names].to_numpy(float)
        weeks.market_sizes[week] = record.market_sizes
        usual = len(self._past) + population.market_codes
        weeks.drivers[usual, population.product_codes] = population.drivers
        weeks.market_sizes[usual] = record.shelf.market_sizes
        recent = pd.Series(week).groupby(market).rank("dense", ascending=False) <= _RECENT_PERIODS
        weeks.offered[len(self._past) + market[recent], product[recent]] = True
        self._known = weeks  # The past weeks, and then a usual one for each market.

    def expected(self, plan: pd.DataFrame, draws: int) -> Floats:
        """Return each row's mean sales: under the estimate, then under each draw."""
        return self._forecast(plan, draws)[0]

    def predict(self, plan: pd.DataFrame, level: float | None) -> dict[str, Floats]:
        """Return the mean sales, with lognormal limits if given a level."""
        units, rows = self._forecast(plan, 0 if level is None else _INTERVAL_DRAWS)
        if level is None:
            return {"units": units[0]}
        noise = self._population.record.shelf.noise_variances[rows]
        reach = normal_quantile(level) * np.sqrt(noise + np.log(units[1:] + 1e-300).var(axis=0))
        lower, upper = (units[0] * np.exp(side * reach - noise / 2) for side in (-1, 1))
        return {"units": units[0], "lower": lower, "upper": np.maximum(upper, units[0])}

    def ignored(self, plan: pd.DataFrame) -> list[str]:
        """Name the drivers that the fit dropped, and that a plan moves as they never moved."""
        record, keys = self._population.record, ["market", "product"]
        dropped = [name for name in record.settings.drivers if name not in self._names]
        if not (given := [name for name in dropped if name in plan]):
            return []
        names, count = [*self._names, *given], len(self._names)
        history, rows = record.sales[names].astype(float), self._rows[self._keys(plan)[:2]]
        series = history.groupby([record.sales[key] for key in keys])
        scales = history.abs().max().replace(0, 1).to_numpy()
        past = (history - series.transform("mean")).to_numpy() / scales
        planned = plan.reindex(columns=names, fill_value=0).apply(pd.to_numeric, errors="coerce")
        moves = (planned.to_numpy(float) - series.mean().to_numpy()[rows]) / scales
        implied = moves[:, :count] @ np.linalg.lstsq(past[:, :count], past[:, count:], 1e-9)[0]
        return list(compress(given, (np.abs(moves[:, count:] - implied) > 1e-3).any(axis=0)))

    def _forecast(self, plan: pd.DataFrame, draws: int) -> tuple[Floats, Integers]:
        population = self._population
        market, product, keys, week = self._keys(plan)
        if (absent := self._rows[market, product] < 0).any():
            raise DataError(
                f"The product never sold in that market, in {describe_rows(plan[absent])}. Leave "
                "those rows out, or see line_extension."
            )
        weeks = self._completed(plan, keys, week, product)
        worlds = population.worlds(draws)
        found = np.zeros((len(worlds), len(plan)))
        if (on := weeks.offered[week, product]).any():
            cell_weeks, cell_products = np.nonzero(weeks.offered)
            rows = self._rows[keys[cell_weeks] % len(self._markets), cell_products]
            offsets = group_offsets(cell_weeks)
            demand, moves = population.offering(rows, weeks.drivers[weeks.offered], offsets)
            cells = (weeks.offered.cumsum().reshape(len(keys), -1) - 1)[week[on], product[on]]
            sizes = weeks.market_sizes[week[on]] * population.record.units_factor
            for units, world in zip(found, worlds, strict=True):
                parameters = population.utility.split(world.point)[1]
                utilities = population.utilities(world, rows, moves)
                units[on] = sizes * demand.units(parameters, utilities)[cells]
        return found, self._rows[market, product]

    def _keys(self, rows: pd.DataFrame) -> tuple[Integers, Integers, Integers, Integers]:
        """Return each row's market and product, the distinct weeks, and each row's among them."""
        market, product = (
            locate(rows, "market", self._markets),
            locate(rows, "product", self._products),
        )
        times = self._population.record.calendar.index(rows["period"])
        return market, product, *np.unique(times * len(self._markets) + market, return_inverse=True)

    def _completed(
        self, plan: pd.DataFrame, keys: Integers, week: Integers, product: Integers
    ) -> _Weeks:
        if len(np.unique(week * len(self._products) + product)) < len(plan):
            raise DataError("The plan must have one row for each market, product and period.")
        past = np.searchsorted(self._past, keys).clip(max=len(self._past) - 1)
        known = np.where(
            self._past[past] == keys, past, len(self._past) + keys % len(self._markets)
        )
        weeks = _Weeks._make(field[known] for field in self._known)
        weeks.offered[week, product] = _available(plan)
        for d, name in enumerate(self._names):
            is_unplanned = name in ("feature", "display") and name not in plan
            weeks.drivers[week, product, d] = 0 if is_unplanned else _planned(plan, name)
        if (size := self._population.record.size_column) is not None and size in plan:
            given = np.full(len(keys), np.nan)
            np.fmax.at(given, week, pd.to_numeric(plan[size], errors="coerce").to_numpy(float))
            np.copyto(weeks.market_sizes, given, where=given > 0)
        return weeks


def _planned(plan: pd.DataFrame, name: str) -> Floats:
    require_planned(plan, [name])
    return plan[name].to_numpy(float)


def _available(plan: pd.DataFrame) -> Flags | bool:
    if "available" not in plan:
        return True
    values = _planned(plan, "available")
    if (odd := (values != 0) & (values != 1)).any():
        raise DataError(f"available must be 0 or 1, but is not in {describe_rows(plan[odd])}.")
    return np.asarray(values == 1)
