"""What a fitted `HouseholdStoreLogit` tells."""

import warnings
from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats
from endcap.core.behaviour import Behaviour
from endcap.core.calendar_terms import CalendarTerms
from endcap.core.inputs import KEYS
from endcap.data.sources import Source
from endcap.data.trips import TripPanel, read_trips
from endcap.errors import SpecificationError, counted, listing, users_level
from endcap.estimators.mixed_logit.search import parameter_table
from endcap.inference.intervals import MEASURES, check_level, percentile_columns, tidy
from endcap.models.household_store import effects, households
from endcap.models.household_store.extension import LineExtension, line_extension
from endcap.models.household_store.forecast import Forecasts
from endcap.models.household_store.occasions import Occasions
from endcap.models.household_store.population import Population
from endcap.models.household_store.record import HouseholdStoreRecord
from endcap.models.household_store.utility import values_of
from endcap.models.results import Results, own_elasticities

_ROUNDING = 1e-13


class HouseholdStoreLogitResults(Results[HouseholdStoreRecord]):
    """The result of `HouseholdStoreLogit.fit`.

    Its elasticities are those of sales summed over the markets, with every product that a market
    ever had on offer at its mean price and drivers there, on an average date. There is no row for a
    driver that a product never had, nor for two products that never shared a market.
    """

    model = "HouseholdStoreLogit"
    _occasions: Occasions | None = None  # Set by the fit, and never saved.

    @property
    def log_likelihood(self) -> float:
        """That of the panel's choices, and of their quantities if those are modelled."""
        return self._record.estimate.log_likelihood

    @property
    def nobs(self) -> int:
        """The number of the panel's choices, those of nothing included."""
        return self._record.panel.choices

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, counting all parameters. Lower is better."""
        count = len(self._record.estimate.parameters)
        return float(count * np.log(self.nobs) - 2 * self.log_likelihood)

    @property
    def taste_covariance(self) -> pd.DataFrame:
        """The covariance of the random coefficients among households."""
        utility = self._record.utility
        parameters = utility.split(self._record.estimate.parameters)[1]
        return utility.mixing.covariance_table(parameters[: utility.mixing.size])

    def mean_utilities(self) -> pd.DataFrame:
        """Return each fitted row's ``mean_utility``, and the ``shock`` that the terms miss."""
        record = self._record
        means = record.utility.split(record.estimate.parameters)[0]
        utilities = record.estimate.mean_utilities
        shocks = utilities - values_of(record.sales, record.utility.terms) @ means
        keys = record.sales[KEYS]
        return self._flagged(keys.assign(mean_utility=utilities, shock=shocks))

    def weekly_elasticities(self) -> pd.DataFrame:
        """Return the ``mean`` and ``std`` of each own-price elasticity over markets and periods."""
        own = pd.Series(effects.weekly_elasticities(self._population))
        return self._flagged(own.groupby(self._record.sales["product"]).agg(["mean", "std"]))

    def elasticity_decomposition(self, level: float = 0.95) -> pd.DataFrame:
        """Split each own-price elasticity by the decision that the price moves.

        Returns
        -------
        DataFrame
            ``product``, ``component``, ``estimate``, ``std_error``, ``lower`` and ``upper``. The
            components ``incidence`` (buying in the category), ``choice`` (this product, given a
            purchase) and ``quantity`` (NaN unless modelled) add up to the ``total``.
        """
        return self._parts("component", effects.COMPONENTS, level)

    def sales_bump(self, level: float = 0.95) -> pd.DataFrame:
        """Split the units that a small price cut gains by where they come from.

        Returns
        -------
        DataFrame
            ``product``, ``source``, ``estimate``, ``std_error``, ``lower`` and ``upper``. The
            shares ``switching`` (lost by rivals) and ``expansion`` (of the category) add up to 1.
        """
        return self._parts("source", effects.SOURCES, level)

    def line_extension(
        self,
        attributes: Mapping[str, object] | None = None,
        /,
        *,
        like: str | int | None = None,
        level: float = 0.95,
        **more: object,
    ) -> LineExtension:
        """Forecast a new product from its attributes, and find whom it takes its buyers from.

        Parameters
        ----------
        attributes, **more
            Its attributes and price, as a mapping or as keywords. Other drivers are at the
            category's mean unless given.
        like : str, optional
            A product whose attributes and mean drivers it has, where none are given.
        level : float
            The coverage of its intervals, which count how far products stray from their attributes.

        Examples
        --------
        >>> data = ec.datasets.simulate_households(products=8, periods=30, trips=9000)
        >>> fit = ec.HouseholdStoreLogit(data.sales, data.trips, attributes=["brand", "form"]).fit()
        >>> new = fit.line_extension(brand="Aster", form="sheets", price=5.5)
        >>> print(new.sources["source"].sum().round(6))
        1.0
        """
        given = {**({} if attributes is None else attributes), **more}
        found = line_extension(self._population, given, like, check_level(level))
        return LineExtension(self._flagged(found.forecast), self._flagged(found.sources))

    def household_tastes(self, trips: TripPanel | Source | None = None) -> pd.DataFrame:
        """Return each household's random coefficients, given its trips.

        Parameters
        ----------
        trips : TripPanel, optional
            Any households' trips in the fitted markets and periods. By default those that were
            fitted, which a saved model does not keep.

        Returns
        -------
        DataFrame
            As from `MixedLogitResults.household_tastes`.
        """
        occasions = self._occasions
        if trips is not None:
            occasions = households.matched(self._population, read_trips(trips))
        if occasions is None:
            raise SpecificationError("A saved model keeps no trips. Pass them to household_tastes.")
        return self._flagged(households.posterior_tastes(self._population, occasions))

    def holdout_error(self, trips: TripPanel | Source) -> float:
        """Return the weighted absolute percentage deviation of other households' product shares.

        The trips must lie in the fitted markets and periods. A value of 0.3 is 30%.
        """
        occasions = households.matched(self._population, read_trips(trips))
        return households.share_deviation(self._population, occasions)

    @cached_property
    def _population(self) -> Population:
        return Population(self._record)

    @cached_property
    def _forecasts(self) -> Forecasts:
        return Forecasts(self._population)

    @cached_property
    def _elasticity_draws(self) -> Floats:
        return np.array(
            [effects.elasticities(self._population, w) for w in self._population.worlds()]
        )

    @cached_property
    def _part_draws(self) -> Floats:
        return np.array(
            [effects.decomposition(self._population, w) for w in self._population.worlds()]
        )

    def _parts(self, key: str, names: tuple[str, ...], level: float) -> pd.DataFrame:
        level, known = check_level(level), (*effects.COMPONENTS, *effects.SOURCES)
        found = self._part_draws[..., [known.index(name) for name in names]]
        axes = {"product": list(self._population.products), key: list(names)}
        table = tidy(axes, percentile_columns(found[0], found[1:], level))
        table.loc[self._unestimated(found), MEASURES] = np.nan
        return self._flagged(table)

    def _unestimated(self, draws: Floats) -> Flags:
        """Mark the effects that are zero whatever the parameters, flat."""
        return np.asarray(
            (np.abs(draws) < _ROUNDING).all(axis=0).ravel() & self._record.marks_unestimated
        )

    def _params(self) -> pd.DataFrame:
        estimate = self._record.estimate
        return parameter_table(
            self._record.utility.named, estimate.parameters, estimate.covariance, estimate.flat
        )

    def _elasticities(self, level: float) -> pd.DataFrame:
        found, products = (
            np.moveaxis(self._elasticity_draws, 1, -1),
            list(self._population.products),
        )
        axes = {
            "product": products,
            "with_respect_to": products,
            "driver": self._record.utility.driver_columns,
            "horizon": ["immediate"],
        }
        table = tidy(axes, percentile_columns(found[0], found[1:], level))
        return table[~self._unestimated(found)].reset_index(drop=True)

    def _predict(self, plan: pd.DataFrame, level: float | None) -> dict[str, Floats]:
        found = self._forecasts.predict(plan, level)
        if self._record.marks_unestimated and (names := self._forecasts.ignored(plan)):
            warnings.warn(
                f"The forecast ignores the plan's changes in {listing(names)}. It never changed "
                "apart from the other terms in the history, so the fit has no estimate for it.",
                stacklevel=users_level(),
            )
        return found

    def _expected(self, plan: pd.DataFrame, draws: int) -> Floats:
        """Return each row's mean sales under the estimate, and under draws of the parameters."""
        return self._forecasts.expected(plan, draws)

    def covers(self, rows: pd.DataFrame) -> Flags:
        """Find the rows of the markets and products that were fitted."""
        return self._record.history.has(rows)

    def _calendar_terms(self) -> CalendarTerms:
        return self._record.time

    def _behaviour(self) -> Behaviour:
        record = self._record
        return Behaviour(
            record.time.calendar,
            (*record.utility.driver_columns, "available"),
            shares=True,
            instrumented=record.settings.method == "iv",
        )

    def _sales(self) -> pd.DataFrame:
        record, hidden = self._record, self._record.time.names
        # Scenarios would carry the last day's trips forward, in place of their calendar pattern.
        if hidden and record.size_column and record.size_column not in record.settings.drivers:
            hidden.append(record.size_column)
        sales = record.sales.drop(columns=hidden)
        return sales.sort_values(KEYS, ignore_index=True)

    def _facts(self) -> dict[str, str]:
        record, settings, panel = self._record, self._record.settings, self._record.panel
        sizes = (
            counted(record.sales[key].nunique(), key) for key in ("product", "market", "period")
        )
        instruments = ", ".join(settings.instruments)
        method = {
            "household": "the panel alone",
            "ols": f"{settings.estimator}, then least squares",
            "iv": f"{settings.estimator}, then price instrumented by {instruments}",
        }
        quantities = {"none": "", "packs": "; whole packs", "continuous": "; continuous quantities"}
        by_period = "" if settings.method == "household" else " for tastes, and by period for means"
        if any(check.name == "lasting_shocks" for check in record.checks):
            by_period = " for tastes, and to shared and lasting shocks for means"
        return {
            "Data": ", ".join(sizes),
            "Panel": f"{counted(panel.households, 'household')}, {counted(panel.trips, 'trip')}, "
            f"{counted(panel.purchases, 'purchase')}",
            "Method": method[settings.method] + quantities[record.utility.quantities],
            "Tastes": record.utility.mixing.describe(len(record.taste_draws.weights)),
            "Fit": f"log-likelihood {self.log_likelihood:,.1f}, BIC {self.bic:,.1f}",
            "Errors": f"robust, by household{by_period}",
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        table, params = self._elasticities(0.95), self._params().rename_axis(None)
        own = own_elasticities(table[table["driver"] == "price"], ["product"]).rename_axis(None)
        is_main = ~params.index.str.match(r"(product|market|holiday)\[")
        tables = {
            "Own-price elasticities, with 95% intervals": own,
            "Main parameters": params[is_main],
        }
        tests = self.diagnostics.filter(_INSTRUMENT_CHECKS, axis=0)[["value"]].rename_axis(None)
        return tables | ({"Instruments (the tests are p-values)": tests} if len(tests) else {})


_INSTRUMENT_CHECKS = ["first_stage_f", "partial_r2", "endogeneity", "overidentification"]
