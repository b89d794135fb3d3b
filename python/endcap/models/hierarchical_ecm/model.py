"""The hierarchical Bayes error-correction model."""

from collections.abc import Sequence
from typing import Literal, get_args

import numpy as np
import pandas as pd

from endcap.core.calendar_terms import CalendarTerms, Weekdays
from endcap.core.holidays import Holidays
from endcap.core.inputs import SUPPORT, check_covariates, unsplit
from endcap.data import SalesPanel, read_sales
from endcap.data.sources import Source
from endcap.errors import SpecificationError, check_choice, check_count, counted, listing
from endcap.estimators.frames import as_names
from endcap.inference.chains import LEAST_DRAWS, mixing
from endcap.kernels.ecm.records import EcmSchedule
from endcap.kernels.execution import Backend, Execution, resolve_seed
from endcap.models.hierarchical_ecm.checks import (
    chain_checks,
    data_checks,
    history_checks,
    support_checks,
    system_checks,
)
from endcap.models.hierarchical_ecm.design import mean_log_units
from endcap.models.hierarchical_ecm.drivers import PRICES, SECOND_LAG
from endcap.models.hierarchical_ecm.first_level import FirstLevel
from endcap.models.hierarchical_ecm.markets import sample_markets
from endcap.models.hierarchical_ecm.moderators import Moderators
from endcap.models.hierarchical_ecm.priors import ECMPriors
from endcap.models.hierarchical_ecm.record import (
    HierarchicalECMRecord,
    Sampler,
    SecondLevel,
    Settings,
)
from endcap.models.hierarchical_ecm.results import HierarchicalECMResults
from endcap.models.hierarchical_ecm.sampling import Run
from endcap.models.hierarchical_ecm.screening import screened
from endcap.models.hierarchical_ecm.seasons import Seasonality, season_count
from endcap.models.hierarchical_ecm.systems import Regressors, SecondLag, Systems
from endcap.models.specification import Specification

_BUILT_IN = ("units", "price", *PRICES, *SUPPORT, "trend", SECOND_LAG)
# With fewer brands than this, their spread rests largely on its prior.
_FEW_BRANDS = 10
# With more than this, sweeps are dear and the spreads well identified, so fewer sweeps will do.
_MANY_BRANDS = 300
# The draws kept of the systems: as many as fit in the first number of values, within these limits.
_SYSTEM_VALUES, _SYSTEM_DRAWS = 5_000_000, (400, 1000)


