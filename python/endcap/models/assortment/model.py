"""The model for whole sales files."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, get_args

import numpy as np

from endcap.core.calendar_terms import CalendarTerms, Weekdays
from endcap.core.holidays import Holidays
from endcap.core.inputs import SUPPORT, check_covariates, unsplit
from endcap.core.seasons import usual_cycles
from endcap.core.stockouts import without_unavailable_units
from endcap.data import SalesPanel, read_sales
from endcap.data.prepare.regular_price import ESTIMATED
from endcap.data.sources import Source
from endcap.errors import check_choice, check_count
from endcap.kernels.assortment.records import WHITE
from endcap.kernels.execution import Backend, Execution, resolve_seed
from endcap.models.assortment.bounds import bounded
from endcap.models.assortment.chain import Chain
from endcap.models.assortment.estimate import estimate
from endcap.models.assortment.gather import gather
from endcap.models.assortment.grading import fit_checks, known_terms, product_evidence
from endcap.models.assortment.levels import Levels
from endcap.models.assortment.record import AssortmentRecord
from endcap.models.assortment.results import AssortmentResults
from endcap.models.assortment.terms import Terms
from endcap.models.assortment.uncertainty import Uncertainty
from endcap.models.assortment.zeros import Zeros
from endcap.models.specification import Specification


class AssortmentModel(Specification):
    """An elasticity for every product and market of a sales file, slow sellers too.

    Units are negative binomial, with

        ln mean = own terms · (β_j + b_js) + substitution + calendar + u_jt + v_t

    for product j in market s and period t. The own terms are the discount, the regular price,
    feature, display, past discounts, distribution and covariates. Each product's ``β`` leans on its
    brand's and category's, ``b`` is a market's departure, ``u`` a shock to the product in all its
    markets, and ``v`` one to its category.

    Parameters
    ----------
    sales : SalesPanel
        Or anything that `read_sales` takes. Without a regular price, one is estimated in steps.
    covariates : sequence of str
        Further numeric columns. Plans must then have them too.
    holidays : "auto", str, mapping or None
        A country's code, such as ``"GB"``, or a mapping from each holiday's name to its dates.
        ``"auto"`` takes Easter, Memorial Day and Christmas in daily and weekly sales.
    zeros : {"auto", "fill", "ignore"}
        What an absent row in a series' life means. ``"auto"`` takes it for zero sales unless the
        product sells too fast for that; ``"fill"`` always does; ``"ignore"`` never does.
    seasonality : int, "auto" or None
        Pairs of yearly sines and cosines; ``"auto"`` takes four, given a year and a half of data.
    weekdays : bool or "auto"
        Give each weekday a level of its own; by default, in daily sales.

    Examples
    --------
    >>> sales = ec.datasets.simulate_retailer(products=30, markets=8).sales
    >>> overview = ec.AssortmentModel(sales).fit().overview()
    >>> len(overview), bool((overview["promo_elasticity"] < 0).all())
    (30, True)
    """

    def __init__(
        self,
        sales: SalesPanel | Source,
        *,
        covariates: Sequence[str] = (),
        holidays: Holidays = "auto",
        zeros: Zeros = "auto",
        seasonality: int | Literal["auto"] | None = "auto",
        weekdays: Weekdays = "auto",
    ) -> None:
        check_choice("zeros", zeros, get_args(Zeros))
        sales = unsplit(read_sales(sales))
        covariates = check_covariates(sales.frame, covariates)
        self.sales = sales.with_promotion_flags(covariates)
        time, stocked = CalendarTerms.of(
            without_unavailable_units(self.sales, covariates),
            covariates,
            seasonality=0 if seasonality == "auto" else seasonality,
            weekdays=weekdays,
            holidays=holidays,
            stockouts=False,
        )
        frame, notes = stocked.frame, list(stocked.notes)
        support = [
            name for name in SUPPORT if name in frame and frame[name].max() > frame[name].min()
        ]
        names = [*support, *frame.columns.intersection(["distribution", "cost"]), *covariates]
        self._found = gather(frame, time, names, covariates, zeros)
        history = self._found.sales
        if seasonality == "auto":
            time = replace(time, cycles=usual_cycles(time.periods_per_year, history.periods))
        self._terms = Terms.of(history, time, covariates)
        self._estimated = "regular_price" not in frame or ESTIMATED in frame
        if "regular_price" not in frame:
            notes.append("Estimated the regular price as the steps that are left without the dips.")
        self._notes = [*notes, *self._found.notes]

    def fit(
        self,
        *,
        max_passes: int = 60,
        seed: int | None = 0,
        threads: int | None = None,
        progress: bool = True,
        backend: Backend = "native",
    ) -> AssortmentResults:
        """Estimate the model.

        Parameters
        ----------
        max_passes : int
            The most rounds over the data. About a dozen are usual.
        seed : int or None
            For the draws behind scenarios' intervals. The estimates do not depend on it.
        threads : int, optional
            By default, every core. The result is the same for any number.
        progress : bool
            Show a bar on a terminal, if the fit is long.
        backend : {"native", "python"}
            The compiled kernels, or their NumPy twins.
        """
        most, seed = check_count("max_passes", max_passes, 1), resolve_seed(seed)
        history, terms = self._found.sales, self._terms
        with Execution.of(threads, backend, progress).running("Fitting") as running:
            design = terms.design(history)
            chain = Chain.of(history, terms, design)
            found = estimate(history, terms, design, chain, most, running)
            demand = bounded(found.demand, terms, history.product)
            demand.add_rivals(
                history.for_kernels(design), terms, history.product, slice(None), running
            )
            errors = Uncertainty.of(found, len(terms.names))
            spreads = found.prior.spreads.copy()
            spreads[:, WHITE] += np.mean(found.common.values**2, axis=1)[history.categories]
            constants = errors.markets[:, 0]
            record = AssortmentRecord(
                self._notes,
                fit_checks(history, found, errors),
                history,
                terms,
                demand,
                errors,
                Levels.of(history, terms, design, demand, spreads, found.found.shocks, constants),
                known_terms(history, terms, errors, self._estimated),
                self._found.unsold,
                self._found.zeros,
                seed,
                found.passes,
            )
            histories = product_evidence(history, chain, found, errors)
            record = AssortmentResults(record)._weighed(histories)
        return AssortmentResults._announced(record, self.sales)
