"""Expected sales under a plan."""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers
from endcap.core.completion import CompletedPlan
from endcap.core.inputs import describe_rows
from endcap.errors import listing, users_level
from endcap.inference.intervals import normal_quantile
from endcap.models.tier.record import TierRecord
from endcap.models.tier.sections import DISTRIBUTION, as_met, past_shelves

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Scenario:
    """A plan's n rows as the sales equation sees them."""

    sections: Integers  # (n,)
    regressors: Floats  # (n, K)
    stocked: Flags  # (n,)
    factors: Floats  # (n,), the weekday's; zero off the shelf
    unanswered: Flags  # (n,), where the plan changes a price whose own effect is not estimated


@dataclass(frozen=True, eq=False)
class SalesEquations:
    """Answers plans, and keeps what is the same for all of them."""

    record: TierRecord

    def scenario(self, plan: pd.DataFrame) -> Scenario:
        """Check a plan, and lay it over the history, which gives the rivals that it leaves out."""
        history, terms = self.record.history, self.record.terms
        completed = CompletedPlan.of(history, plan, ["price", *terms.columns])
        cells, columns, sections = completed.cells, completed.columns, completed.series
        on_sale = completed.stocked.copy()
        on_sale[cells] = True  # Only distribution tells this model that a planned row is not.
        if DISTRIBUTION in columns:
            on_sale &= columns[DISTRIBUTION] > 0
        shelves = {name: as_met(name, columns[name], on_sale)[cells[:2]] for name in terms.shared}
        values = {name: grid[cells] for name, grid in columns.items()}
        positions = completed.periods[cells[:2]]
        regressors = terms.regressors(sections, positions, shelves, values)

        unanswered = self._unestimated_prices[terms.regime(positions)]
        if unanswered.any():
            times = (positions - history.start).clip(0, history.length)
            standing = self._standing_prices[history.places[0][sections], times, cells[2]]
            unanswered &= np.abs(values["price"] - standing) > _ROUNDING * standing
        factors = on_sale[cells] * terms.busyness(sections, positions)
        return Scenario(sections, regressors, on_sale[cells], factors, unanswered)

    def expected(self, scenario: Scenario, draws: int) -> Floats:
        """Return units (1 + draws, n), floored at zero: at the estimates, then at their draws."""
        units = self._linear(scenario)[None]
        if draws := min(draws, len(self.record.draws)):
            units = units.repeat(1 + draws, axis=0)
            order = np.argsort(scenario.sections, kind="stable")
            sections, starts = np.unique(scenario.sections[order], return_index=True)
            for section, rows in zip(sections, np.split(order, starts[1:]), strict=True):
                errors = self.record.draws[:draws, section] - self._mean_draw[section]
                units[1:, rows] += errors @ scenario.regressors[rows].T
        return np.asarray(units.clip(min=0) * scenario.factors)

    def predict(self, plan: pd.DataFrame, level: float | None) -> dict[str, Floats]:
        """Return ``units`` and its limits, and warn of rows that strain a linear model."""
        record, scenario = self.record, self.scenario(plan)
        self._warn(plan, scenario)
        columns = {"units": self.expected(scenario, 0)[0]}
        if level is not None:
            x, sections = scenario.regressors, scenario.sections
            unsure = np.einsum("na,nab,nb->n", x, record.covariances[sections], x).clip(min=0)
            margin = normal_quantile(level) * np.sqrt(unsure + record.variances[sections])
            for name, sign in (("lower", -1), ("upper", 1)):
                columns[name] = (self._linear(scenario) + sign * margin).clip(min=0)
                columns[name] *= scenario.factors
        return columns

    @cached_property
    def _standing_prices(self) -> Floats:
        history = self.record.history
        return np.hstack([past_shelves(history, "price"), history.standing("price")[:, -1:]])

    @cached_property
    def _unestimated_prices(self) -> Flags:
        terms = self.record.terms
        return np.isin(terms.names[terms.own_prices], self.record.unestimated)

    @cached_property
    def _mean_draw(self) -> Floats:
        return np.asarray(self.record.draws.mean(axis=0))

    def _linear(self, scenario: Scenario) -> Floats:
        coefficients = self.record.coefficients[scenario.sections]
        return np.asarray((scenario.regressors * coefficients).sum(axis=1))

    def _warn(self, plan: pd.DataFrame, scenario: Scenario) -> None:
        terms, x = self.record.terms, scenario.regressors.copy()
        x[:, terms.own_prices] = x[:, terms.own_prices].sum(axis=1, keepdims=True)
        lowest, highest = self.record.ranges[:, scenario.sections]
        slack = _ROUNDING * np.maximum(np.abs(lowest), np.abs(highest))
        outside = ((x < lowest - slack) | (x > highest + slack)) & scenario.stocked[:, None]
        names = np.array(terms.names, object)
        names[terms.own_prices] = "price"
        outside &= np.isin(names, ["price", *terms.rivals, *terms.columns])
        if outside.any():
            warnings.warn(
                f"The plan takes {listing(dict.fromkeys(names[outside.any(axis=0)]))} outside the "
                f"observed range in {describe_rows(plan[outside.any(axis=1)])}. The model is "
                "linear, so treat those forecasts with care.",
                stacklevel=users_level(),
            )
        if scenario.unanswered.any():
            warnings.warn(
                f"The plan changes the price in {describe_rows(plan[scenario.unanswered])}, but "
                "the model has no estimate of its effect. The forecasts leave it out.",
                stacklevel=users_level(),
            )
        if (floored := (self._linear(scenario) < 0) & scenario.stocked).any():
            warnings.warn(
                f"The model predicts negative sales in {describe_rows(plan[floored])}. They were "
                "floored at zero.",
                stacklevel=users_level(),
            )
