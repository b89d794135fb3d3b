"""What a fitted `SalesVAR` keeps, and saves."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from endcap._arrays import Floats
from endcap.core.history import History
from endcap.errors import counted, listing
from endcap.estimators.panel_var.bootstrap import Resample
from endcap.estimators.panel_var.design import Design
from endcap.estimators.panel_var.dynamics import largest_root
from endcap.estimators.panel_var.estimate import Estimate, estimate
from endcap.kernels.execution import Execution
from endcap.kernels.var.records import Dispersion, DispersionRule, Pooling
from endcap.models.fitted import Record
from endcap.models.sales_var.structure import Structure
from endcap.models.sales_var.system import System
from endcap.models.sales_var.terms import Terms


@dataclass(frozen=True)
class Settings:
    """The choices that, with the history, give the same estimate again."""

    pooling: Pooling
    errors_by_unit: bool
    dispersion: Dispersion
    resample: Resample
    seed: int
    scaled_clip: bool = False  # without it, "clip" depends on the regressors' units

    def estimate(self, design: Design, execution: Execution) -> Estimate:
        """Fit the VAR."""
        free = np.ones((len(design.regressors), len(design.records.endog)), bool)
        unscaled = self.dispersion == "clip" and not self.scaled_clip
        rule: DispersionRule = "unscaled_clip" if unscaled else self.dispersion
        return estimate(design, self.pooling, self.errors_by_unit, rule, free, execution)


@dataclass(frozen=True, eq=False)
class MarketEquations:
    """Each of M markets' sales equations: ``log units = level + (drivers − centre) @ slopes``."""

    centres: Floats  # (M, drivers)
    levels: Floats  # (M, J); NaN for a product that the market never sold
    slopes: Floats  # (M, drivers, J)
    covariances: Floats  # (M, J, J), of the errors
    leverage: Floats  # (M,), the share of error variance that the market's own parameters add

    @classmethod
    def of(
        cls,
        system: System,
        history: History,
        terms: Terms,
        design: Design,
        found: Estimate,
        notes: list[str],
    ) -> Self:
        """Solve the estimate for every market, also those that had no complete rows."""
        d, k, fit = len(system.discounts), len(system.series), found.fit
        count, fitted = len(history.markets), design.units
        coefficients = np.repeat(fit.coefficients[None], count, axis=0)
        sigma = np.repeat(fit.sigma[None], count, axis=0)
        coefficients[fitted], sigma[fitted] = found.for_every_unit(design)
        structure = Structure.of(system, coefficients, fit.sigma)
        if found.estimator.pooling in ("unit", "random"):
            held = structure.lag_coefficients(np.zeros(d, bool))
            if explosive := [market for market in range(count) if largest_root(held[market]) >= 1]:
                structure.sales[explosive] = Structure.of(system, fit.coefficients, fit.sigma).sales
                notes.append(
                    f"Forecasts use the pooled slopes in {counted(len(explosive), 'market')} whose "
                    f"own would explode: {listing(history.markets[i] for i in explosive)}."
                )

        means, rows = _means_of_what_is_known(system, history, terms)
        means[fitted], rows[fitted] = design.moments.means, design.counts
        regressors, series = np.nan_to_num(means[:, :-k]), means[:, -k:]
        centres = np.hstack([np.nan_to_num(series[:, :d]), regressors])
        levels = series[:, d:]
        if found.estimator.pooling == "constant":
            expected = fit.coefficients[0] + regressors[fitted] @ fit.coefficients[1:]
            surprise = centres[fitted, :d] - expected[:, :d]
            levels[fitted] = expected[:, d:] + surprise @ structure.immediate[0]

        to_errors = np.vstack([-structure.immediate[0], np.eye(k - d)])
        own = np.ones(count)
        if found.estimator.pooling in ("unit", "random"):
            own[found.design.units] += len(design.regressors)
        leverage = own / np.maximum(rows, 1)
        return cls(centres, levels, structure.sales, to_errors.T @ sigma @ to_errors, leverage)


@dataclass(frozen=True, eq=False)
class SalesVARRecord(Record):
    """The data, the specification and the estimates with their bootstrap draws."""

    history: History
    terms: Terms
    system: System
    dropped_ranges: dict[str, tuple[float, float]]
    settings: Settings
    rows: int
    structure: Structure
    draws: Structure
    constants: Floats  # (1 + draws, J): the sales equations' mean intercepts, then their draws
    markets: MarketEquations
    fitted_periods: int  # of the history, to which `update` may have added more


def _means_of_what_is_known(
    system: System, history: History, terms: Terms
) -> tuple[Floats, Floats]:
    """Average the VAR's regressors and series by market, each over the periods that have it."""
    columns = terms.of_history(history)
    open_ = (history.columns["units"] > 0).any(axis=-1)

    def mean(name: str) -> Floats:
        known = open_ & np.isfinite(columns[name])
        with np.errstate(invalid="ignore"):
            return np.asarray(columns[name].sum(axis=1, where=known) / known.sum(axis=1))

    series = [mean(name) for name in system.series]
    means = [*series * system.lags, *map(mean, system.exogenous), *series]
    return np.column_stack(means), open_.sum(axis=1).astype(float)
