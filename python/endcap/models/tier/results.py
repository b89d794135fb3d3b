"""What a fitted `TierModel` tells."""

from functools import cached_property
from typing import get_args

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats
from endcap.core.behaviour import Behaviour
from endcap.core.calendar_terms import CalendarTerms
from endcap.core.inputs import describe_rows
from endcap.errors import SpecificationError, check_choice, counted, listing
from endcap.estimators.random_coefficients.results import standard_errors
from endcap.inference.intervals import check_level
from endcap.models.results import Results, own_elasticities
from endcap.models.tier.elasticities import By, elasticity_table
from endcap.models.tier.forecast import SalesEquations
from endcap.models.tier.record import TierRecord
from endcap.models.tier.sample import fittable
from endcap.models.tier.sections import DISTRIBUTION, SALES, section_keys


class TierResults(Results[TierRecord]):
    """The result of `TierModel.fit`.

    Its ``params`` are the weighted estimates of each cross-section's sales equation, in the
    data's own units, and named ``"units[A, North]: price"``.
    """

    model = "TierModel"

    @property
    def tiers(self) -> pd.Series:
        """Each product's tier."""
        return self._record.history.series.groupby("product")["tier"].first()

    @property
    def pooled(self) -> pd.DataFrame:
        """The cross-sections' mean, its ``std_error`` and their ``spread``, by equation and term.

        Each series is divided by its own mean, so prices and distribution have elasticities here,
        and an initiative has its lift as a share of mean sales.
        """
        return self._flagged(self._record.pooled.copy())

    @property
    def cross_sections(self) -> pd.DataFrame:
        """Each cross-section's periods, tests of its instruments, and Hausman's test."""
        keys = pd.MultiIndex.from_frame(section_keys(self._record.history))
        return self._flagged(self._record.tests.set_axis(keys).sort_index())

    def elasticities(self, level: float = 0.95, *, by: By = "regime") -> pd.DataFrame:
        """Return own and cross elasticities to price and to distribution.

        Each is for one per cent more of the driver in all the rows that it covers, as a share of
        their observed sales. The intervals are bias-corrected bootstrap percentiles. Products that
        are not rivals, and effects that could not be estimated, have no row.

        Parameters
        ----------
        level : float
            The intervals' coverage.
        by : {"regime", "period", "market"}
            National elasticities for each regime or each period, or those of each market in each
            regime. There is a column ``regime``, with its first period, if there are several.
        """
        check_choice("by", by, get_args(By))
        return self._graded(elasticity_table(self._record, by, check_level(level)))

    def comparison(self) -> pd.DataFrame:
        """Set each cross-section's own two-stage least squares beside its weighted estimates.

        Returns
        -------
        DataFrame
            By product, market and term: ``separate`` (NaN where it has none) and ``weighted``,
            each with its ``_std_error``.
        """
        record = self._record
        sections, terms = np.nonzero(self._applicable())
        keys = section_keys(record.history).iloc[sections]
        index = pd.MultiIndex.from_frame(keys.assign(term=pd.Index(record.terms.names)[terms]))
        columns = {
            "separate": record.separate,
            "separate_std_error": record.separate_errors,
            "weighted": record.coefficients,
            "weighted_std_error": standard_errors(record.covariances),
        }
        table = pd.DataFrame({n: values[sections, terms] for n, values in columns.items()}, index)
        return self._flagged(
            table.iloc[np.argsort(record.history.places[1][sections], stable=True)]
        )

    @cached_property
    def _equations(self) -> SalesEquations:
        return SalesEquations(self._record)

    def _behaviour(self) -> Behaviour:
        record, terms = self._record, self._record.terms
        known = [name for name in terms.names if name not in record.unestimated]
        drivers = ["price"] if terms.names[terms.own_prices][-1] in known else []
        drivers += [name for name in terms.columns if name in known]
        return Behaviour(record.history.calendar, tuple(drivers))

    def _calendar_terms(self) -> CalendarTerms:
        return self._record.terms.time

    def _sales(self) -> pd.DataFrame:
        history = self._record.history
        cells, (markets, products) = np.zeros_like(history.recorded), history.places
        cells[markets, :, products] = fittable(history, self._record.terms)
        return history.frame(cells)

    def _expected(self, plan: pd.DataFrame, draws: int) -> Floats:
        scenario = self._equations.scenario(plan)
        if scenario.unanswered.any() and "price" in self._behaviour().drivers:
            raise SpecificationError(
                f"The plan changes the price in {describe_rows(plan[scenario.unanswered])}, but "
                "the model has no estimate of its effect in that regime. Choose later periods."
            )
        return self._equations.expected(scenario, draws)

    def _predict(self, plan: pd.DataFrame, level: float | None) -> dict[str, Floats]:
        return self._equations.predict(plan, level)

    def _elasticities(self, level: float) -> pd.DataFrame:
        return elasticity_table(self._record, "regime", level)

    def _applicable(self) -> Flags:
        """Mark the coefficients (N, K) that are estimated, leaving out other products' rivals."""
        record, terms = self._record, self._record.terms
        return terms.applicable & ~np.isin(terms.names, record.unestimated)

    def _params(self) -> pd.DataFrame:
        table = self.comparison()[["weighted", "weighted_std_error"]]
        names = [f"{SALES}[{product}, {market}]: {term}" for product, market, term in table.index]
        return pd.DataFrame(table.to_numpy(), names, ["estimate", "std_error"])

    def _facts(self) -> dict[str, str]:
        record, history = self._record, self._record.history
        distribution = "as given" if DISTRIBUTION in record.terms.columns else "not in the model"
        if record.instruments:
            distribution = f"instrumented by {listing(record.instruments)}"
        draws = len(record.draws)
        return {
            "Data": f"{counted(len(history.products), 'product')}, "
            f"{counted(len(history.markets), 'market')}, "
            f"{counted(int(record.tests['periods'].sum()), 'row')}",
            "Model": f"{record.scope}, {counted(self.tiers.nunique(), 'tier')}, "
            f"{counted(len(record.terms.regimes), 'price regime')}",
            "Distribution": distribution,
            "Intervals": f"95%, from {counted(draws, 'bootstrap replicate')}" if draws else "none",
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        table, pooled = self._elasticities(0.95), self._record.pooled
        table["tier"] = table["product"].map(self.tiers)
        keys = ["tier", "product", "driver", *table.columns.intersection(["regime"])]
        own = own_elasticities(table.sort_values(keys[:3], kind="stable"), keys)
        sales = pooled[pooled.index.get_level_values("equation") == SALES].droplevel("equation")
        return {
            "National own elasticities": own,
            "The mean cross-section, with each series divided by its mean": sales,
        }
