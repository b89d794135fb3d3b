"""What a fitted `PromotionLogit` tells."""

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.core.behaviour import Behaviour
from endcap.core.calendar_terms import CalendarTerms
from endcap.core.inputs import KEYS, SUPPORT
from endcap.data.prepare.promotions import LEVELS
from endcap.errors import SpecificationError, counted
from endcap.inference.intervals import normal_quantile
from endcap.models.promotion_logit.forecast import Forecast, UnknownLevelError
from endcap.models.promotion_logit.parameters import parameter_table
from endcap.models.promotion_logit.past_offers import brand_sales
from endcap.models.promotion_logit.record import PromotionLogitRecord
from endcap.models.results import Results


class PromotionLogitResults(Results[PromotionLogitRecord]):
    """The result of `PromotionLogit.fit`.

    Its elasticities have a column ``promotion``: the level of the brand whose price moves, while
    its rivals are unpromoted. With ``level="brand"``, their ``product`` columns hold brands.
    """

    model = "PromotionLogit"

    @property
    def log_likelihood(self) -> float:
        """That of the log sales, without the prior; with errors in utility, of the utilities."""
        return self._record.estimate.log_likelihood

    @property
    def nobs(self) -> int:
        """The number of cells that were fitted."""
        return self._record.estimate.observations

    @property
    def rho_interval(self) -> tuple[float, float] | None:
        """A 95% interval for ρ, by profile likelihood at a boundary; None if not estimated."""
        estimate = self._record.estimate
        if estimate.rho_status != "interior":
            return estimate.rho_profile
        rho, error = self._params().loc["rho"].to_numpy().tolist()
        reach = normal_quantile(0.95) * error
        return max(rho - reach, 0.0), min(rho + reach, 1.0)

    def promotion_effects(self, level: float = 0.95, *, discount: bool = True) -> pd.DataFrame:
        """Return the lift in a brand's own sales from each promotion, with rivals unpromoted.

        Parameters
        ----------
        level : float
            The intervals' coverage.
        discount : bool
            Include the promotion's usual price cut, as the paper does.

        Returns
        -------
        DataFrame
            ``product``, ``promotion``, ``estimate``, ``std_error``, ``lower`` and ``upper``. A lift
            of 0.5 is 50% more sales.
        """
        lifts = self._record.log_lifts
        lifts = lifts[lifts["discount"] == bool(discount)].reset_index(drop=True)
        logs, errors = lifts["estimate"], lifts["std_error"]
        reach = normal_quantile(level) * errors
        with np.errstate(over="ignore"):
            table = lifts[["product", "promotion"]].assign(
                estimate=np.expm1(logs),
                std_error=np.exp(logs) * errors,
                lower=np.expm1(logs - reach),
                upper=np.expm1(logs + reach),
            )
        return self._flagged(table)

    def promotion_summary(self) -> pd.DataFrame:
        """Describe the data: by brand and level, its shares of units and stores, and its price."""
        return self._record.promotions.copy()

    def _params(self) -> pd.DataFrame:
        return parameter_table(self._record.utility, self._record.estimate)

    def _elasticities(self, level: float) -> pd.DataFrame:
        table = self._record.elasticities
        reach = normal_quantile(level) * table["std_error"]
        return table.assign(lower=table["estimate"] - reach, upper=table["estimate"] + reach)

    def _predict(self, plan: pd.DataFrame, level: float | None) -> dict[str, Floats]:
        return Forecast(self._record, plan).columns(level)

    def _expected(self, plan: pd.DataFrame, draws: int) -> Floats:
        try:
            return Forecast(self._record, plan).means(draws)
        except UnknownLevelError as error:
            raise SpecificationError(str(error)) from None

    def _calendar_terms(self) -> CalendarTerms:
        return self._record.calendar_terms

    def _behaviour(self) -> Behaviour:
        utility = self._record.utility
        changing = " ".join(m for m in utility.levels[1:] if m not in utility.level_bases)
        support = [name for name in SUPPORT if name in changing]
        drivers = "price", *support, "distribution", "available", *self._record.covariates
        return Behaviour(
            self._record.history.calendar,
            drivers,
            shares=True,
            by_store=True,
            instrumented=bool(self._record.settings.instruments),
        )

    def _sales(self) -> pd.DataFrame:
        return brand_sales(self._record.offers, self._record.covariates)

    def _fitted(self) -> pd.DataFrame:
        """Predict each level at its own price, which a brand's mean price would not do."""
        rows = self._record.offers
        plan = rows[["market", "product", "period", "promotion", "acv", "price"]]
        plan = plan.join(rows[self._record.covariates])
        rows = rows.assign(fitted=self._expected(plan, 0)[0], product=rows["brand"])
        return rows.groupby(KEYS)[["units", "fitted"]].sum().reset_index()

    def _facts(self) -> dict[str, str]:
        record, settings = self._record, self._record.settings
        markets, brands = (len(set(labels)) for labels in zip(*record.utility.effects, strict=True))
        tastes, draws = record.normals.shape
        random = f"{counted(tastes, 'random taste')} on {counted(draws, 'draw')}"
        method = (
            "instrumental variables" if settings.instruments else f"errors in {settings.errors}"
        )
        if (lags := record.estimate.lags) is None:
            errors = counted(settings.newey_west_lags or 0, "lag")
        else:
            errors = f"{counted(lags, 'lag')}, over all markets together"
        return {
            "Data": f"{counted(brands, settings.level)}, {counted(markets, 'market')}, "
            f"{counted(self.nobs, 'observation')}",
            "Model": f"{settings.stores} stores, {random if tastes else 'plain logit'}, {method}",
            "Fit": f"log-likelihood {self.log_likelihood:,.1f}, RMSE {record.estimate.rmse:.3f}",
            "Errors": f"Newey-West, {errors}",
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        table, params = self._record.elasticities, self._params()
        own = table[table["product"] == table["with_respect_to"]]
        tables = {
            "Own-price elasticities": _by_level(own),
            "Lift in own sales, at the promotion's usual price (1 = doubled)": _by_level(
                self.promotion_effects()
            ),
            "Main parameters": params[params.index.str.match(r"promotion\[|price\[|sd\.|rho$")],
        }
        return {heading: table for heading, table in tables.items() if len(table)}


def _by_level(table: pd.DataFrame) -> pd.DataFrame:
    wide = table.pivot(index="product", columns="promotion", values="estimate")
    return wide[[level for level in LEVELS if level in wide]].rename_axis(index=None, columns=None)
