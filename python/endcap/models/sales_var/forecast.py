"""Sales forecasts that take the planned prices as given."""

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.core.completion import CompletedPlan
from endcap.core.inputs import SUPPORT, describe_rows
from endcap.errors import DataError, listing
from endcap.estimators.panel_var.dynamics import project, projection_variances
from endcap.inference.intervals import normal_quantile
from endcap.models.sales_var.record import SalesVARRecord
from endcap.models.sales_var.terms import log_units

# Enough for a variance that is a small part of the whole.
_PARAMETER_DRAWS = 200
# A window opens this long before its lags, so that a gap among them is filled from earlier sales.
_RUN_IN = 4


def completed(record: SalesVARRecord, plan: pd.DataFrame) -> CompletedPlan:
    """Check a plan against the model, and lay it over the history."""
    terms, run_in = record.terms, record.system.lags + _RUN_IN
    names = ["units", "price", "regular_price", *SUPPORT]
    names += [*terms.product_covariates, *terms.market_covariates]
    found = CompletedPlan.of(
        record.history, plan, names, run_in=run_in, of_the_shelf=terms.market_covariates
    )
    rows, _, products = found.cells
    if (unsold := np.isnan(record.markets.levels[found.shelves[rows], products])).any():
        raise DataError(
            f"The plan has {describe_rows(plan[unsold])} for products that those markets never "
            "sold, so their level is unknown. Leave those rows out."
        )
    for name in ("price", "regular_price"):  # A rival that a market never had is at its usual one.
        np.copyto(found.columns[name], terms.usual_prices, where=np.isnan(found.columns[name]))
    return found


class Forecast:
    """Log sales over a scenario's windows, measured from each market's usual level."""

    def __init__(self, record: SalesVARRecord, plan: pd.DataFrame) -> None:
        system, terms, equations = record.system, record.terms, record.markets
        scenario = completed(record, plan)
        self._record, self._scenario = record, scenario
        self._slopes = equations.slopes[scenario.shelves]
        centres = equations.centres[scenario.shelves, None]

        columns = terms.discounts(scenario.columns)
        columns |= terms.exogenous(scenario.columns, scenario.periods)
        self.unknown_effects = _unknown_effects(record, scenario, columns)
        # (M, T, drivers) about the centres; unknown covariates and all lagged sales stay at zero.
        drivers = np.zeros((*scenario.periods.shape, len(system.drivers)))
        position = {name: row for row, name in enumerate(system.drivers)}
        for name in system.discounts + system.exogenous:
            drivers[..., position[name]] = columns[name] - centres[..., position[name]]
        for lag in range(1, system.lags + 1):
            for name in system.discounts:
                row = position[f"L{lag}.{name}"]
                drivers[:, lag:, row] = columns[name][:, :-lag] - centres[..., row]
        self._lagged = [
            position[f"L{lag}.{name}"] for lag in range(1, system.lags + 1) for name in system.sales
        ]
        self._levels = np.nan_to_num(equations.levels[scenario.shelves, None])
        drivers[..., self._lagged] = np.tile(self._levels, system.lags) - centres[..., self._lagged]
        self._drivers = np.nan_to_num(drivers)

        self._known = log_units(scenario.columns) - self._levels
        self._known[:, : system.lags] = np.nan_to_num(self._known[:, : system.lags])

    def columns(self, level: float | None) -> dict[str, Floats]:
        """Return the mean of each planned row's sales, and their limits if given a level."""
        median, noise = self._moments()
        found = {"units": np.exp(median + noise / 2)}  # The mean of a lognormal.
        if level is not None:
            scenario, moves = self._scenario, self._moves(_PARAMETER_DRAWS)
            noise *= 1 + self._record.markets.leverage[scenario.shelves[scenario.cells[0]]]
            reach = normal_quantile(level) * np.sqrt(
                noise + (moves.var(axis=0) if len(moves) else 0)
            )
            found |= {"lower": np.exp(median - reach), "upper": np.exp(median + reach)}
        return found

    def means(self, draws: int) -> Floats:
        """Return each planned row's mean sales at the estimate, and then at the draws."""
        median, noise = self._moments()
        return np.asarray(np.exp(np.vstack([median, self._moves(draws)]) + noise / 2))

    def _moments(self) -> tuple[Floats, Floats]:
        cells, markets = self._scenario.cells, self._scenario.shelves
        covariances = self._record.markets.covariances[markets]
        noise = projection_variances(self._known, self._slopes[:, self._lagged], covariances)
        return (self._levels + self._path(slice(None), self._slopes))[cells], noise[cells]

    def _path(self, markets: int | slice, slopes: Floats) -> Floats:
        drift = self._drivers[markets] @ slopes
        return project(self._known[markets], drift, slopes[..., self._lagged, :])

    def _moves(self, count: int) -> Floats:
        """Return the rows' log sales as the bootstrap's draws move the pooled slopes."""
        draws, (markets, steps, products) = self._record.draws.sales[:count], self._scenario.cells
        found = np.empty((len(draws), len(markets)))
        if len(draws):
            moves = draws - draws.mean(axis=0)
            for market, slopes in enumerate(self._slopes):
                rows = np.flatnonzero(markets == market)
                paths = self._levels[market] + self._path(market, slopes + moves)
                found[:, rows] = paths[:, steps[rows], products[rows]]
        return found


def _unknown_effects(
    record: SalesVARRecord, scenario: CompletedPlan, columns: dict[str, Floats]
) -> str:
    moved = []
    for name, (lowest, highest) in record.dropped_ranges.items():
        planned = columns[name][scenario.cells[:2]]
        if ((planned < lowest - 1e-6) | (planned > highest + 1e-6)).any():
            moved.append(name)
    if not moved:
        return ""
    return (
        f"The plan moves {listing(moved)} as the history never did, so the model has no estimate "
        "of that effect."
    )
