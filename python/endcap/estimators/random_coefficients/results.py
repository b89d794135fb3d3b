"""What a fitted `RandomCoefficientSystem` tells."""

import warnings
from typing import get_args

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.errors import ConvergenceWarning, check_choice, check_count, counted, users_level
from endcap.estimators.random_coefficients import specification
from endcap.estimators.random_coefficients.bootstrap import Coefficients, parameter_draws
from endcap.estimators.random_coefficients.estimate import Estimate
from endcap.estimators.random_coefficients.reduced_form import reduced_form
from endcap.inference.intervals import MAX_FAILED_SHARE, bias_corrected_columns, check_level, tidy
from endcap.kernels.execution import Execution, resolve_seed
from endcap.summary import Summary


def standard_errors(covariances: Floats) -> Floats:
    """Return the roots of the diagonals, which rounding may have left just below zero."""
    return np.asarray(np.sqrt(np.linalg.diagonal(covariances).clip(min=0)))


class RandomCoefficientResults:
    """The result of `RandomCoefficientSystem.fit`.

    Tables by cross-section have a row for each, and a column for each ``(equation, term)``.
    """

    def __init__(
        self, found: Estimate, units: pd.Index, notes: list[str], seed: int, execution: Execution
    ) -> None:
        self._found, self._units, self._notes = found, units, notes
        self._seed, self._execution = seed, execution
        self._terms = pd.MultiIndex.from_tuples(found.design.labels, names=["equation", "term"])

    @property
    def notes(self) -> list[str]:
        """What was left out or taken from other cross-sections, and what may mislead."""
        return list(self._notes)

    @property
    def params(self) -> pd.DataFrame:
        """The pooled mean's ``estimate`` and ``std_error``, by equation and term."""
        errors = standard_errors(self._found.mean_covariance)
        return pd.DataFrame({"estimate": self._found.pooled.mean, "std_error": errors}, self._terms)

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance of the pooled mean."""
        return pd.DataFrame(self._found.mean_covariance, self._terms, self._terms, copy=True)

    @property
    def dispersion(self) -> pd.DataFrame:
        """The covariance Δ of the true coefficients over cross-sections."""
        return pd.DataFrame(self._found.pooled.dispersion, self._terms, self._terms, copy=True)

    @property
    def unit_params(self) -> pd.DataFrame:
        """Each cross-section's two-stage least squares estimates; NaN where it has none."""
        return self._by_unit(self._found.own.estimates).where(self._found.estimated)

    @property
    def unit_std_errors(self) -> pd.DataFrame:
        """The standard errors of `unit_params`."""
        errors = standard_errors(self._found.own.covariances)
        return self._by_unit(errors).where(self._found.estimated)

    @property
    def shrunk_params(self) -> pd.DataFrame:
        """Each cross-section's weighted estimates, between its own and the pooled mean."""
        return self._by_unit(self._found.pooled.predictors)

    @property
    def shrunk_std_errors(self) -> pd.DataFrame:
        """The root mean squared errors of `shrunk_params`, allowing for error in the dispersion."""
        return self._by_unit(standard_errors(self._found.squared_errors))

    @property
    def common_params(self) -> pd.Series:
        """The estimates if all cross-sections had the same coefficients, and their own errors."""
        values = specification.common_coefficients(self._found, self._execution)
        return pd.Series(values, self._terms, name="estimate")

    def reduced_form(self, *, by_unit: bool = False) -> pd.DataFrame:
        """Solve the system for the total effect of each exogenous term on each endogenous one.

        Parameters
        ----------
        by_unit : bool
            Solve at each cross-section's weighted estimates, rather than at the pooled mean.

        Returns
        -------
        DataFrame
            A row a term and a column a variable; by unit, a column a ``(variable, term)``.
        """
        variables, terms, values = reduced_form(self._found, not by_unit)
        if by_unit:
            columns = pd.MultiIndex.from_product([variables, terms], names=["variable", "term"])
            return pd.DataFrame(values.reshape(len(values), -1), self._units, columns)
        return pd.DataFrame(values[0].T, pd.Index(terms, name="term"), variables)

    def first_stage(self) -> pd.DataFrame:
        """Measure the instruments, by cross-section, equation and endogenous term.

        Returns
        -------
        DataFrame
            The outside instruments' ``f_statistic`` (weak below about 10), its ``df``,
            ``df_residual`` and ``p_value``, their ``partial_r2``, and where there are spare
            instruments ``sargan_p_value``, which is small if they disagree.
        """
        table = specification.first_stage_tests(self._found)
        positions, *others = (table.index.get_level_values(level) for level in range(3))
        units = self._units[positions.to_numpy(int)]
        return table.set_axis(pd.MultiIndex.from_arrays([units, *others]))

    def hausman(self) -> pd.DataFrame:
        """Test each cross-section's weighted estimates against its own.

        Returns
        -------
        DataFrame
            ``statistic``, ``df`` and ``p_value``, which is small where pooling does not suit it.
        """
        return specification.hausman_tests(self._found).set_axis(self._units)

    def poolability(self) -> pd.DataFrame:
        """Test whether the cross-sections share their coefficients.

        Returns
        -------
        DataFrame
            By equation, Chow's F for all coefficients, for the slopes, and for the intercepts
            given common slopes, and Swamy's χ²: ``statistic``, ``df``, ``df_residual`` and
            ``p_value``. It warns if under half of the cross-sections can take part.
        """
        for note in self._found.coverage_notes():
            warnings.warn(note, stacklevel=users_level())
        return specification.poolability_tests(self._found, self._execution)

    def bootstrap(
        self,
        draws: int = 1000,
        *,
        level: float = 0.95,
        seed: int | None = None,
        by_unit: bool = False,
        coefficients: Coefficients = "redrawn",
    ) -> pd.DataFrame:
        """Return bias-corrected intervals, from replicates on which all three stages are refitted.

        Parameters
        ----------
        draws : int
            The number of replicates.
        level : float
            The intervals' coverage.
        seed : int, optional
            By default the fit's.
        by_unit : bool
            Describe each cross-section's weighted estimates, rather than the pooled mean.
        coefficients : {"redrawn", "fixed"}
            Whether each replicate draws its true coefficients, or takes the weighted estimates
            as true. The second is the paper's, and its intervals are too narrow.

        Returns
        -------
        DataFrame
            ``estimate``, ``std_error``, ``lower`` and ``upper``.
        """
        draws, level = check_count("draws", draws, 2), check_level(level)
        check_choice("coefficients", coefficients, get_args(Coefficients))
        found, seed = self._found, self._seed if seed is None else resolve_seed(seed)
        drawn = parameter_draws(found, draws, seed, self._execution, coefficients=coefficients)
        if (failed := draws - len(drawn.means)) > MAX_FAILED_SHARE * draws:
            message = f"{failed:,} of {draws:,} bootstrap replicates could not be estimated."
            warnings.warn(message, ConvergenceWarning, stacklevel=users_level())
        if not by_unit:
            columns = bias_corrected_columns(found.pooled.mean, drawn.means, level)
            return pd.DataFrame(columns, self._terms)
        columns = bias_corrected_columns(found.pooled.predictors, drawn.predictors, level)
        table = tidy({"unit": list(self._units), "term": list(range(len(self._terms)))}, columns)
        terms = self._terms[table.pop("term").to_numpy()]
        keys = [pd.Index(table.pop("unit")), *(terms.get_level_values(level) for level in range(2))]
        names = [self._units.name, "equation", "term"]
        return table.set_axis(pd.MultiIndex.from_arrays(keys, names=names))

    def summary(self) -> Summary:
        """Describe the fit, as text or in a notebook."""
        found, strength = self._found, self.first_stage()["f_statistic"]
        facts = {"Data": self._describe(), "Dispersion": found.pooling.rule}
        if len(strength):
            facts["First stage"] = f"median F {strength.median():,.1f}, least {strength.min():,.1f}"
        table = self.params.assign(spread=standard_errors(found.pooled.dispersion))
        tables = {"The mean coefficients, and their spread over cross-sections": table}
        return Summary("RandomCoefficientSystem", facts, tables, self.notes)

    def __repr__(self) -> str:
        return f"<RandomCoefficientSystem fit: {self._describe()}>"

    def _describe(self) -> str:
        design = self._found.design
        sizes = len(design.equations), len(design.units), int(design.offsets[-1])
        return ", ".join(map(counted, sizes, ("equation", "cross-section", "row")))

    def _by_unit(self, values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values, self._units, self._terms, copy=True)
