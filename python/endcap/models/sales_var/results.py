"""What a fitted `SalesVAR` tells."""

import warnings
from collections.abc import Iterator
from functools import cached_property
from typing import Self, get_args

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.core.behaviour import Behaviour, periods_to_fade
from endcap.core.calendar_terms import CalendarTerms
from endcap.core.inputs import SUPPORT
from endcap.errors import SpecificationError, check_choice, check_count, counted, users_level
from endcap.estimators import PanelVARResults
from endcap.estimators.panel_var.dynamics import largest_root
from endcap.inference.intervals import MEASURES, check_level, percentile_columns, tidy
from endcap.kernels.execution import Execution
from endcap.models.results import Results, own_elasticities
from endcap.models.sales_var.checks import threshold_warning
from endcap.models.sales_var.forecast import Forecast, completed
from endcap.models.sales_var.record import SalesVARRecord
from endcap.models.sales_var.structure import Reactions, reacting_discounts
from endcap.models.sales_var.terms import DISCOUNTS, LAGGED, term

# The dust has settled once this many responses in a row cannot be told from zero.
_QUIET_PERIODS = 4


class SalesVARResults(Results[SalesVARRecord]):
    """The result of `SalesVAR.fit`.

    Its ``params`` are those of the sales equations, named ``"units[A]: supported_price[B]"``.
    Where a method takes ``reactions``, it says what prices do after the week of a discount:

    - ``"none"``: all are back at their usual level, so the effect is the shoppers' alone;
    - ``"own"``: the product's own discounts linger as they usually do, and rivals hold still;
    - ``"all"``: rivals also react as they usually do, as in the paper.
    """

    model = "SalesVAR"
    _dynamic = True
    _execution: Execution | None = None

    @property
    def lags(self) -> int:
        """The number of lags, also where it was chosen automatically."""
        return self._record.system.lags

    @property
    def pooling(self) -> str:
        """The pooling, also where it was chosen automatically."""
        return self._record.settings.pooling

    @cached_property
    def var(self) -> PanelVARResults:
        """The underlying `PanelVAR` fit: poolability, Cholesky responses, price equations."""
        record, settings = self._record, self._record.settings
        execution = self._execution or Execution.of(None, "native", True)
        design = record.system.design(record.history.until(record.fitted_periods), record.terms)
        found = settings.estimate(design, execution)
        return PanelVARResults(
            design, found, self.notes, settings.seed, settings.resample, execution
        )

    def elasticities(self, level: float = 0.95, *, reactions: Reactions = "none") -> pd.DataFrame:
        """Return own and cross elasticities, with bootstrap intervals.

        The drivers ``supported_price`` and ``unsupported_price`` are discounts of one period, with
        an ``immediate`` and a ``cumulative`` effect. ``regular_price`` is a lasting change, with an
        ``immediate`` and a ``long_run`` effect; discounts keep their depth in per cent.

        Parameters
        ----------
        level : float
            The intervals' coverage.
        reactions : {"none", "own", "all"}
            What prices do after a discount.
        """
        check_choice("reactions", reactions, get_args(Reactions))
        return self._graded(self._elasticities(check_level(level), reactions))

    def responses(
        self,
        horizon: int = 12,
        *,
        reactions: Reactions = "none",
        cumulative: bool = False,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """Follow sales, in per cent, after a price cut of 1% for one period.

        Parameters
        ----------
        horizon : int
            The periods to follow after the cut's own, which is step 0.
        reactions : {"none", "own", "all"}
            What prices do after the cut.
        cumulative : bool
            Sum the responses up to each step.
        level : float
            The bands' coverage.

        Returns
        -------
        DataFrame
            ``product``, ``with_respect_to``, ``driver``, ``step``, ``estimate``, ``std_error``,
            ``lower`` and ``upper``.
        """
        horizon = check_count("horizon", horizon, 0)
        check_choice("reactions", reactions, get_args(Reactions))
        record, blocks = self._record, []
        for product, driver, row in self._estimated(DISCOUNTS):
            reacting = reacting_discounts(record.system, product, reactions)
            paths = [-s.paths(row, reacting, horizon) for s in (record.structure, record.draws)]
            estimate, draws = (path.cumsum(axis=-1) if cumulative else path for path in paths)
            axes = self._axes(product, driver) | {"step": list(range(horizon + 1))}
            blocks.append(tidy(axes, percentile_columns(estimate, draws, level)))
        return self._flagged(_by_product(blocks, "step"))

    def promotion_dynamics(
        self, horizon: int = 26, *, reactions: Reactions = "none", level: float = 0.95
    ) -> pd.DataFrame:
        """Sum up what a cut of 1% does to each product's own sales, in per cent of one period's.

        The options are those of `responses`.

        Returns
        -------
        DataFrame
            By product and driver: the ``bump`` in the cut's period; the ``dip``, which is the sum
            of the later responses below zero; the ``net`` effect; and ``dust_settling``, the last
            step before four in a row whose bands include zero (NaN if the horizon has none).
        """
        table = self.responses(horizon, reactions=reactions, level=level)
        own = table[table["product"] == table["with_respect_to"]]
        keys = pd.MultiIndex.from_frame(own.loc[own["step"] == 0, ["product", "driver"]])
        path, lower, upper = (
            own[name].to_numpy(float).reshape(-1, horizon + 1)
            for name in ("estimate", "lower", "upper")
        )
        columns = {
            "bump": path[:, 0],
            "dip": path[:, 1:].clip(max=0).sum(axis=1),
            "net": path.sum(axis=1),
            "dust_settling": [_settling(quiet) for quiet in (lower <= 0) & (upper >= 0)],
        }
        return self._flagged(pd.DataFrame(columns, keys))

    def _running_as(self, execution: Execution) -> Self:
        self._execution = execution
        return self

    def _estimated(self, drivers: tuple[str, ...]) -> Iterator[tuple[str, str, int]]:
        """Yield each product and driver that the system has, with its row among the slopes."""
        names = self._record.system.drivers
        for product in self._record.history.products:
            for driver in drivers:
                if term(driver, product) in names:
                    yield product, driver, names.index(term(driver, product))

    def _axes(self, product: str, driver: str) -> dict[str, list[object]]:
        products = self._record.history.products
        return {"product": [*products], "with_respect_to": [product], "driver": [driver]}

    def _elasticities(self, level: float, reactions: Reactions = "none") -> pd.DataFrame:
        record, names, blocks = self._record, self._record.system.drivers, []
        for product, driver, row in self._estimated((*DISCOUNTS, "regular_price")):
            lasting = driver == "regular_price"
            reacting = reacting_discounts(record.system, product, "none" if lasting else reactions)
            earlier = LAGGED + term(driver, product)
            rows = [row, *([names.index(earlier)] if lasting and earlier in names else [])]
            estimate, draws = (
                np.stack([s.sales[..., row, :], s.total(rows, reacting)], axis=-1)
                for s in (record.structure, record.draws)
            )
            if not record.structure.is_stable(reacting):
                estimate[..., 1] = draws[..., 1] = np.nan
            horizons = ["immediate", "long_run" if lasting else "cumulative"]
            axes = self._axes(product, driver) | {"horizon": [*horizons]}
            blocks.append(tidy(axes, percentile_columns(estimate, draws, level)))
        return _by_product(blocks, "horizon")

    def _params(self) -> pd.DataFrame:
        record = self._record
        slopes = np.concatenate([record.structure.sales[None], record.draws.sales])
        values = np.concatenate([record.constants[:, None], slopes], axis=1).mT
        terms = ["const", *record.system.drivers]
        names = [f"{equation}: {name}" for equation in record.system.sales for name in terms]
        errors = values[1:].std(axis=0, ddof=1).ravel() if len(values) > 2 else np.nan
        return pd.DataFrame({"estimate": values[0].ravel(), "std_error": errors}, names)

    def _predict(self, plan: pd.DataFrame, level: float | None) -> dict[str, Floats]:
        forecast = Forecast(self._record, plan)
        if forecast.unknown_effects:
            warnings.warn(
                f"{forecast.unknown_effects} The forecast leaves it out.", stacklevel=users_level()
            )
        for caution in self._cautions(plan):
            warnings.warn(caution, stacklevel=users_level())
        return forecast.columns(level)

    def _cautions(self, plan: pd.DataFrame) -> list[str]:
        record = self._record
        if record.terms.support_weeks == "all":
            return []
        scenario = completed(record, plan)
        planned = {name: values[scenario.cells] for name, values in scenario.columns.items()}
        crossing = ~record.terms.support_counts(planned["price"], planned["regular_price"])
        crossing &= planned["feature"] + planned["display"] > 0
        return [threshold_warning(plan["product"][crossing].unique())] if crossing.any() else []

    def _expected(self, plan: pd.DataFrame, draws: int) -> Floats:
        forecast = Forecast(self._record, plan)
        if forecast.unknown_effects:
            raise SpecificationError(forecast.unknown_effects)
        return forecast.means(draws)

    def _behaviour(self) -> Behaviour:
        record = self._record
        system, terms, columns = record.system, record.terms, record.history.columns
        estimated = {driver for _, driver, _ in self._estimated((*DISCOUNTS, "regular_price"))}
        drivers = [
            *["price"] * bool(estimated & set(DISCOUNTS)),
            *["regular_price"] * ("regular_price" in estimated),
            *(name for name in SUPPORT if (columns[name] > 0).any()),
            *terms.product_covariates,
            *terms.market_covariates,
        ]
        held = record.structure.lag_coefficients(np.zeros(len(system.discounts), bool))
        carryover = system.lags + periods_to_fade(largest_root(held))
        return Behaviour(
            record.history.calendar,
            tuple(drivers),
            carryover,
            pools_products=False,
        )

    def _sales(self) -> pd.DataFrame:
        history = self._record.history
        return history.frame(history.sold).dropna(subset=[*SUPPORT, *self._behaviour().drivers])

    def _calendar_terms(self) -> CalendarTerms:
        return self._record.terms.time

    def _facts(self) -> dict[str, str]:
        record, history = self._record, self._record.history
        errors = "errors by market" if record.settings.errors_by_unit else "common errors"
        draws = len(record.draws.sales)
        return {
            "Data": f"{counted(len(history.products), 'product')}, "
            f"{counted(len(history.markets), 'market')}, {counted(record.rows, 'market-period')}",
            "Model": f"{counted(self.lags, 'lag')}, {self.pooling} pooling, {errors}",
            "Intervals": f"95%, from {counted(draws, 'bootstrap replicate')}" if draws else "none",
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        table = self._elasticities(0.95)
        tables = {"Own elasticities": own_elasticities(table, ["product", "driver", "horizon"])}
        discounts = table[table["driver"].isin(DISCOUNTS) & (table["horizon"] == "immediate")]
        if len(self._record.history.products) > 1 and len(discounts):
            tables["Immediate elasticities of each column's sales to each row's discount"] = (
                discounts.pivot(
                    index=["driver", "with_respect_to"], columns="product", values="estimate"
                ).rename_axis(index=["driver", "price of"], columns=None)
            )
        return tables


def _by_product(blocks: list[pd.DataFrame], last_key: str) -> pd.DataFrame:
    if not blocks:
        return pd.DataFrame(columns=["product", "with_respect_to", "driver", last_key, *MEASURES])
    return pd.concat(blocks).sort_values("product", kind="stable", ignore_index=True)


def _settling(quiet: np.ndarray) -> float:
    for step in range(len(quiet) - _QUIET_PERIODS):
        if quiet[step + 1 : step + 1 + _QUIET_PERIODS].all():
            return step
    return np.nan
