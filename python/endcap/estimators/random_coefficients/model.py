"""The random-coefficient system on any data frame."""

from collections.abc import Mapping
from typing import Any, get_args

import numpy as np
import pandas as pd

from endcap.errors import DataError, SpecificationError, check_choice, counted, listing
from endcap.estimators.frames import as_frame, numbers, require_keys
from endcap.estimators.random_coefficients.design import Design, Equation
from endcap.estimators.random_coefficients.estimate import estimate
from endcap.estimators.random_coefficients.formulas import Columns, evaluate
from endcap.estimators.random_coefficients.instruments import instrument_notes
from endcap.estimators.random_coefficients.projection import Projection, describe_gaps
from endcap.estimators.random_coefficients.results import RandomCoefficientResults
from endcap.estimators.random_coefficients.serial import short_panel_notes
from endcap.estimators.random_coefficients.variables import plain_types, require_own_rows
from endcap.kernels.execution import Backend, Execution, resolve_seed
from endcap.kernels.var.records import Dispersion


class RandomCoefficientSystem:
    """Instrumented equations whose coefficients differ from one cross-section to the next.

    Each cross-section gets its own two-stage least squares estimate γ̂ᵢ, with covariance Vᵢ across
    all the equations. With Δ the dispersion of the true coefficients and ``Wᵢ = Vᵢ + Δ``, their
    mean is ``γ̄ = (Σ Wᵢ⁻¹)⁻¹ Σ Wᵢ⁻¹ γ̂ᵢ``, and the weighted estimate is ``Δ Wᵢ⁻¹ γ̂ᵢ + Vᵢ Wᵢ⁻¹ γ̄``.
    The estimator is that of Kumar, Fan, Gulati and Venkat's technical appendix of 2008.

    Parameters
    ----------
    frame : data frame
        A pandas, Polars or Arrow table. The panel may be unbalanced.
    unit : str
        The column that names the cross-section.
    equations : mapping of str to str
        A formula for each name, as in ``"units ~ 1 + price + [distribution ~ lagged]"``. The
        brackets hold endogenous regressors and their instruments. There is a constant unless the
        formula has ``0 +``. Add lags to the table as columns. A formula is code, so pass only
        those that you trust.
    dispersion : {"clip", "swamy", "sample", "diagonal", "beck_katz"}
        How Δ is estimated, as for `PanelVAR`.
    time : str, optional
        The column of periods. If it is given, the bootstrap draws whole periods across the units,
        which keeps the shocks that they share.

    Examples
    --------
    >>> frame = ec.datasets.simulate_system(seed=1)
    >>> equations = {"sales": "y ~ 1 + x1 + [d ~ z1 + z2]"}
    >>> fit = ec.RandomCoefficientSystem(frame, unit="unit", equations=equations).fit()
    >>> print(fit.params.loc[("sales", "d"), "estimate"].round())
    1.0
    """

    def __init__(
        self,
        frame: Any,
        *,
        unit: str,
        equations: Mapping[str, str],
        dispersion: Dispersion = "clip",
        time: str | None = None,
    ) -> None:
        check_choice("dispersion", dispersion, get_args(Dispersion))
        if not isinstance(equations, Mapping) or not equations:
            raise SpecificationError(
                "equations must give each formula a name, as in {'sales': 'units ~ 1 + price'}."
            )
        frame = frame.to_pandas() if hasattr(frame, "to_pandas") else frame
        keys = as_frame(frame, [unit] if time is None else [unit, time])
        if time is not None:
            require_keys(keys, [unit, time])
        elif (empty := keys[unit].isna()).any():
            raise DataError(f"Column {unit!r} is empty in rows {listing(keys.index[empty])}.")
        levels = [name for name in frame.index.names if name is not None and name not in frame]
        table = (frame.reset_index(levels) if levels else frame).reset_index(drop=True)
        table = plain_types(table, np.ones(len(table), bool))
        parts = {name: evaluate(name, formula, table) for name, formula in equations.items()}
        codes, labels = pd.factorize(keys[unit], sort=True)
        require_own_rows(equations, parts, table, codes, None if time is None else keys[time])

        self._units = pd.Index(labels, name=unit)
        self._dispersion, self._notes = dispersion, list[str]()
        if not (complete := self._complete(parts, keys.index)).all():
            table, unused = plain_types(table, complete), np.flatnonzero(~complete).tolist()
            parts = {name: evaluate(name, text, table, unused) for name, text in equations.items()}
        rows, periods = np.flatnonzero(complete), np.empty(0, np.int64)
        if time is not None:
            periods = pd.factorize(keys[time].iloc[rows], sort=True)[0].astype(np.int64)
            order = np.lexsort((periods, codes[rows]))
            rows, periods = rows[order], periods[order]
        rows = rows[np.argsort(codes[rows], kind="stable")]
        self._design = Design(
            tuple(_equation(name, columns, rows, keys.index) for name, columns in parts.items()),
            tuple(f"{unit} {label}" for label in labels),
            np.searchsorted(codes[rows], np.arange(len(labels) + 1)).astype(np.int64),
            periods,
        )
        self._projection = Projection.of(self._design, len(parts))
        _require_estimates(self._design, self._projection)

    def fit(
        self,
        *,
        seed: int | None = 0,
        threads: int | None = None,
        progress: bool = True,
        backend: Backend = "native",
    ) -> RandomCoefficientResults:
        """Estimate the system.

        Parameters
        ----------
        seed, threads, progress, backend
            As for `PanelVAR.fit`. They also serve the result's ``bootstrap``.
        """
        execution = Execution.of(threads, backend, progress)
        found = estimate(self._design, self._projection, self._dispersion, np.inf, execution)
        gaps = describe_gaps(self._projection.gaps, self._design.units)
        notes = [*self._notes, *gaps, *found.dispersion_notes(), *found.coverage_notes()]
        notes += [*instrument_notes(found), *short_panel_notes(found)]
        return RandomCoefficientResults(found, self._units, notes, resolve_seed(seed), execution)

    def _complete(self, parts: Mapping[str, Columns], index: pd.Index) -> np.ndarray:
        """Mark the rows that every equation has, and note the others."""
        complete, lacking = np.ones(len(index), bool), []
        for part in (part for columns in parts.values() for part in columns):
            known = np.zeros(len(index), bool)
            known[part.dropna().index] = True
            complete &= known
            lacking += [] if known.all() else [name for name in part if name != "const"]
        among = listing(map(repr, dict.fromkeys(lacking)))
        if not complete.any():
            raise DataError(f"Every row has a missing value among {among}.")
        if not complete.all():
            self._notes.append(
                f"Left out {counted(int((~complete).sum()), 'row')} with a missing value among "
                f"{among}: {listing(index[~complete])}."
            )
        return complete


def _equation(name: str, columns: Columns, rows: np.ndarray, index: pd.Index) -> Equation:
    dependent, exogenous, endogenous, instruments = (
        numbers(part.loc[rows].set_axis(index[rows]), list(part.columns)) for part in columns
    )
    terms = (*columns.exogenous.columns, *columns.endogenous.columns)
    names = columns.dependent.columns[0], terms, tuple(columns.instruments.columns)
    return Equation(name, *names, dependent[:, 0], exogenous, endogenous, instruments)


def _require_estimates(design: Design, projection: Projection) -> None:
    known = np.any(projection.system.estimated, axis=0)
    for equation, block in zip(design.equations, design.blocks, strict=True):
        if not known[block].all():
            terms = [term for term, ok in zip(equation.terms, known[block], strict=True) if not ok]
            gaps = [gap for gap in projection.gaps if gap.equation == equation.name]
            reasons = " ".join(describe_gaps(gaps, design.units, remedy=False)[:3])
            raise DataError(
                f"No cross-section can estimate {listing(map(repr, terms))}. {reasons} "
                "Use fewer terms, other instruments or more periods."
            )