class HierarchicalECM(Specification):
    """Immediate, cumulative and long-run price effects across categories, and what explains them.

    The log sales ``y`` of the brands of a category in a market follow

        Δy(t) = μ(t) + Σ A Δx(t) + Π (y(t−1) − Σ B x(t−1)) + ε(t),

    summed over the drivers ``x``: the log price index, the log regular price, feature and display.
    A holds the immediate effects, and B the cumulative or long-run ones. Each brand's own price
    effects are normal around a linear function of its moderators, and its effects in each market
    around those. The model is that of Fok, Paap, Horváth and Franses, "A Hierarchical Bayes Error
    Correction Model to Explain Dynamic Effects of Price Changes".

    Parameters
    ----------
    sales : SalesPanel
        Or anything that `read_sales` takes, with a ``category`` if there are several. A period is
        used only if all of a system's products sold in it. A missing regular price is estimated.
    moderators : "auto" or sequence of str
        ``"auto"`` takes as many of the paper's as the data can identify, and ``()`` none. Names
        are those of the paper's or of numeric columns of the sales, and may include ``"auto"``.
    characteristics : DataFrame, optional
        Further moderators, beside a column ``category``, ``product`` or ``market``.
    seasonality : "auto", int or None
        The number of seasons in a year. ``"auto"`` gives 13 to each system with two years of sales.
    weekdays : bool or "auto"
        Give each weekday a level of its own; by default, in daily sales.
    holidays : str, mapping or None
        A country's code, such as ``"US"``, or each holiday's dates, past and future, by name.
        ``"auto"`` adds Easter, Memorial Day and Christmas to the seasons of each system with three
        years of dated sales.
    trend : bool
        Give each brand's equilibrium a linear trend.
    second_lag : "auto" or bool
        Let the dip after a discount fade at another pace than demand shocks do. ``"auto"`` does if
        the sales show that it does.
    covariates : sequence of str
        Further numeric columns that move a brand's own sales. Plans must then have them too.
    max_brands : int or None
        Keep this many usable best sellers in a system. Its cost grows with up to their sixth
        power.
    priors : ECMPriors, optional
        By default the paper's, but with half-t spreads and pooled dynamics.

    Examples
    --------
    >>> sales = ec.datasets.simulate_categories(categories=8, brands=2, periods=156).sales
    >>> fit = ec.HierarchicalECM(sales, moderators=["brand_size"]).fit(seed=1, chains=2, thin=1)
    >>> print(fit.converged, fit.params.loc["promo_price.immediate[const]", "estimate"].round())
    True -2.0
    """

    def __init__(
        self,
        sales: SalesPanel | Source,
        *,
        moderators: Sequence[str] | Literal["auto"] | None = "auto",
        characteristics: pd.DataFrame | None = None,
        seasonality: Seasonality = "auto",
        weekdays: Weekdays = "auto",
        holidays: Holidays = "auto",
        trend: bool = False,
        second_lag: SecondLag = "auto",
        covariates: Sequence[str] = (),
        max_brands: int | None = 10,
        priors: ECMPriors | None = None,
    ) -> None:
        check_choice("trend", trend, (False, True))
        check_choice("second_lag", second_lag, ("auto", False, True))
        if not isinstance(priors, ECMPriors | None):
            raise SpecificationError(f"priors must be an ECMPriors, not {priors!r}.")
        if isinstance(moderators, pd.DataFrame | dict):
            raise SpecificationError("moderators takes names. Pass a table as characteristics=.")
        most = None if max_brands is None else check_count("max_brands", max_brands, 1)
        self.sales = read_sales(sales)
        names = check_covariates(self.sales.frame, covariates)
        if taken := [name for name in names if name in _BUILT_IN]:
            raise SpecificationError(f"{listing(taken)} cannot be a covariate: the model has it.")
        asked = () if moderators is None else as_names(moderators)

        seasons = season_count(seasonality, self.sales.calendar)
        options = {"seasons": seasonality, "holidays": holidays}
        if self.sales.calendar.uneven:  # It has no automatic holidays, and needs its lengths.
            del options["holidays"]
        automatic = tuple(name for name, option in options.items() if option == "auto")
        time, panel = CalendarTerms.of(
            unsplit(self.sales),
            names,
            trend=trend,
            weekdays=weekdays,
            holidays=None if holidays == "auto" and not seasons else holidays,
        )
        panel = panel.with_regular_price()
        self._notes = notes = list(panel.notes)
        self._priors = priors or ECMPriors()
        frame = screened(panel.frame, panel.calendar, names, most, notes)
        regressors = Regressors(names, second_lag, seasons, time, automatic)
        self._systems = Systems.of(frame, regressors, self._priors.other_effects, notes)
        history, drivers = self._systems.history, self._systems.drivers
        self._moderators = Moderators.of(history, drivers, frame, asked, characteristics, notes)

        fewest = min(len(set(history.product_codes[moved])) for moved in self._systems.moved().T)
        if priors is None and fewest < _FEW_BRANDS:
            notes.append(
                f"A price moves for only {counted(fewest, 'brand')}, so the spreads between brands "
                "rest largely on their half-t prior."
            )
        elif (
            self._systems.moved().sum(axis=0).min() < 2 and self._priors.spread == "inverse_wishart"
        ):
            raise SpecificationError(
                "One brand cannot tell a spread. Use ECMPriors(spread='half_t')."
            )

    def fit(
        self,
        *,
        draws: int = 2500,
        warmup: int = 500,
        thin: int | None = None,
        chains: int = 4,
        brand_draws: int | None = None,
        sampler: Sampler = "blocked",
        seed: int | None = 0,
        threads: int | None = None,
        progress: bool = True,
        backend: Backend = "native",
    ) -> HierarchicalECMResults:
        """Draw from the posterior by Gibbs sampling, a thread to a chain.

        Parameters
        ----------
        draws : int
            The draws that each chain keeps of the second level.
        warmup : int
            The sweeps that each chain first throws away.
        thin : int, optional
            The sweeps for each draw. By default 2, or 1 if there are over 300 brands in all.
        chains : int
        brand_draws : int, optional
            About how many draws, over all chains, keep the systems' own parameters too. They set
            the size of a saved fit. By default 1,000, and down to 400 for large panels.
        sampler : {"blocked", "paper"}
            The paper's order of draws has the same posterior, and mixes far more slowly.
        seed, threads, progress, backend
            As for `PanelVAR.fit`.
        """
        execution = Execution.of(threads, backend, progress)
        check_choice("sampler", sampler, get_args(Sampler))
        draws, chains = check_count("draws", draws, LEAST_DRAWS), check_count("chains", chains, 1)
        if thin is None:
            thin = 2 if len(self._systems.history.series) <= _MANY_BRANDS else 1
        warmup, thin = check_count("warmup", warmup, 0), check_count("thin", thin, 1)
        settings = Settings(self._priors, sampler, warmup, thin, resolve_seed(seed))
        systems, moderators = self._systems, self._moderators
        history, drivers = systems.history, systems.drivers

        if brand_draws is None:
            size = sum(values.size for state in systems.states() for values in state)
            brand_draws = int(np.clip(_SYSTEM_VALUES // size, *_SYSTEM_DRAWS))
        each = max(check_count("brand_draws", brand_draws, 1) // chains, LEAST_DRAWS)
        schedule = EcmSchedule(warmup, draws, thin, max(draws // each, 1), sampler == "blocked")
        with execution.running("Sampling") as running:
            run = Run(schedule, chains, settings.seed, running)
            if history.product_codes.max() + 1 < len(history.series):
                drawn = sample_markets(systems, moderators, self._priors, run)
            else:
                start = systems.starts(moderators, chains, settings.seed, self._priors)
                drawn = run.sample(systems.posterior(moderators, self._priors), start)

        spreads, correlations = drawn.by_horizon()
        second = SecondLevel(
            tuple(PRICES[d] for d in drivers.pooled),
            moderators,
            drawn.coefficients * moderators.free,
            spreads,
            systems.two_step(moderators),
            drawn.market_spreads,
            correlations,
        )
        first = FirstLevel.of(systems.blocks, drivers, drawn.states, settings.seed)
        names, values = second.parameters()
        table = mixing(values).set_axis(names)
        acceptance = systems.in_order(drawn.acceptance).swapaxes(0, 1)
        checks = chain_checks(table) + system_checks(history, drivers, first, acceptance)
        checks += data_checks(history, drivers, systems.unit_roots(), first, second)
        record = HierarchicalECMRecord(
            list(self._notes),
            checks + history_checks(systems) + support_checks(history, drivers, first),
            settings,
            history,
            drivers,
            systems.seasons,
            mean_log_units(history, drivers),
            int(history.complete(drivers.covariates).sum(axis=1) @ history.sizes),
            first,
            second,
            table,
        )
        return HierarchicalECMResults._announced(record, self.sales)
