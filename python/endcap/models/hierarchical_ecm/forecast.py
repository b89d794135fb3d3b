"""Posterior predictive forecasts that take the planned prices as given."""

from dataclasses import replace

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats
from endcap.core.completion import CompletedPlan
from endcap.core.inputs import describe_rows
from endcap.errors import listing
from endcap.estimators.panel_var.dynamics import project, projection_variances
from endcap.inference.intervals import normal_quantile
from endcap.models.hierarchical_ecm.drivers import ROUNDING
from endcap.models.hierarchical_ecm.first_level import FirstLevel
from endcap.models.hierarchical_ecm.record import HierarchicalECMRecord
from endcap.models.hierarchical_ecm.system_history import driver_columns, log_sales

# A window opens this long before its plan, so that a gap there is filled from earlier sales.
_RUN_IN = 8
# Enough for a variance that is a small part of the whole.
_PARAMETER_DRAWS = 200
_CELLS_AT_ONCE = 1_000_000


class Forecast:
    """Log sales over a plan's windows. ``mean`` is the posterior mean of the record's draws."""

    def __init__(self, record: HierarchicalECMRecord, mean: FirstLevel, plan: pd.DataFrame) -> None:
        names = ["units", *driver_columns(record.drivers.covariates)]
        completed = CompletedPlan.of(record.history, plan, names, run_in=_RUN_IN)
        if (closures := record.seasons.terms.closures).weekdays:
            is_open = record.history.is_open(closures, completed.periods, completed.shelves)
            completed = _open_days_first(completed, is_open)
        self._systems = systems = completed.shelves
        self._record, self._cells = record, completed.cells
        # A covariate that is unknown between history and plan stays at its mean.
        self._drivers = np.nan_to_num(
            record.drivers.values(completed.columns, completed.periods, systems)
        )
        self._dummies = record.seasons.dummies(completed.periods, systems)
        self.unknown_effects = self._unknown_effects(plan)

        mean, levels = mean.take(np.zeros(1, np.int64), systems), record.mean_log_units[systems]
        self._levels = levels[self._cells[0], self._cells[2]]
        self._known = known = log_sales(completed.columns["units"]) - levels[:, None]
        equilibrium = mean.effect(1, self._drivers[:, :1])[0]
        np.copyto(known[:, :1], equilibrium, where=np.isnan(known[:, :1]))
        self._median = self._paths(mean)[0]
        noise = projection_variances(known, _lag_coefficients(mean)[0], mean.covariance[0])
        self._noise = noise[self._cells]

    def columns(self, level: float | None) -> dict[str, Floats]:
        """Return the mean of each planned row's sales, and their limits if given a level."""
        found = {"units": self.expected(0)[0]}
        if level is not None:
            variance = self._noise + self._drawn_paths(_PARAMETER_DRAWS).var(axis=0)
            reach = normal_quantile(level) * np.sqrt(variance)
            found |= {"lower": np.exp(self._median - reach), "upper": np.exp(self._median + reach)}
        return found

    def expected(self, draws: int) -> Floats:
        """Return the lognormal's mean at the posterior mean, and then under some of the draws."""
        return np.asarray(
            np.exp(np.vstack([self._median, self._drawn_paths(draws)]) + self._noise / 2)
        )

    def sample(self, draws: int, random: np.random.Generator) -> Floats:
        """Draw sales with their errors, (draws, rows)."""
        return np.asarray(np.exp(self._drawn_paths(draws, random)))

    def _drawn_paths(self, draws: int, random: np.random.Generator | None = None) -> Floats:
        """Follow draws that lie evenly among those kept; with errors, a draw may serve twice."""
        posterior = self._record.first_level
        count = draws if random else min(draws, len(posterior))
        chosen = np.arange(count) * len(posterior) // max(count, 1)
        paths, step = np.empty((count, len(self._median))), 1 + _CELLS_AT_ONCE // self._known.size
        for first in range(0, count, step):
            some = posterior.take(chosen[first : first + step], self._systems)
            paths[first : first + step] = self._paths(some, random)
        return paths

    def _paths(self, draws: FirstLevel, random: np.random.Generator | None = None) -> Floats:
        last = np.roll(self._drivers, 1, axis=1)
        drift = draws.constants[:, :, :1] + self._dummies @ draws.constants[:, :, 1:]
        drift += draws.effect(0, self._drivers - last) - draws.effect(1, last) @ draws.adjustment.mT
        if random:
            variances, axes = np.linalg.eigh(draws.covariance)  # Empty slots leave it singular.
            roots = axes * np.sqrt(variances.clip(min=0))[..., None, :]
            drift += random.standard_normal(drift.shape) @ roots.mT
        paths = project(self._known, drift, _lag_coefficients(draws))
        return np.asarray(paths[(slice(None), *self._cells)] + self._levels)

    def _unknown_effects(self, plan: pd.DataFrame) -> str:
        drivers, (rows, steps, slots) = self._record.drivers, self._cells
        moves = np.abs(self._drivers[rows, steps, :, slots]) > ROUNDING
        unknown = moves & ~drivers.estimated[self._systems[rows], :, slots]
        if drivers.second_lag:
            unknown[:, -1] = False
        if not unknown.any():
            return ""
        return (
            f"The plan moves {listing(np.array(drivers.names)[unknown.any(axis=0)])} in "
            f"{describe_rows(plan[np.any(unknown, axis=1)])}, where the history never did, so the "
            "model has no estimate of that effect."
        )


def _open_days_first(completed: CompletedPlan, is_open: Flags) -> CompletedPlan:
    """Move each window's closed days to its end, so that an open day follows the last one."""
    order, (rows, steps, slots) = np.argsort(~is_open, axis=1, kind="stable"), completed.cells
    moved = np.arange(len(order))[:, None], order
    return replace(
        completed,
        periods=completed.periods[moved],
        columns={name: values[moved] for name, values in completed.columns.items()},
        stocked=completed.stocked[moved],
        cells=(rows, np.argsort(order, axis=1)[rows, steps], slots),
    )


def _lag_coefficients(draws: FirstLevel) -> Floats:
    return np.asarray(draws.adjustment.mT + np.eye(draws.adjustment.shape[-1]))
