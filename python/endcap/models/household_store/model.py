"""The choice model that learns tastes from a panel, and mean effects from the store."""

import warnings
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from numbers import Real
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from endcap.core.calendar_terms import Weekdays
from endcap.core.holidays import Holidays
from endcap.core.inputs import SUPPORT
from endcap.core.market_size import MarketSize
from endcap.data import SalesPanel, read_sales
from endcap.data.sources import Source
from endcap.data.trips import TripPanel, read_trips
from endcap.errors import DataError, SpecificationError, check_choice, check_count, users_level
from endcap.estimators.frames import as_names
from endcap.estimators.mixed_logit.draws import balanced_draws
from endcap.kernels.execution import Backend, Execution, resolve_seed
from endcap.models.household_store.checks import general_checks, recency, support
from endcap.models.household_store.comparison import MethodComparison
from endcap.models.household_store.estimate import Estimation
from endcap.models.household_store.households import share_deviation
from endcap.models.household_store.occasions import Occasions
from endcap.models.household_store.offers import open_sales
from endcap.models.household_store.population import Population
from endcap.models.household_store.record import HouseholdStoreRecord, PanelCounts
from endcap.models.household_store.results import HouseholdStoreLogitResults
from endcap.models.household_store.sample import QuantityOption, Sample
from endcap.models.household_store.settings import (
    Estimator,
    Method,
    SalesDates,
    Settings,
    ZeroSales,
)
from endcap.models.household_store.shelf import Shelf
from endcap.models.specification import Specification

_PARAMETER_DRAWS = 200
# The faults of an instrument, by the checks that find them.
_FAULTS = {
    "changes_over_time": "cost has no changes of its own",
    "first_stage_f": "cost says too little about the price",
    "instrument_copies_price": "cost is only a copy of the price",
}


