"""What a fitted panel VAR tells."""

import warnings
from functools import cached_property
from typing import Any, get_args

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.errors import (
    ConvergenceWarning,
    DataError,
    check_choice,
    check_count,
    counted,
    users_level,
)
from endcap.estimators.panel_var import dynamics, poolability
from endcap.estimators.panel_var.bootstrap import Resample, parameter_draws
from endcap.estimators.panel_var.design import Design
from endcap.estimators.panel_var.estimate import Estimate
from endcap.estimators.panel_var.forecast import forecast
from endcap.estimators.panel_var.standard_errors import Uncertainty, uncertainty
from endcap.inference.intervals import MAX_FAILED_SHARE, check_level, percentile_columns, tidy
from endcap.kernels.execution import Execution, resolve_seed
from endcap.summary import Summary


class PanelVARResults:
    """The result of `PanelVAR.fit`. Tables of coefficients have a column an equation.

    Attributes
    ----------
    lags : int
    pooling : str
        As used, also where they were chosen automatically.
    nobs : int
        The rows that the estimate rests on.
    notes : list of str
        All that was left out, shrunk or chosen.
    """

    def __init__(
        self,
        design: Design,
        estimate: Estimate,
        notes: list[str],
        seed: int,
        resample: Resample,
        execution: Execution,
    ) -> None:
        self._design, self._estimate = design, estimate
        self._seed, self._resample, self._execution = seed, resample, execution
        self._series, self._terms = list(design.records.endog), ["const", *design.regressors]
        self.lags, self.pooling = design.lags, estimate.estimator.pooling
        self.nobs, self.notes = len(estimate.design.rows), notes

    @property
    def coefficients(self) -> pd.DataFrame:
        """The pooled coefficients. Where units have their own intercepts, ``const`` is the mean."""
        return pd.DataFrame(self._estimate.fit.coefficients, self._terms, self._series, copy=True)

    @property
    def std_errors(self) -> pd.DataFrame:
        """Their large-sample standard errors, which take the units as independent."""
        errors = np.sqrt(np.diag(self._uncertainty.covariance))
        return pd.DataFrame(errors.reshape(len(self._terms), -1), self._terms, self._series)

    @property
    def unit_coefficients(self) -> pd.DataFrame:
        """Each unit's coefficients; under random pooling, its best linear predictors."""
        return self._by_unit(self._estimate.fit.unit_coefficients)

    @property
    def unit_std_errors(self) -> pd.DataFrame:
        """Their standard errors; for predictors, root mean squared errors."""
        return self._by_unit(np.sqrt(self._uncertainty.unit_variances.clip(min=0)))

    @property
    def dispersion(self) -> pd.DataFrame | None:
        """The covariance of random coefficients across units, or None for other poolings."""
        if self.pooling != "random":
            return None
        labels = pd.MultiIndex.from_product([self._terms, self._series], names=["term", "equation"])
        return pd.DataFrame(self._uncertainty.dispersion, labels, labels, copy=True)

    @property
    def error_covariance(self) -> pd.DataFrame:
        """The pooled covariance of the residuals, corrected for degrees of freedom."""
        return pd.DataFrame(self._estimate.fit.sigma, self._series, self._series, copy=True)

    @property
    def residuals(self) -> pd.DataFrame:
        """The one-step errors under each unit's coefficients, by unit and time."""
        design = self._estimate.design
        records = design.records
        periods = records.calendar.periods(records.periods[design.rows])
        index = pd.MultiIndex.from_arrays(
            [design.labels.repeat(design.counts), periods], names=[records.unit, records.time]
        )
        values = design.residuals(self._estimate.fit.unit_coefficients)
        return pd.DataFrame(values, index, self._series)

    @property
    def largest_root(self) -> float:
        """The largest modulus among the eigenvalues of the pooled companion matrix."""
        return dynamics.largest_root(self._lag_part(self._estimate.fit.coefficients))

    @property
    def stable(self) -> bool:
        """Whether shocks to the pooled system die out."""
        return self.largest_root < 1

    def poolability(self, *, draws: int = 999, seed: int | None = None) -> pd.DataFrame:
        """Test whether the units share their coefficients.

        Parameters
        ----------
        draws : int
            Replicates for the bootstrap p-values of Chow's tests; 0 skips them.
        seed : int, optional
            By default the fit's.

        Returns
        -------
        DataFrame
            Indexed by test and equation (or ``"system"``). The tests are ``chow_overall``,
            ``chow_slopes``, ``chow_intercepts`` (given common slopes) and ``swamy``, which uses
            only the units that can be estimated alone. ``units`` counts those that a test rests
            on. Swamy's has no p-value if they are fewer than half.
        """
        design, free = self._design, self._estimate.estimator.free
        if len(design.counts) < 2:
            raise DataError(f"Poolability needs at least two in {design.records.unit!r}.")
        settings = check_count("draws", draws, 0), self._seed_or(seed), self._resample
        chow = poolability.chow_tests(design, free, *settings, self._execution)
        index = pd.MultiIndex.from_tuples([("swamy", "system")], names=chow.index.names)
        swamy = poolability.swamy_test(design, free, self._execution)
        if 2 * swamy["units"] < len(design.counts):
            swamy["p_value"] = np.nan
        tests = pd.concat([chow.assign(units=len(design.counts)), pd.DataFrame(swamy, index)])
        return tests.sort_index(level="test", sort_remaining=False)

    def leave_one_out(self) -> pd.DataFrame:
        """Return each unit's root mean squared one-step error under the other units' estimate.

        A unit far above the rest does not belong in the pool. It keeps its own intercept unless
        the pooling is constant.
        """
        with self._execution.running("Leaving units out") as running:
            errors = poolability.leave_one_out(self._estimate, running)
        return pd.DataFrame(errors, self._estimate.design.labels, self._series)

    def irf(
        self,
        horizon: int = 12,
        *,
        draws: int = 1000,
        seed: int | None = None,
        level: float = 0.95,
        shock: dynamics.Shock = "cholesky",
        cumulative: bool = False,
    ) -> pd.DataFrame:
        """Compute the pooled impulse responses, with bias-corrected bootstrap bands.

        Parameters
        ----------
        horizon : int
            The periods to follow after the shock's own.
        draws : int
            Replicates, each simulated and estimated anew; 0 skips the bands.
        seed : int, optional
            By default the fit's.
        level : float
            The bands' coverage.
        shock : {"cholesky", "generalised", "unit"}
            One standard deviation, orthogonalised in the order of ``endog``; one standard
            deviation, with the other errors at their conditional means; or 1 in one error alone.
        cumulative : bool
            Sum the responses up to each step.

        Returns
        -------
        DataFrame
            ``impulse``, ``response``, ``step``, ``estimate``, ``std_error``, ``lower``, ``upper``.
        """
        horizon, draws = check_count("horizon", horizon, 0), check_count("draws", draws, 0)
        check_choice("shock", shock, get_args(dynamics.Shock))
        check_level(level)
        fit = self._estimate.fit
        drawn = parameter_draws(
            self._estimate, draws, self._seed_or(seed), self._resample, self._execution
        )
        if draws > 1 and (failed := draws - len(drawn.sigma)) > MAX_FAILED_SHARE * draws:
            message = f"{failed} of {draws} replicates have no estimate; the bands are unreliable."
            warnings.warn(message, ConvergenceWarning, stacklevel=users_level())

        def paths(coefficients: Floats, sigma: Floats) -> Floats:
            impact = dynamics.impacts(sigma, shock)
            steps = dynamics.responses(
                self._lag_part(coefficients), impact, horizon, self._execution
            )
            return steps.cumsum(axis=-1) if cumulative else steps

        axes = {"impulse": self._series, "response": self._series}
        columns = percentile_columns(paths(fit.coefficients, fit.sigma), paths(*drawn), level)
        return tidy({**axes, "step": range(horizon + 1)}, columns)

    def variance_decomposition(self, horizon: int = 12) -> pd.DataFrame:
        """Split each series' forecast error variance among the Cholesky shocks.

        Returns
        -------
        DataFrame
            ``impulse``, ``response``, ``step`` (periods ahead, from 1) and ``share``.
        """
        horizon, fit = check_count("horizon", horizon, 1), self._estimate.fit
        impact = dynamics.impacts(fit.sigma, "cholesky")
        paths = dynamics.responses(self._lag_part(fit.coefficients), impact, horizon - 1)
        variance = (paths**2).cumsum(axis=-1)
        axes = {"impulse": self._series, "response": self._series}
        return tidy(
            {**axes, "step": range(1, horizon + 1)}, {"share": variance / variance.sum(axis=0)}
        )

    def forecast(self, steps: int, *, exog: Any = None, level: float = 0.95) -> pd.DataFrame:
        """Forecast every unit from its own last period, taking the coefficients as known.

        Parameters
        ----------
        steps : int
            The periods ahead.
        exog : DataFrame, optional
            The key columns and the exogenous variables' future values, if the model has any.
        level : float
            The intervals' coverage.

        Returns
        -------
        DataFrame
            The keys, ``series``, ``estimate``, ``std_error``, ``lower`` and ``upper``.
        """
        return forecast(self._design, self._estimate, check_count("steps", steps, 1), exog, level)

    def summary(self) -> Summary:
        """Describe the fit and list its coefficients."""
        design = self._estimate.design
        unit, verdict = design.records.unit, "stable" if self.stable else "not stable"
        facts = {
            "Data": f"{counted(self.nobs, 'row')}, {len(design.counts):,} in {unit!r}",
            "Model": f"{counted(self.lags, 'lag')}, {self.pooling} pooling",
            "Largest root": f"{self.largest_root:.3f} ({verdict})",
        }
        both = pd.concat({"estimate": self.coefficients, "std_error": self.std_errors}, axis=1)
        tables = {
            f"Equation {name}": both.loc[:, (slice(None), name)].droplevel(1, axis=1)
            for name in self._series
        }
        return Summary("Panel VAR", facts, tables, self.notes)

    @cached_property
    def _uncertainty(self) -> Uncertainty:
        return uncertainty(self._estimate, self._execution)

    def _seed_or(self, seed: int | None) -> int:
        return self._seed if seed is None else resolve_seed(seed)

    def _lag_part(self, coefficients: Floats) -> Floats:
        return coefficients[..., 1 : 1 + self.lags * len(self._series), :]

    def _by_unit(self, values: Floats) -> pd.DataFrame:
        labels = self._estimate.design.labels
        index = pd.MultiIndex.from_product([list(labels), self._terms], names=[labels.name, "term"])
        return pd.DataFrame(values.reshape(len(index), -1), index, self._series, copy=True)
