"""The same-tier and up-tiering models."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, Literal, get_args

import pandas as pd

from endcap.core.calendar_terms import CalendarTerms, Weekdays
from endcap.core.holidays import Holidays
from endcap.core.inputs import KEYS, check_covariates
from endcap.data import Calendar, SalesPanel, read_sales
from endcap.data.sources import Source
from endcap.errors import DataError, SpecificationError, check_choice, check_count, counted, listing
from endcap.estimators.panel_var.bootstrap import Resample
from endcap.estimators.random_coefficients.bootstrap import Coefficients
from endcap.kernels.execution import Backend, Execution, resolve_seed
from endcap.kernels.var.records import Dispersion
from endcap.models.specification import Specification
from endcap.models.tier.choices import lay_out, with_trend_if_clear
from endcap.models.tier.estimation import Problem, fit_record
from endcap.models.tier.results import TierResults
from endcap.models.tier.rivals import (
    Rivals,
    Scope,
    mix_indices,
    price_weights,
    rival_shares,
    tier_ranks,
    with_tiers,
)
from endcap.models.tier.sample import fittable, lags
from endcap.models.tier.sections import DISTRIBUTION, column, history_of
from endcap.models.tier.selection import driver_columns, regime_starts, usable_sales
from endcap.models.tier.terms import SWITCHES, Terms
from endcap.models.tier.weekdays import weekday_factors

_KEPT = ("units", "price", "regular_price", "cost", DISTRIBUTION, *SWITCHES)


class TierModel(Specification):
    """Price and distribution elasticities for every product in every region.

    A product's sales in a market are linear in its price, its distribution, an initiative, the
    same of its rivals, and the calendar. Retailers list what sells, so distribution is
    instrumented. Each such cross-section is estimated alone and then drawn toward the others, as
    far as its own data are weak, by the estimator of `RandomCoefficientSystem`. The model is that
    of Kumar, Fan, Gulati and Venkat's technical appendix of 2008.

    Parameters
    ----------
    sales : SalesPanel
        Sales by region with ``distribution``, as `SalesPanel.aggregate` makes them. ``initiative``,
        ``feature`` and ``display`` are used if present. Without ``tier``, `SalesPanel.with_tiers`
        makes one.
    scope : {"same_tier", "up_tier"}
        Whether the rivals are the same tier's products, or also those of the neighbouring tiers.
    instruments : "auto" or sequence of str
        Columns that move distribution but not sales. ``"auto"`` takes last period's distribution
        and sales, and ``()`` treats distribution as given.
    regimes : sequence of periods
        The first period of each later price regime, which gets its own price slope and intercept.
    rivals : {"auto", "each", "index"}
        A term for each rival's price, or an index for each tier. ``"auto"`` takes the first for at
        most six products with at most two rivals each. Rivals' other drivers are always indices.
    tier_order : sequence of str
        The tiers from the cheapest up. By default they are ordered by price per size.
    seasonality : int, "auto" or None
        Pairs of yearly sines and cosines; ``"auto"`` takes two if there are two years of data.
    periods_per_year : float, optional
        Needed for periods that are numbers but not weeks.
    trend : bool or "auto"
        Add a linear trend, per year; ``"auto"`` does so if some product clearly has one.
    weekdays : bool or "auto"
        Scale sales by a factor for each weekday; by default, in daily sales.
    holidays : str or mapping, optional
        A country's code, such as ``"US"``, or a mapping from each holiday's name to its dates.
    covariates : sequence of str
        Further numeric columns of the sales table. Plans must then have them too.
    dispersion : str
        As for `RandomCoefficientSystem`; ``"auto"`` is ``"clip"`` given five cross-sections a
        parameter, and ``"diagonal"`` with fewer.
    resample : {"periods", "rows"}
        Whether the bootstrap keeps the shocks that cross-sections share in a period.

    Examples
    --------
    >>> sales = ec.datasets.simulate_regions(seed=1).sales
    >>> found = ec.TierModel(sales).fit(draws=100, seed=1).elasticities()
    >>> own = found.query("product == with_respect_to == 'A'")
    >>> own.set_index("driver")["estimate"].round().to_dict()
    {'price': -2.0, 'distribution': 1.0}
    """

    def __init__(
        self,
        sales: SalesPanel | Source,
        *,
        scope: Scope = "same_tier",
        instruments: Literal["auto"] | Sequence[str] | None = "auto",
        regimes: Iterable[Any] = (),
        rivals: Rivals = "auto",
        tier_order: Sequence[str] = (),
        seasonality: int | Literal["auto"] | None = "auto",
        periods_per_year: float | None = None,
        trend: bool | Literal["auto"] = "auto",
        weekdays: Weekdays = "auto",
        holidays: Holidays = None,
        covariates: Sequence[str] = (),
        dispersion: Dispersion | Literal["auto"] = "auto",
        resample: Resample = "periods",
    ) -> None:
        check_choice("scope", scope, get_args(Scope))
        check_choice("rivals", rivals, get_args(Rivals))
        check_choice("trend", trend, ("auto", False, True))
        check_choice("dispersion", dispersion, ("auto", *get_args(Dispersion)))
        check_choice("resample", resample, get_args(Resample))
        self.sales = read_sales(sales)
        frame = self.sales.frame
        is_auto = isinstance(instruments, str) and instruments == "auto"
        covariates = check_covariates(frame, covariates)
        outside = () if is_auto or instruments is None else check_covariates(frame, instruments)
        _check_parts(frame, covariates, outside)
        is_one = isinstance(regimes, str) or not isinstance(regimes, Iterable)
        regimes = [regimes] if is_one else list(regimes)

        time, panel = CalendarTerms.of(
            self.sales,
            covariates,
            trend=trend != "auto" and bool(trend),
            weekdays=weekdays,
            holidays=holidays,
        )
        panel = with_tiers(panel)
        notes = list(panel.notes)
        columns = driver_columns(panel.frame, covariates, notes)
        panel = usable_sales(panel, columns, notes)
        history = history_of(panel, [*_KEPT, *covariates, *outside])
        shares = rival_shares(history, tier_ranks(panel, tier_order), scope, notes)
        per_year = _periods_per_year(time.calendar, periods_per_year)
        cycles = _seasons(seasonality, history.length, per_year)
        terms = Terms(
            *regime_starts(history, regimes),
            *price_weights(history, shares, rivals),
            replace(time, periods_per_year=per_year, cycles=cycles),
            columns,
            mix_indices(history, shares, columns),
        )
        if len(clashes := (names := pd.Index([*terms.names, *outside]))[names.duplicated()]):
            raise SpecificationError(f"The model has its own {listing(clashes)}. Rename yours.")
        if time.weekdays:
            terms = replace(terms, weekday_factors=weekday_factors(history, terms))
        if trend == "auto":
            terms = with_trend_if_clear(history, terms, notes)

        given = lags(history, terms) if is_auto and DISTRIBUTION in columns else {}
        given |= {name: column(history, name) for name in outside if DISTRIBUTION in columns}
        terms, sample, projection = lay_out(history, terms, given, resample == "periods", notes)
        if lost := int((fittable(history, terms) & ~sample.used).sum()):
            notes.append(f"Left out {counted(lost, 'row')} without {' or '.join(given)}.")
        self._problem = Problem(
            history, terms, scope, tuple(given), sample, projection, dispersion, notes
        )

    def fit(
        self,
        *,
        draws: int = 1000,
        coefficients: Coefficients = "redrawn",
        seed: int | None = 0,
        threads: int | None = None,
        progress: bool = True,
        backend: Backend = "native",
    ) -> TierResults:
        """Estimate the model, and bootstrap it for intervals.

        Parameters
        ----------
        draws : int
            Bootstrap replicates; 0 skips the intervals of the elasticities.
        coefficients : {"redrawn", "fixed"}
            Whether each replicate draws its true coefficients, or takes the weighted estimates
            as true. The second is the paper's, and its intervals are too narrow.
        seed, threads, progress, backend
            As for `PanelVAR.fit`.
        """
        execution = Execution.of(threads, backend, progress)
        draws = 0 if draws == 0 else check_count("draws", draws, 2)
        check_choice("coefficients", coefficients, get_args(Coefficients))
        record = fit_record(self._problem, draws, coefficients, resolve_seed(seed), execution)
        return TierResults._announced(record, self.sales)

    def with_sales(self, sales: SalesPanel) -> Any:
        """Set the same model up on other sales, without the regimes that they do not reach."""
        terms, periods = self._problem.terms, sales.frame["period"]
        starts = terms.time.calendar.periods(terms.regime_starts)
        starts = starts[(starts > periods.min()) & (starts <= periods.max())]
        return self._remade(sales, regimes=list(starts))


def _check_parts(
    frame: pd.DataFrame, covariates: Sequence[str], instruments: Sequence[str]
) -> None:
    if frame.duplicated(KEYS).any():
        raise DataError("These sales are split by 'promotion'. TierModel needs regions' totals.")
    if taken := [
        name for name in covariates if name in ("units", "price", "revenue", DISTRIBUTION)
    ]:
        raise SpecificationError(f"{listing(taken)} cannot be a covariate: the model has it.")
    inside = ("units", "price", "revenue", DISTRIBUTION, *SWITCHES, *covariates)
    if taken := [name for name in instruments if name in inside]:
        raise SpecificationError(
            f"{listing(taken)} cannot be an instrument, because it is part of the sales equation. "
            "That would leave distribution unidentified in every cross-section."
        )
    if instruments and DISTRIBUTION not in frame:
        raise SpecificationError("There are instruments, but no column 'distribution' for them.")


def _periods_per_year(calendar: Calendar, given: float | None) -> float:
    if given is None:
        return calendar.per_year
    if not isinstance(given, Real) or not 0 < given < math.inf:
        raise SpecificationError(f"periods_per_year must be a positive number, not {given!r}.")
    return float(given) * (1 - len(calendar.closed) / 7)  # The calendar counts open days.


def _seasons(seasonality: int | Literal["auto"] | None, length: int, per_year: float) -> int:
    most = max(math.ceil(per_year / 2) - 1, 0)  # Faster waves are aliases of slower ones.
    if seasonality == "auto":
        return min(2, most) if length >= 1.95 * per_year else 0
    if (pairs := check_count("seasonality", seasonality or 0, 0)) > most:
        raise SpecificationError(
            f"seasonality can be at most {most} with {per_year:.3g} periods a year, not {pairs}."
        )
    return pairs