class HouseholdStoreLogit(Specification):
    """Product choice from loyalty-card trips and store sales together.

    On a trip, household h values product j at ``attributes'α + drivers'β + ζ``, plus its own tastes
    and a Gumbel error, and buying nothing at zero. The shock ζ is known to the retailer, so price
    moves with it. The store's sales give each period's mean utilities, the panel gives the spread
    of tastes, and instruments give the mean price effect. The model is that of Chintagunta and
    Dubé, "Estimating a Stockkeeping-Unit-Level Brand Choice Model That Combines Household Panel
    Data and Store Data".

    Parameters
    ----------
    sales : SalesPanel
        One category. Anything that `read_sales` takes will do.
    trips : TripPanel
        With the trips that bought nothing. Anything that `read_trips` takes will do.
    attributes : sequence of str
        Columns whose levels have their own utility, such as ``brand``, ``size`` or ``market``.
    drivers : sequence of str, or "auto"
        Numeric columns that enter utility, ``price`` among them. ``"auto"`` is price, with
        ``feature`` and ``display`` where the sales have them.
    random : sequence of str
        Whose coefficients differ among households: drivers, any attribute of the products, one
        level such as ``"brand[Downy]"``, or ``"constant"`` for the whole category.
    correlated : sequence of str
        Those of ``random`` that share a full covariance matrix. The others are independent.
    instruments : sequence of str
        Columns that move price but not demand. By default ``cost``.
    method : {"iv", "ols", "household", "auto"}
        Instrument the price, take it as exogenous, or estimate from the panel alone. ``"auto"`` is
        ``"iv"`` if an instrument is named or ``cost`` makes a good one, and else ``"ols"``.
    estimator : {"nested", "alternating"}
        Maximise with the mean utilities following the tastes, or alternate as the paper does.
    classes : int, optional
        Let the random coefficients differ among this many latent classes, instead of normally.
    draws : int
        Halton draws of normal tastes, which all households share.
    quantities : bool or {"packs", "continuous"}
        Also model how much is bought, with utility linear in the log of price. ``True`` means
        packs if all quantities are whole.
    market_size : float, str or mapping, optional
        The trips a period: one number, a column, a number by market, or ``"panel"`` to infer them
        from the panel's purchase rate. By default ``traffic``, or else ``"panel"``.
    zero_sales : {"drop", "smooth"}
        Whether a priced product that sold nothing was off the shelf, or sold half a unit.
    sales_dates : {"start", "end"}, optional
        Which day of its period a sales date is. Needed only if trips have their own dates.
    trend, seasonality, weekdays, holidays
        As for `SalesVAR`, without an automatic trend. These terms move the utility of all
        products alike against buying nothing, and plans need not give them.

    Attributes
    ----------
    sales : SalesPanel
    trips : TripPanel

    Examples
    --------
    >>> data = ec.datasets.simulate_households(products=8, brand_spread=0)
    >>> fit = ec.HouseholdStoreLogit(data.sales, data.trips, drivers=["price", "display"]).fit()
    >>> fit.params.loc[["price", "display"], "estimate"].round(1).tolist()
    [-0.8, 0.4]
    """

    def __init__(
        self,
        sales: SalesPanel | Source,
        trips: TripPanel | Source,
        *,
        attributes: Sequence[str] = ("product",),
        drivers: Sequence[str] | Literal["auto"] = ("price",),
        random: Sequence[str] = ("price",),
        correlated: Sequence[str] = (),
        instruments: Sequence[str] = (),
        method: Method = "iv",
        estimator: Estimator = "nested",
        classes: int | None = None,
        draws: int = 1000,
        quantities: QuantityOption = False,
        market_size: MarketSize = None,
        zero_sales: ZeroSales = "drop",
        sales_dates: SalesDates | None = None,
        trend: bool = False,
        seasonality: int | None = 0,
        weekdays: Weekdays = "auto",
        holidays: Holidays = None,
    ) -> None:
        self.sales, self.trips = read_sales(sales), read_trips(trips)
        self._quantities, self._market_size = quantities, market_size
        self._instruments = _distinct(instruments)
        check_choice("trend", trend, (False, True))
        if isinstance(drivers, str) and drivers == "auto":
            frame = self.sales.frame
            drivers = ["price", *(n for n in SUPPORT if n in frame and frame[n].notna().any())]
        self._settings = Settings(
            attributes=_distinct(attributes),
            drivers=_distinct(drivers),
            random=_distinct(random),
            correlated=_distinct(correlated),
            instruments=self._instruments,
            method=method,
            estimator=estimator,
            classes=classes,
            draws=draws,
            zero_sales=zero_sales,
            sales_dates=sales_dates,
        )
        self._settings.check()
        self._time, self._open_sales = open_sales(
            self.sales,
            self._settings.drivers,
            trend=trend,
            seasonality=seasonality,
            weekdays=weekdays,
            holidays=holidays,
        )
        if method == "auto":
            self._choose_method()
        else:
            self._prepare(method)

    def fit(
        self,
        *,
        bootstrap: int = 30,
        starts: int | None = None,
        seed: int | None = 0,
        threads: int | None = None,
        progress: bool = True,
        backend: Backend = "native",
    ) -> HouseholdStoreLogitResults:
        """Estimate the model.

        Parameters
        ----------
        bootstrap : int
            The replicates that carry the tastes' error into the mean effects; at least two are
            made for each taste parameter. They are balanced, so few are enough.
        starts : int, optional
            Searches, of which the best is kept: by default one, or five with classes.
        seed : int or None
            For the taste draws, the starts and the bootstrap.
        threads, progress, backend
            As for `PanelVAR.fit`.
        """
        execution, seed = Execution.of(threads, backend, progress), resolve_seed(seed)
        bootstrap, sample = check_count("bootstrap", bootstrap, 2), self._sample
        with execution.running("Fitting") as running:
            estimation = Estimation(sample, self._settings, starts, seed, running)
            if sample.second_stage is None:
                estimate = estimation.household()
            else:
                estimate = estimation.joint(sample.second_stage, bootstrap)
            point, random = estimate.parameters, np.random.default_rng([seed, 2])
            shelf = Shelf.of(sample, estimation.demand, point, self._settings.labels)
            draws = point + balanced_draws(estimate.covariance, _PARAMETER_DRAWS, random)

        panel = sample.occasions
        record = HouseholdStoreRecord(
            notes=list(sample.notes),
            checks=[
                *estimation.checks,
                *general_checks(sample, estimate),
                recency(self._open_sales, sample),
            ],
            settings=self._settings,
            utility=sample.utility,
            estimate=estimate,
            parameter_draws=draws,
            taste_draws=estimation.demand.draws,
            time=self._time,
            sales=sample.offers,
            market_sizes=sample.market_sizes,
            size_column=sample.size_column,
            units_factor=sample.units_factor,
            shelf=shelf,
            panel=PanelCounts(len(panel.names), panel.trips, len(panel), panel.purchases),
            marks_unestimated=True,
        )
        record.checks.append(support(Population(record)))
        for check in record.checks:
            if check.name in _FAULTS and check.status == "note":
                warnings.warn(check.detail, stacklevel=users_level())
        results = HouseholdStoreLogitResults._announced(record, self.sales)
        results._occasions = panel
        return results

    def compare(self, **options: Any) -> MethodComparison:
        """Fit the panel alone, least squares and, given an instrument, instrumental variables.

        It takes the options of `fit`.
        """
        methods: list[Method] = ["household", "ols"]
        if self._instruments or "cost" in self.sales.frame:
            methods.append("iv")
        return MethodComparison(
            {method: self._changed(method).fit(**options) for method in methods}
        )

    def validate(
        self, *, holdout: float = 0.12, seed: int | None = 0, **options: Any
    ) -> pd.DataFrame:
        """Fit each method without some households, and forecast those households' shares.

        Parameters
        ----------
        holdout : float or int
            The share of the households to hold out, or their number.
        seed, **options
            As for `fit`; the seed also picks the households.

        Returns
        -------
        DataFrame
            `MethodComparison.statistics`, with each method's ``holdout_error``.
        """
        names, seed = np.array(self._sample.occasions.names), resolve_seed(seed)
        is_number = isinstance(holdout, Real) and 0 < holdout < len(names)
        count = round(holdout * len(names) if holdout < 1 else holdout) if is_number else 0
        if not 0 < count < len(names) - 1:
            raise SpecificationError(
                f"holdout must be a share or a number of the {len(names):,} households that leaves "
                f"some on each side, not {holdout!r}."
            )
        held, kept = np.split(np.random.default_rng(seed).permutation(names), [count])
        model = copy(self)
        model.trips = self.trips.select(household=kept)
        found = model.compare(seed=seed, **options)
        matching = self._sample.offers, self._time.calendar, self._settings.sales_dates
        occasions = Occasions.of(self.trips.select(household=held), *matching, [])
        errors = [share_deviation(fit._population, occasions) for fit in found.fits.values()]
        return found.statistics.assign(holdout_error=errors)

    def _changed(self, method: Method) -> Self:
        model = copy(self)
        model._prepare(method)
        return model

    def _choose_method(self) -> None:
        if self._instruments:
            self._prepare("iv")
        elif fault := self._fault_of_cost():
            self._prepare("ols")
            self._sample.notes.append(
                f"Took price as exogenous (method='ols'), since {fault}. That can understate its "
                "effect; name an instrument to correct it."
            )

    def _fault_of_cost(self) -> str | None:
        """Prepare to instrument the price with cost, and say what speaks against it."""
        if "cost" not in self.sales.frame or self.sales.frame["cost"].isna().all():
            return "the sales have no cost"
        try:
            self._prepare("iv")
        except (DataError, SpecificationError):  # Least squares repeats any other complaint.
            return "cost is seldom known, or has no changes of its own"
        assert self._sample.second_stage is not None
        checks = self._sample.second_stage.first_stage_checks()
        return next((_FAULTS[check.name] for check in checks if check.status != "ok"), None)

    def _prepare(self, method: Method) -> None:
        instruments = (self._instruments or ("cost",)) if method == "iv" else ()
        if method == "iv" and not self._instruments and "cost" not in self.sales.frame:
            raise SpecificationError(
                "method='iv' needs an instrument for price, and the sales have no cost column. "
                "Name one with instruments=, or take price as exogenous with method='ols'."
            )
        self._settings = replace(self._settings, method=method, instruments=instruments)
        options = self._settings, self._time, self._quantities, self._market_size
        self._sample = Sample.of(self._open_sales, self.trips, *options)
        if self._instruments and not instruments:
            self._sample.notes.append(f"method={method!r} makes no use of the instruments.")


def _distinct(names: Sequence[str] | None) -> tuple[str, ...]:
    return () if names is None else tuple(dict.fromkeys(as_names(names)))
