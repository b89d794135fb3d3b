"""The pooled vector autoregression."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeAlias, get_args

import pandas as pd

from endcap.errors import check_choice, check_count
from endcap.estimators.frames import as_names
from endcap.estimators.panel_var.bootstrap import Resample
from endcap.estimators.panel_var.design import Design, Records
from endcap.estimators.panel_var.estimate import estimate
from endcap.estimators.panel_var.identification import free_coefficients, require_identified
from endcap.estimators.panel_var.lag_order import lag_criteria
from endcap.estimators.panel_var.poolability import choose_pooling
from endcap.estimators.panel_var.results import PanelVARResults
from endcap.estimators.panel_var.short_panel import ADVICE, short_panel_bias
from endcap.kernels.execution import Backend, Execution, resolve_seed
from endcap.kernels.var.records import Dispersion, Pooling

Errors: TypeAlias = Literal["by_unit", "common"]


class PanelVAR:
    """A vector autoregression for many units, pooled to a chosen degree.

    Unit i has k series that follow ``y[i, t] = H[i] z[i, t] + e[i, t]``, where z holds a constant,
    P lags of y and the exogenous variables, and e has covariance ``Σ[i]``. The estimators are those
    of Horváth and Wieringa, "Combining Time Series and Cross Sectional Data for the Analysis of
    Dynamic Marketing Systems".

    Parameters
    ----------
    frame : DataFrame
        A row for each unit and period, in any order. Gaps and missing values are allowed; lags
        follow the calendar and never cross a gap.
    unit, time : str
        The key columns. Time is a date or a whole number.
    endog, exog : sequence of str
        The series, and the exogenous variables.
    lags : int or "auto"
        ``"auto"`` takes the order with the lowest Schwarz criterion.
    pooling : {"fixed", "constant", "unit", "random", "auto"}
        Common slopes with an intercept a unit; everything common; every unit alone; or Swamy's
        random coefficients. ``"auto"`` pools as far as bootstrapped Chow tests allow.
    errors : {"by_unit", "common"}
        Whether each unit is weighted by an error covariance of its own.
    dispersion : {"clip", "swamy", "sample", "diagonal", "beck_katz"}
        How the spread of random coefficients is kept positive semi-definite.
    exclude : mapping, optional
        For an equation, the regressors to leave out: ``"L2.price"``, an exogenous name, or a
        series' name for all its lags.
    resample : {"rows", "periods"}
        Whether bootstraps draw each unit's residuals on their own, or whole periods across
        units, which keeps the shocks that units share.

    Examples
    --------
    >>> frame = ec.datasets.simulate_panel_var([[0.5, 0.2], [0.0, 0.3]], units=40, seed=1)
    >>> fit = ec.PanelVAR(frame, unit="unit", time="period", endog=["y1", "y2"]).fit()
    >>> fit.coefficients.drop("const").round(1).abs()
            y1   y2
    L1.y1  0.5  0.0
    L1.y2  0.2  0.3
    """

    def __init__(
        self,
        frame: Any,
        *,
        unit: str,
        time: str,
        endog: Sequence[str],
        exog: Sequence[str] = (),
        lags: int | Literal["auto"] = 1,
        pooling: Pooling | Literal["auto"] = "fixed",
        errors: Errors = "by_unit",
        dispersion: Dispersion = "clip",
        exclude: Mapping[str, Sequence[str]] | None = None,
        resample: Resample = "rows",
    ) -> None:
        check_options(lags, pooling, errors, dispersion, resample)
        self._pooling, self._errors = pooling, errors
        self._dispersion, self._resample = dispersion, resample
        self._likely_pooling: Pooling = "fixed" if pooling == "auto" else pooling
        self._records = Records.read(frame, unit, time, as_names(endog), as_names(exog))
        self._notes = []
        if lags == "auto":
            criteria = self.select_lags()["schwarz"]
            lags = 1 + int(criteria.argmin())
            self._notes.append(
                f"Chose lags={lags} of up to {len(criteria)} by Schwarz's criterion."
            )
        self._design = Design.of(self._records, int(lags))
        self._free = free_coefficients(self._design, exclude or {})
        require_identified(self._design, self._likely_pooling, self._free)

    def select_lags(self, max_lags: int | None = None) -> pd.DataFrame:
        """Compare lag orders on a common sample, without exclusions; lower is better.

        Parameters
        ----------
        max_lags : int, optional
            By default as many as the data can afford, up to six.

        Returns
        -------
        DataFrame
            ``schwarz``, ``akaike`` and ``hannan_quinn``, by number of lags.
        """
        if max_lags is not None:
            max_lags = check_count("max_lags", max_lags, 1)
        return lag_criteria(self._records, self._likely_pooling, max_lags)

    def fit(
        self,
        *,
        seed: int | None = 0,
        threads: int | None = None,
        progress: bool = True,
        backend: Backend = "native",
    ) -> PanelVARResults:
        """Estimate the model.

        Parameters
        ----------
        seed : int or None
            For the bootstraps of this fit and of its results. ``None`` draws a fresh one.
        threads : int, optional
            All cores by default. The results do not depend on it.
        progress : bool
            Show a bar during long work, on a terminal only.
        backend : {"native", "python"}
            The compiled kernels, or their NumPy twins.
        """
        execution, seed = Execution.of(threads, backend, progress), resolve_seed(seed)
        design, pooling = self._design, self._pooling
        notes = [*design.notes(), *self._notes]
        if pooling == "auto":
            pooling, reason = choose_pooling(design, self._free, seed, self._resample, execution)
            notes.append(f"Chose pooling={pooling!r}: {reason}.")
        by_unit = self._errors == "by_unit"
        found = estimate(design, pooling, by_unit, self._dispersion, self._free, execution)
        _, biased, sentence = short_panel_bias(found)
        notes += [*found.notes, *[f"{sentence} {ADVICE}"] * biased]
        return PanelVARResults(design, found, notes, seed, self._resample, execution)


def check_options(lags: object, pooling: str, errors: str, dispersion: str, resample: str) -> None:
    """Refuse options that a panel VAR does not have."""
    if lags != "auto":
        check_count("lags", lags, 0)
    check_choice("pooling", pooling, [*get_args(Pooling), "auto"])
    check_choice("errors", errors, get_args(Errors))
    check_choice("dispersion", dispersion, get_args(Dispersion))
    check_choice("resample", resample, get_args(Resample))
