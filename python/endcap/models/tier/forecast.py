"""Expected sales under a plan."""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers
from endcap.core.inputs import describe_rows, locate, require_planned
from endcap.errors import DataError, listing
from endcap.inference.intervals import normal_quantile
from endcap.models.tier.history import SUPPORT, carried
from endcap.models.tier.record import TierRecord
from endcap.models.tier.sample import DISTRIBUTION

# What a plan may leave out. These last, and so go on as they were; support is then absent.
_LASTING = (DISTRIBUTION, "initiative")
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Scenario:
    """A plan's n rows as the sales equation sees them."""

    sections: Integers  # (n,)
    regressors: Floats  # (n, K)
    stocked: Flags  # (n,)
    unanswered: Flags  # (n,), where the plan changes a price whose own effect is not estimated


@dataclass(frozen=True, eq=False)
class Forecaster:
    """Answers plans, and keeps what is the same for all of them."""

    record: TierRecord

    def scenario(self, plan: pd.DataFrame) -> Scenario:
        """Check a plan, and lay it over the history, which gives the rivals that it leaves out."""
        history, terms = self.record.history, self.record.terms
        products = locate(plan, "product", history.products.index.tolist())
        markets = locate(plan, "market", history.markets)
        sections = history.section_of[markets, products]
        if (sections < 0).any():
            raise DataError(
                f"The plan has {describe_rows(plan[sections < 0])} for products that were never "
                "sold in those markets. The model has no level for them, so leave them out."
            )
        positions = history.calendar.index(plan["period"])
        times = (positions - history.start).clip(0, history.length)

        needed = [n for n in terms.columns if n in plan or n not in (*_LASTING, *SUPPORT)]
        require_planned(plan, needed)
        values = {name: np.zeros(len(plan)) for name in SUPPORT}
        values |= {name: past[sections, times] for name, past in self._lasting.items()}
        values |= {name: plan[name].to_numpy(float) for name in ("price", *needed)}

        # Rows of one market and period share a shelf, and so meet each other's plans.
        keys = (positions - positions.min()) * len(history.markets) + markets
        _, first, shelves = np.unique(keys, return_index=True, return_inverse=True)
        stocked, met = values.get(DISTRIBUTION, values["price"]) > 0, {}
        for name in terms.shared:
            shelf = history.shelf(name)[markets[first], times[first]]
            shelf[shelves, products] = values[name] if name == "price" else values[name] * stocked
            met[name] = shelf[shelves]
        regressors = terms.regressors(sections, positions, met, values)

        unanswered = self._unestimated_prices[terms.regime(positions)]
        if unanswered.any():
            standing = history.shelf_prices[markets, times, products]
            unanswered &= np.abs(values["price"] - standing) > _ROUNDING * standing
        return Scenario(sections, regressors, stocked, unanswered)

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
        return np.asarray(units.clip(min=0) * scenario.stocked)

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
                columns[name] *= scenario.stocked
        return columns

    @cached_property
    def _lasting(self) -> dict[str, Floats]:
        columns = self.record.history.columns
        return {n: carried(columns[n]) for n in _LASTING if n in self.record.terms.columns}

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
                stacklevel=5,
            )
        if scenario.unanswered.any():
            warnings.warn(
                f"The plan changes the price in {describe_rows(plan[scenario.unanswered])}, but "
                "the model has no estimate of its effect. The forecasts leave it out.",
                stacklevel=5,
            )
        if (floored := (self._linear(scenario) < 0) & scenario.stocked).any():
            warnings.warn(
                f"The model predicts negative sales in {describe_rows(plan[floored])}. They were "
                "floored at zero.",
                stacklevel=5,
            )
