"""The pooled VAR of sales and discounts."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, get_args

import numpy as np

from endcap._arrays import Floats
from endcap.core.calendar_terms import CalendarTerms, Weekdays
from endcap.core.history import History
from endcap.core.holidays import Holidays
from endcap.core.inputs import SUPPORT, check_covariates, unsplit, unusable_rows
from endcap.data import SalesPanel, read_sales
from endcap.data.sources import Source
from endcap.errors import SpecificationError, check_choice, check_count, listing
from endcap.estimators.panel_var.bootstrap import Resample, parameter_draws
from endcap.estimators.panel_var.lag_order import lag_criteria
from endcap.estimators.panel_var.model import Errors, check_options
from endcap.estimators.panel_var.poolability import choose_pooling
from endcap.kernels.execution import Backend, Execution, resolve_seed
from endcap.kernels.var.records import Dispersion, Pooling
from endcap.models.sales_var.checks import run_checks, term_checks
from endcap.models.sales_var.record import MarketEquations, SalesVARRecord, Settings
from endcap.models.sales_var.results import SalesVARResults
from endcap.models.sales_var.screening import (
    sample_notes,
    screened,
    with_rare_support_merged,
    without_dead_ends,
)
from endcap.models.sales_var.selection import with_needed_terms
from endcap.models.sales_var.structure import Structure
from endcap.models.sales_var.system import System
from endcap.models.sales_var.terms import SupportWeeks, Terms
from endcap.models.specification import Specification

_COLUMNS = ("units", "price", "regular_price", *SUPPORT)


class SalesVAR(Specification):
    """Price and promotion effects over time, from weekly sales by store.

    Each product has three series: log units, and the log price index ``ln(price / regular)``
    split into the part that feature or display supports and the rest. They form one `PanelVAR`
    over the markets. Prices move sales in the same week; sales and rivals move prices only later.
    The model is that of Horváth and Wieringa, "Combining Time Series and Cross Sectional Data for
    the Analysis of Dynamic Marketing Systems".

    Parameters
    ----------
    sales : SalesPanel
        A few competing products, or anything that `read_sales` takes. A period is used only if
        all the products sold in it. A missing regular price is estimated.
    lags, pooling, errors, dispersion
        As for `PanelVAR`; ``lags`` and ``pooling`` also take ``"auto"``.
    trend : bool or "auto"
        Add a linear trend, per year; by default, if sales clearly drift.
    seasonality : int
        Add this many pairs of yearly sines and cosines.
    weekdays : bool or "auto"
        Give each weekday a level of its own; by default, in daily sales.
    holidays : str or mapping, optional
        A country's code, such as ``"US"``, or a mapping from each holiday's name to its dates.
    covariates : sequence of str
        Further numeric columns of the sales table. Plans must then have them too.
    support_weeks : {"all", "undiscounted"}
        When feature and display have effects of their own: in every week, or only up to 5% off, as
        in the paper. The paper's rule can predict that a deeper cut sells less.
    lagged_regressors : bool or "auto"
        Add last period's regular prices, support and covariates, which demand shocks that last
        call for; by default, if they clearly matter.
    resample : {"periods", "rows"}
        Whether the bootstrap keeps the shocks that markets share in a period.

    Examples
    --------
    >>> sales = ec.datasets.simulate_stores(seed=1).sales
    >>> found = ec.SalesVAR(sales).fit(seed=1).elasticities()
    >>> own = found.query("product == with_respect_to == 'A' and horizon == 'immediate'")
    >>> own.set_index("driver")["estimate"].round().to_dict()
    {'supported_price': -3.0, 'unsupported_price': -2.0, 'regular_price': -1.0}
    """

    def __init__(
        self,
        sales: SalesPanel | Source,
        *,
        lags: int | Literal["auto"] = 2,
        pooling: Pooling | Literal["auto"] = "fixed",
        errors: Errors = "by_unit",
        dispersion: Dispersion = "clip",
        trend: bool | Literal["auto"] = "auto",
        seasonality: int | None = 0,
        weekdays: Weekdays = "auto",
        holidays: Holidays = None,
        covariates: Sequence[str] = (),
        support_weeks: SupportWeeks = "all",
        lagged_regressors: bool | Literal["auto"] = "auto",
        resample: Resample = "periods",
    ) -> None:
        check_options(lags, pooling, errors, dispersion, resample)
        check_choice("trend", trend, (False, True, "auto"))
        check_choice("lagged_regressors", lagged_regressors, (False, True, "auto"))
        check_choice("support_weeks", support_weeks, get_args(SupportWeeks))
        self.sales = read_sales(sales)
        names = check_covariates(self.sales.frame, covariates)
        time, panel = CalendarTerms.of(
            unsplit(self.sales),
            names,
            trend=trend != "auto" and bool(trend),
            seasonality=seasonality,
            weekdays=weekdays,
            holidays=holidays,
        )
        panel = panel.with_regular_price()
        if taken := [name for name in names if name in (*_COLUMNS, "trend")]:
            raise SpecificationError(f"{listing(taken)} cannot be a covariate: the model has it.")

        rows = panel.frame.assign(**{name: 0.0 for name in SUPPORT if name not in panel.frame})
        history = History.of(rows, panel.calendar, [*_COLUMNS, *names, "cost"])
        shared = tuple(name for name in names if _same_for_all_products(history.columns[name]))
        usual_prices = panel.frame.groupby("product")["regular_price"].median()
        terms = Terms(
            tuple(history.products),
            usual_prices.loc[history.products].to_numpy(),
            support_weeks,
            time,
            tuple(name for name in names if name not in shared),
            shared,
            lagged_regressors != "auto" and bool(lagged_regressors),
        )
        self._notes = [*panel.notes, *unusable_rows(panel.frame, names)]
        self._choose_pooling = pooling == "auto"
        likely: Pooling = "fixed" if pooling == "auto" else pooling
        self._settings = Settings(likely, errors == "by_unit", dispersion, resample, 0, True)

        if lags == "auto":
            followed = without_dead_ends(history, terms, 1, [])
            shortest, _ = screened(System.whole(followed, terms, 1), followed, terms, likely, [])
            criteria = lag_criteria(shortest.design(followed, terms).records, likely, None)
            lags = int(criteria.index.to_numpy()[criteria["schwarz"].argmin()])
            self._notes.append(
                f"Chose lags={lags} of up to {len(criteria)} by Schwarz's criterion."
            )
        self._history = history = without_dead_ends(history, terms, int(lags), self._notes)
        if likely in ("unit", "random"):
            terms = with_rare_support_merged(history, terms, int(lags), self._notes)
        # A market that is estimated alone has too few rows to spare for terms not asked for.
        spare = pooling in ("fixed", "constant")
        tried = spare and trend == "auto", spare and lagged_regressors == "auto"
        self._terms = terms = with_needed_terms(history, terms, int(lags), *tried, self._notes)
        whole = System.whole(history, terms, int(lags))
        if not lags and not screened(whole, history, terms, likely, [])[0].exogenous:
            self._terms = terms = replace(terms, time=replace(terms.time, trend=True))
            self._notes.append("Added a trend, because a fit without lags needs one regressor.")
            whole = System.whole(history, terms, 0)
        self._system, self._mixed = screened(whole, history, terms, likely, self._notes)

    def fit(
        self,
        *,
        draws: int = 1000,
        seed: int | None = 0,
        threads: int | None = None,
        progress: bool = True,
        backend: Backend = "native",
    ) -> SalesVARResults:
        """Estimate the model, and bootstrap it for intervals.

        Parameters
        ----------
        draws : int
            Bootstrap replicates; 0 skips the intervals of elasticities and responses.
        seed, threads, progress, backend
            As for `PanelVAR.fit`.
        """
        execution = Execution.of(threads, backend, progress)
        draws = 0 if draws == 0 else check_count("draws", draws, 2)
        history, terms, system = self._history, self._terms, self._system
        settings = replace(self._settings, seed=resolve_seed(seed))
        design = system.design(history, terms)
        notes = [*self._notes, *sample_notes(design, history)]
        if self._choose_pooling:
            free = np.ones((len(design.regressors), len(system.series)), bool)
            pooling, why = choose_pooling(design, free, settings.seed, settings.resample, execution)
            settings = replace(settings, pooling=pooling)
            notes.append(f"Chose pooling={pooling!r}: {why}.")

        found = settings.estimate(design, execution)
        drawn = parameter_draws(found, draws, settings.seed, settings.resample, execution)
        structure = Structure.of(system, found.fit.coefficients, found.fit.sigma)
        structure_draws = Structure.of(system, *drawn)
        constants = [
            _constants(found.fit.coefficients, structure),
            _constants(drawn.coefficients, structure_draws),
        ]
        notes += found.notes
        markets = MarketEquations.of(system, history, terms, design, found, notes)
        record = SalesVARRecord(
            notes,
            [
                *run_checks(history, found, structure, draws, len(drawn.sigma)),
                *term_checks(history, terms, system, markets, self._mixed),
            ],
            history,
            terms,
            system,
            system.dropped_ranges(history, terms),
            settings,
            len(found.design.rows),
            structure,
            structure_draws,
            np.vstack(constants),
            markets,
            history.length,
        )
        return SalesVARResults._announced(record, self.sales)._running_as(execution)


def _same_for_all_products(values: Floats) -> bool:
    return not (np.fmax.reduce(values, axis=-1) > np.fmin.reduce(values, axis=-1)).any()


def _constants(coefficients: Floats, structure: Structure) -> Floats:
    d, constant = structure.pricing.shape[-1], coefficients[..., :1, :]
    return np.asarray(constant[..., d:] - constant[..., :d] @ structure.immediate)[..., 0, :]
