"""The logit model that adds up over stores with different promotions."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from endcap.core.calendar_terms import CalendarTerms, Weekdays
from endcap.core.holidays import Holidays
from endcap.core.inputs import check_covariates
from endcap.core.market_size import MarketSize
from endcap.data import SalesPanel, read_sales
from endcap.data.prepare.promotions import LEVELS
from endcap.data.sources import Source
from endcap.errors import check_count
from endcap.estimators.frames import as_names
from endcap.kernels.execution import Backend, Execution, resolve_seed
from endcap.models.promotion_logit.brand_weeks import Cells
from endcap.models.promotion_logit.checks import general_checks, sample_checks, simulation_check
from endcap.models.promotion_logit.comparison import StoreModelComparison
from endcap.models.promotion_logit.demand import Demand, taste_draws
from endcap.models.promotion_logit.effects import Effects, promotion_summary
from endcap.models.promotion_logit.forecast import item_variance
from endcap.models.promotion_logit.past_offers import history_of
from endcap.models.promotion_logit.record import PromotionLogitRecord
from endcap.models.promotion_logit.responses import response_checks
from endcap.models.promotion_logit.results import PromotionLogitResults
from endcap.models.promotion_logit.sales_errors import SalesErrors
from endcap.models.promotion_logit.sample import Sample
from endcap.models.promotion_logit.settings import (
    CopulaFamily,
    Errors,
    Level,
    Rho,
    Settings,
    Stores,
)
from endcap.models.promotion_logit.utility_errors import UtilityErrors
from endcap.models.specification import Specification


class PromotionLogit(Specification):
    """Price and promotion effects from chain totals that are split by promotion.

    A shopper's utility for brand b at promotion level m is ``μ[m] + β[m] price + controls`` plus
    random tastes. Sales add up over the types of store, each a combination of the brands' levels,
    whose shares follow from the brands' own by a copula. The model is that of Tenn, "Estimating
    Promotional Effects with Retailer-Level Scanner Data".

    Parameters
    ----------
    sales : SalesPanel
        One category, with ``promotion`` and ``acv``; or store rows, with ``feature`` and
        ``display``. Anything that `read_sales` takes will do.
    stores : {"disaggregated", "representative"}
        Whether stores differ, or all have the mean price and a part of each promotion.
    random : sequence of {"brand", "price", "promotion"}
        The coefficients that vary among shoppers.
    draws : int
        Halton draws of the tastes.
    level : {"brand", "product"}
        What shoppers choose among.
    trend : int
        The degree of the polynomial in time.
    seasonality : int
        Add this many pairs of yearly sines and cosines. Like weekdays and holidays, they move all
        brands' utility against that of buying nothing.
    weekdays : bool or "auto"
        Give each weekday a level of its own; by default, in daily sales.
    holidays : str or mapping, optional
        A country's code, such as ``"US"``, or a mapping from each holiday's name to its dates.
    market_size : float, str or mapping, optional
        The shoppers per period: one number, a column, or a number by market. By default
        ``traffic``, or else ten times the market's mean category sales.
    covariates : sequence of str
        Further numeric columns that enter utility.
    correlated : bool
        Whether tastes have full covariances among the brands, and among price and promotions.
    spread_prior : float or None
        The standard deviation of a normal prior on each entry of the tastes' Cholesky root, with
        price in multiples of its mean. ``None`` gives pure maximum likelihood.
    rho : {"estimate", "two_stage", "avoid"} or float
        How far brands are promoted in the same stores: estimated with the rest; estimated after
        it; made irrelevant by using only weeks with at most one mixed brand; or fixed.
    copula : {"gaussian", "mixture"}
        The mixture weighs independence against the closest agreement, by ``rho``.
    promotion_order : sequence of str
        The levels from the lowest to the highest, for the copula.
    errors : {"sales", "utility"}
        Where the errors enter. Those in utility need ``random=()``.
    instruments : sequence of str
        Columns that move prices but not demand, for ``errors="utility"``.
    heteroskedastic : bool
        Whether the variance of errors in sales depends on the share of stores.
    newey_west_lags : int, optional
        How many periods apart errors may be correlated, within a market or between two. By
        default 1.3 times the root of the number of periods, and at most a quarter of them.

    Examples
    --------
    >>> sales = ec.datasets.simulate_chains(random=False).sales
    >>> fit = ec.PromotionLogit(sales, random=()).fit()
    >>> fit.params.loc[["price[none]", "price[feature]"], "estimate"].round(1).tolist()
    [-0.6, -1.1]
    """

    def __init__(
        self,
        sales: SalesPanel | Source,
        *,
        stores: Stores = "disaggregated",
        random: Sequence[str] = ("brand", "price", "promotion"),
        draws: int = 1000,
        level: Level = "brand",
        trend: int = 4,
        seasonality: int | None = 0,
        weekdays: Weekdays = "auto",
        holidays: Holidays = None,
        market_size: MarketSize = None,
        covariates: Sequence[str] = (),
        correlated: bool = True,
        spread_prior: float | None = 1.0,
        rho: Rho = "estimate",
        copula: CopulaFamily = "gaussian",
        promotion_order: Sequence[str] = LEVELS,
        errors: Errors = "sales",
        instruments: Sequence[str] = (),
        heteroskedastic: bool = True,
        newey_west_lags: int | None = None,
    ) -> None:
        self._settings = settings = Settings(
            stores=stores,
            random=as_names(random or ()),
            correlated=correlated,
            spread_prior=spread_prior,
            draws=draws,
            level=level,
            trend=trend or 0,
            covariates=tuple(dict.fromkeys(as_names(covariates))),
            rho=rho,
            copula=copula,
            promotion_order=as_names(promotion_order),
            errors=errors,
            instruments=tuple(dict.fromkeys(as_names(instruments))),
            heteroskedastic=heteroskedastic,
            newey_west_lags=newey_west_lags,
        )
        settings.check()
        self.sales = read_sales(sales)
        check_covariates(self.sales.frame, settings.covariates + settings.instruments)
        terms, usable = CalendarTerms.of(
            self.sales,
            settings.covariates,
            seasonality=seasonality,
            weekdays=weekdays,
            holidays=holidays,
        )
        self._sample = Sample.of(usable, terms, settings, market_size)

    def fit(
        self,
        *,
        starts: int = 1,
        seed: int | None = 0,
        threads: int | None = None,
        progress: bool = True,
        backend: Backend = "native",
    ) -> PromotionLogitResults:
        """Estimate the model.

        Parameters
        ----------
        starts : int
            Searches for the random tastes, of which the best is kept. The first starts from both
            narrow and wide independent spreads, and the others at random. Each also tries mirror
            images of the taste draws.
        seed : int or None
            For those starts, and for scrambling the draws of more than eight tastes.
        threads, progress, backend
            As for `PanelVAR.fit`.
        """
        execution, seed = Execution.of(threads, backend, progress), resolve_seed(seed)
        starts = check_count("starts", starts, 1)
        settings, sample, utility = self._settings, self._sample, self._sample.utility
        notes, offers = list(sample.notes), sample.offers
        kept = [name for name in settings.covariates if name in utility.covariates]
        history = history_of(offers, sample.calendar_terms.calendar, kept)
        # The second half of the draws only measures the simulation error.
        both = taste_draws(len(utility.taste_names), 2 * settings.draws, seed, execution)
        normals, others = both[:, : settings.draws].copy(), both[:, settings.draws :].copy()
        demand = partial(Demand, utility, is_mixture=settings.is_mixture, execution=execution)
        units, averaged = offers["units"].to_numpy(), ["market_size", *utility.covariates]

        with execution.running("Fitting") as running:
            estimator: UtilityErrors | SalesErrors
            if settings.errors == "utility":
                estimator = UtilityErrors(sample, settings, execution, notes)
                estimate, checks = estimator.fit()
            else:
                estimator = SalesErrors(sample, settings, normals, running)
                estimate, checks = estimator.fit(starts, seed)
            by_level = Cells.of(offers, units, range(len(LEVELS)), averaged)[0]
            effects = Effects(by_level, utility, estimate, partial(demand, normals=normals))
            elasticities, log_lifts = effects.elasticities(), effects.log_lifts()
            checks += general_checks(utility, estimate, elasticities)
            checks += sample_checks(sample, estimator.fitted)
            if len(normals):
                pair = (demand(sample.cells, draws) for draws in (normals, others))
                checks.append(simulation_check(estimate, *pair))
        if estimate.rho_status == "unused" and settings.stores == "disaggregated":
            notes.append("No fitted week depends on rho. Forecasts that do take it as 1.")

        record = PromotionLogitRecord(
            notes,
            checks,
            settings,
            utility,
            estimate,
            normals,
            history,
            sample.calendar_terms,
            sample.size_column,
            item_variance(offers, Cells.of(offers, units, settings.ranks, ())[1]),
            elasticities,
            log_lifts,
            promotion_summary(by_level),
        )
        checks = [*checks, *response_checks(record)]
        return PromotionLogitResults._announced(replace(record, checks=checks), self.sales)

    def compare(
        self,
        *,
        seed: int | None = 0,
        threads: int | None = None,
        progress: bool = True,
        backend: Backend = "native",
    ) -> StoreModelComparison:
        """Fit both the disaggregated model and the representative store, with the same options."""
        fits = []
        for stores in ("disaggregated", "representative"):
            model = self._remade(self.sales, stores=stores)
            fits.append(model.fit(seed=seed, threads=threads, progress=progress, backend=backend))
        return StoreModelComparison(*fits)
