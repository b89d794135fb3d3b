"""What a fitted `HierarchicalECM` tells."""

import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.core.behaviour import Behaviour, periods_to_fade
from endcap.core.calendar_terms import CalendarTerms
from endcap.core.inputs import KEYS
from endcap.data import SalesPanel
from endcap.data.sources import Source
from endcap.errors import SpecificationError, check_count, counted, users_level
from endcap.inference.intervals import MEASURES, check_level
from endcap.kernels.execution import resolve_seed
from endcap.models.hierarchical_ecm import export, tables
from endcap.models.hierarchical_ecm.drivers import HORIZONS
from endcap.models.hierarchical_ecm.first_level import FirstLevel
from endcap.models.hierarchical_ecm.forecast import Forecast
from endcap.models.hierarchical_ecm.record import HierarchicalECMRecord
from endcap.models.hierarchical_ecm.system_history import driver_columns
from endcap.models.hierarchical_ecm.two_step import largest_roots
from endcap.models.results import Results

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class HierarchicalECMResults(Results[HierarchicalECMRecord]):
    """The result of `HierarchicalECM.fit`.

    Estimates are posterior means, and their ``std_error`` posterior standard deviations. ``params``
    is the second level, with R-hat and the effective draws: coefficients named like
    ``promo_price.immediate[const]`` and ``regular_price.long_run[brand_size]``, and the brands'
    spread around them, named like ``sd.promo_price.immediate``. Where brands sell in several
    markets, ``market_sd.promo_price.immediate`` and the like are their spread around a brand.

    In `elasticities`, ``promo_price`` is a discount of one period, with an ``immediate`` and a
    ``cumulative`` effect on the brand and on its rivals. ``regular_price`` is a lasting change,
    with an ``immediate`` and a ``long_run`` effect on the brand. None depends on the price level.
    """

    model = "HierarchicalECM"
    _dynamic = True

    @property
    def moderators(self) -> pd.DataFrame:
        """Each brand's moderators, in their own units."""
        values = self._record.second_level.moderators.values
        return pd.concat([tables.brand_keys(self._record), values], axis=1)

    def product_elasticities(self, level: float = 0.95) -> pd.DataFrame:
        """Return each product's own elasticities, averaged over its markets.

        The intervals allow for shocks that the markets share, so they can be far wider than
        independent markets would give.
        """
        return self._graded(tables.by_product(self._record, check_level(level)))

    def moderator_effects(self, level: float = 0.95) -> pd.DataFrame:
        """Return how far one standard deviation of each moderator moves the own elasticities.

        Returns
        -------
        DataFrame
            By ``driver``, ``horizon`` and ``moderator``, of which ``const`` is the mean elasticity.
            ``lower`` and ``upper`` bound the highest-density interval, and ``stars`` counts those
            of 90%, 95% and 99% that leave out zero.
        """
        return self._flagged(
            tables.moderator_effects(self._record.second_level, check_level(level))
        )

    def two_step(self) -> pd.DataFrame:
        """Set the coefficients beside those from fitting each system alone and then regressing."""
        second = self._record.second_level
        estimates, errors = second.free(second.two_step)
        table = tables.moderator_effects(second, 0.95).drop(columns=["lower", "upper", "stars"])
        return self._flagged(table.assign(two_step_estimate=estimates, two_step_std_error=errors))

    def probabilities(self) -> pd.DataFrame:
        """Return the chance that one of a random brand's own effects is stronger than another."""
        return self._flagged(tables.probabilities(self._record))

    def responses(
        self, horizon: int = 12, *, cumulative: bool = False, level: float = 0.95
    ) -> pd.DataFrame:
        """Follow sales, in per cent, after a discount of 1% for one period, or a lasting cut of 1%.

        Parameters
        ----------
        horizon : int
            The periods to follow after the cut's own, which is step 0.
        cumulative : bool
            Sum the responses up to each step.
        level : float
            The bands' coverage.

        Returns
        -------
        DataFrame
            As `elasticities`, with ``step`` in the place of ``horizon``.
        """
        record, steps = self._record, range(check_count("horizon", horizon, 0) + 1)

        def paths(system: int, driver: int) -> Floats:
            lagged = driver == 0 and record.drivers.second_lag
            found = -record.first_level.lasting_responses(system, driver, steps[-1], lagged)
            found = np.diff(found, prepend=0) if driver == 0 else found
            return found.cumsum(axis=-1) if cumulative else found

        key = "step", lambda _: steps
        return self._flagged(
            tables.by_brand(record, record.drivers.pooled, paths, key, check_level(level))
        )

    def support_effects(self, level: float = 0.95) -> pd.DataFrame:
        """Return what one unit of feature, display or a covariate adds to a brand's log sales.

        The ``cumulative`` effect of one period's change is also the long-run effect of a lasting
        one. A trend has only that, per year.
        """
        drivers = self._record.drivers
        if not (others := drivers.listed[len(drivers.pooled) :]):
            return pd.DataFrame(columns=["product", "driver", "horizon", *MEASURES])
        table = self._effects(others, check_level(level)).drop(columns="with_respect_to")
        shown = (table["driver"] != "trend") | (table["horizon"] != "immediate")
        return self._flagged(table[shown].reset_index(drop=True))

    def predict_brand(
        self, characteristics: Mapping[str, float] | pd.DataFrame, level: float = 0.95
    ) -> pd.DataFrame:
        """Predict the own elasticities of a brand that has no sales yet.

        Parameters
        ----------
        characteristics : mapping or DataFrame
            Its moderators, in the units of `moderators`; or a row for each of several brands.
            One that is left out is taken to be average.
        level : float
            The coverage of the intervals, which count how far brands lie from their prediction.
        """
        second = self._record.second_level
        return self._flagged(tables.new_brands(second, characteristics, check_level(level)))

    def sample_sales(
        self, plan: Source | SalesPanel, draws: int = 1000, *, seed: int | None = 0
    ) -> pd.DataFrame:
        """Draw a plan's units from the posterior predictive distribution, for sums and risks.

        Returns
        -------
        DataFrame
            Indexed by the plan's keys, with a column for each draw of all its rows together.
        """
        table, random = self.read_plan(plan), np.random.default_rng(resolve_seed(seed))
        count = check_count("draws", draws, 1)
        found = self._on_open_days(
            table, lambda rows: {"units": self._forecast(rows).sample(count, random)}
        )
        units = self._off_the_shelf(table, found)["units"]
        keys = table[[name for name in KEYS if name in table]]
        return pd.DataFrame(units.T, pd.MultiIndex.from_frame(keys)).rename_axis(columns="draw")

    def draws(self) -> pd.DataFrame:
        """Return the draws of `params`, a column each, indexed by ``chain`` and ``draw``."""
        names, values = self._record.second_level.parameters()
        index = pd.MultiIndex.from_product(
            list(map(range, values.shape[:2])), names=["chain", "draw"]
        )
        return pd.DataFrame(values.reshape(len(index), -1), index, names)

    def to_arviz(self) -> Any:
        """Return the draws as ArviZ's ``DataTree``, which needs the ``arviz`` extra.

        The group ``posterior`` holds `params`, and ``posterior_brands`` the own elasticities.
        """
        return export.to_arviz(self._record)

    def plot_traces(self, parameters: str | Sequence[str] | None = None) -> "Figure":
        """Draw each chain's path for some of `params`, by default the means and the spreads."""
        from endcap.models.hierarchical_ecm.plots import traces

        return traces(self, parameters)

    def plot_moderators(self) -> "Figure":
        """Draw `moderator_effects` with their intervals."""
        from endcap.models.hierarchical_ecm.plots import moderators

        return moderators(self)

    @cached_property
    def _mean(self) -> FirstLevel:
        return self._record.first_level.mean()

    def _forecast(self, plan: pd.DataFrame) -> Forecast:
        forecast = Forecast(self._record, self._mean, plan)
        if forecast.unknown_effects:
            message = f"{forecast.unknown_effects} The forecast leaves it out."
            warnings.warn(message, stacklevel=users_level())
        return forecast

    def _effects(self, drivers: list[int], level: float) -> pd.DataFrame:
        record = self._record

        def draws(system: int, driver: int) -> Floats:
            matrices = record.first_level.matrices(system, driver)
            return np.asarray(np.moveaxis(matrices, 1, -1) / record.drivers.scales[driver])

        key = "horizon", lambda name: HORIZONS.get(name, HORIZONS["promo_price"])
        return tables.by_brand(record, drivers, draws, key, level)

    def _elasticities(self, level: float) -> pd.DataFrame:
        return self._effects(self._record.drivers.pooled, level)

    def _params(self) -> pd.DataFrame:
        draws = self.draws()
        table = pd.DataFrame({"estimate": draws.mean(), "std_error": draws.std()})
        return table.join(self._record.mixing)

    def _predict(self, plan: pd.DataFrame, level: float | None) -> dict[str, Floats]:
        return self._forecast(plan).columns(level)

    def _calendar_terms(self) -> CalendarTerms:
        return self._record.seasons.terms

    def _facts(self) -> dict[str, str]:
        record, brands = self._record, self._record.history.series
        (chains, draws), settings = record.second_level.coefficients.shape[:2], record.settings
        categories = brands["category"].nunique() if "category" in brands else 1
        terms = [record.drivers.names[d] for d in record.drivers.used]
        terms += record.seasons.describe()
        mixing = record.mixing[record.mixing.index.str.endswith("]")]
        return {
            "Data": f"{counted(brands['product'].nunique(), 'product')}, {categories} "
            f"categor{'y' if categories == 1 else 'ies'}, "
            f"{counted(brands['market'].nunique(), 'market')}, {counted(record.rows, 'row')}",
            "Model": ", ".join(terms),
            "Sampler": f"{settings.sampler}, {counted(chains, 'chain')} of {draws:,} draws, "
            f"{settings.priors.spread} prior on the spreads",
            "Coefficients": f"R-hat up to {mixing['r_hat'].max():.3f}, "
            f"at least {mixing['ess_bulk'].min():,.0f} effective draws in the bulk",
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        effects = tables.moderator_effects(self._record.second_level, 0.95)
        own = self._elasticities(0.95).query("product == with_respect_to")
        key = "category" if "category" in own and own["category"].nunique() > 1 else "product"
        means = own.pivot_table("estimate", key, ["driver", "horizon"], sort=False)
        spreads = self._params().filter(regex=r"^(sd|corr|market_sd)\.", axis=0)
        return {
            "Own elasticities by moderator (*, **, ***: not zero at 90%, 95%, 99%)": (
                tables.as_in_paper(effects)
            ),
            "The brands' spread around those": spreads,
            f"Mean own elasticities by {key}": means,
            "The chance that one of a brand's effects is the stronger": (
                tables.probabilities(self._record).set_index(["effect", "stronger_than"])
            ),
        }

    def _behaviour(self) -> Behaviour:
        drivers = self._record.drivers
        names = [drivers.names[d] for d in drivers.listed if d > 0 and drivers.names[d] != "trend"]
        if 0 not in drivers.used:  # Every price is then a regular one.
            names.remove("regular_price")
        # The first echo is one period late, and the later ones fade from there.
        carryover = max(periods_to_fade(float(largest_roots(self._mean.adjustment).max())), 1)
        history = self._record.history
        return Behaviour(
            history.calendar,
            ("price", *names),
            carryover + drivers.second_lag,
            pools_products=len(history.products) > 1,
        )

    def _sales(self) -> pd.DataFrame:
        rows = self._record.history.frame()
        needed = ["units", *driver_columns(self._record.drivers.covariates)]
        return rows.dropna(subset=rows.columns.intersection(needed), ignore_index=True)

    def _expected(self, plan: pd.DataFrame, draws: int) -> Floats:
        forecast = Forecast(self._record, self._mean, plan)
        if forecast.unknown_effects:
            raise SpecificationError(f"{forecast.unknown_effects} Leave those rows as they are.")
        return forecast.expected(draws)

    def _fitted(self) -> pd.DataFrame:
        # A driver may have moved only in periods that were left out, which `_expected` refuses.
        sales = self._sales()
        forecast = Forecast(self._record, self._mean, sales.drop(columns="units"))
        return sales.assign(fitted=forecast.expected(0)[0])
