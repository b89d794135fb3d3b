"""Finds every past promotion, and works out what it gained and what it cost."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.core.attribution import Grid, delayed
from endcap.core.forecaster import Forecaster, Plannable, forecaster_of
from endcap.core.inputs import SUPPORT
from endcap.errors import DataError, SpecificationError, counted, listing
from endcap.inference.intervals import check_level
from endcap.planning.caution import elasticity_drivers
from endcap.planning.goals import check_amount
from endcap.planning.review.counterfactuals import attribution_of
from endcap.planning.review.ledger import Ledger
from endcap.planning.review.money import Amounts, Costs, fees_by_period
from endcap.planning.review.result import PromotionReview
from endcap.planning.review.totals import Totals
from endcap.planning.review.trust import evidence_of, trust_notes

# What deserves a note: the share of the extra units outside events, the fall in costs as events
# start, the offers to an event, and the share of events that rest on a few sales.
_MUCH_SCATTERED, _CHEAPER, _MIXED, _MANY_THIN = 0.05, 0.02, 1.5, 0.25
_FEW_SALES = 10
_UNESTIMATED = {
    "later": "The model has no estimate of what promotions take from later periods",
    "cannibalised": "The model has no estimate of what promotions take from other products",
}


def review_promotions(
    fit: Plannable,
    *,
    costs: Amounts = None,
    fees: Amounts = None,
    margin: float | None = None,
    min_depth: float = 0.05,
    min_reach: float = 0.25,
    split: bool = False,
    level: float = 0.95,
) -> PromotionReview:
    """Find every past promotion, and say whether it paid.

    An event is one product's run of promoted periods. Its extra units are set against what it took
    from later periods and from the other products, and against its discount and fees.

    Parameters
    ----------
    fit : fitted scanner model
        An `AssortmentModel` is the quickest, and reviews any number of products.
    costs : mapping, path or data frame, optional
        Each product's cost per unit, in place of the sales' own. A table has ``product`` and
        ``cost``, and may have a ``market``, and the ``period`` from which the cost holds.
    fees : mapping, path or data frame, optional
        What ``feature``, ``display``, ``feature_display`` and ``none`` cost for one product and
        period in all its markets; fewer markets pay their share. Or a table of ``product``,
        ``period`` and ``fee``. A supplier's payment is a negative fee.
    margin : float, optional
        The share of the regular price that is margin, for each product that ``costs`` leaves out.
        It too replaces the sales' own costs.
    min_depth : float
        The least discount that counts as a promotion without a feature or a display.
    min_reach : float
        The least share of a product's usual sales whose markets must take part in an event.
    split : bool
        Also start a new event when the discount moves by ten points, or a feature or a display
        starts or stops.
    level : float
        The intervals' coverage.

    Returns
    -------
    PromotionReview
        Without costs it has no net margin, but says at what margin each event breaks even.

    Raises
    ------
    DataError
        If the history has no promotions.
    SpecificationError
        If the model cannot say what would have sold without them.

    Examples
    --------
    >>> sales = ec.datasets.simulate_retailer(products=20, markets=6, periods=80).sales
    >>> review = ec.review_promotions(ec.AssortmentModel(sales).fit(), fees={"display": 20})
    >>> bool(review.total["incremental_units"] > review.total["later_units"] > 0)
    True
    >>> review.by("support")["support"].tolist()
    ['display', 'feature', 'feature_display', 'none']
    """
    forecaster, level = forecaster_of(fit), check_level(level)
    if not 0 < check_amount("min_depth", min_depth) < 1:
        raise SpecificationError(f"min_depth is a share, such as 0.05 for 5% off, not {min_depth}.")
    if check_amount("min_reach", min_reach) > 1:
        raise SpecificationError(f"min_reach is a share from 0 to 1, not {min_reach}.")
    past = attribution_of(forecaster)
    grid, reader = past.grid, forecaster.reader
    unit_costs = Costs.of(costs, margin, grid, reader)
    totals = Totals.of(past, unit_costs, min_depth, min_reach)
    if not totals.promoted.any():
        raise DataError(_why_no_events(totals, min_depth, min_reach))
    paid, fee_notes = fees_by_period(fees, totals.support, grid, reader)

    ledger = Ledger.of(past, totals, totals.events(split), paid)
    used = elasticity_drivers(["price", *SUPPORT])
    evidence = evidence_of(forecaster, grid, used.__contains__).iloc[ledger.owners]
    # A product that was never discounted needs no estimate of what a discount does.
    deepest = ledger.labels["depth"].groupby(ledger.owners).transform("max").to_numpy()
    evidence = evidence.mask((evidence == "none") & (deepest < min_depth))
    notes = [
        *trust_notes(forecaster, evidence),
        *_cost_notes(forecaster, grid, totals, ledger),
        *unit_costs.notes,
        *fee_notes,
        *_fee_notes(fees, paid[~totals.promoted], ledger),
        *(f"{_UNESTIMATED[name]}. Margins count it as nothing." for name in past.unestimated),
        *_event_notes(grid, totals, ledger),
        *past.notes,
    ]
    return PromotionReview(forecaster, grid, ledger, evidence, level, notes)


def _why_no_events(totals: Totals, min_depth: float, min_reach: float) -> str:
    if totals.reach.any():
        return (
            f"No promotion reached markets with {min_reach:.0%} of a product's usual sales. Pass "
            "min_reach=0 to review those of single markets."
        )
    return (
        f"The history has no promotions: no price is {min_depth:.0%} or more below the regular "
        "one, and there is no feature or display. If the cuts were smaller, lower min_depth=; if "
        "they lasted for months, fit sales that have a regular price."
    )


def _cost_notes(fit: Forecaster, grid: Grid, totals: Totals, ledger: Ledger) -> list[str]:
    unknown, remedy = np.isnan(totals.cost.sum(axis=1)), "Pass costs= or margin="
    if (unknown | ~totals.usual.any(axis=1)).all():
        return [
            "The costs are unknown, so there is no net margin. An event paid if the margin at "
            f"regular prices is above its break_even_margin. {remedy} for more."
        ]
    notes = []
    if unknown.any():
        named = listing(map(fit.label, grid.products["product"][unknown]))
        notes.append(
            f"The costs of {named} are unknown. Their events have no net margin, and are left out "
            f"of its sums. What they lost to others is valued at the average margin. {remedy}."
        )
    # Each event's first period is set against the one before it.
    opens = totals.promoted & ~delayed(totals.promoted, 1) & (delayed(totals.cost, 1) > 0)
    now, before = (
        np.nansum((totals.usual * cost)[opens]) for cost in (totals.cost, delayed(totals.cost, 1))
    )
    if now < (1 - _CHEAPER) * before:
        notes.append(
            f"Costs fall by {1 - now / before:.0%} as events start. The baselines are valued at "
            "those costs too. If suppliers gave the cuts only for promoting, the events did better."
        )
    return notes


def _fee_notes(fees: Amounts, stray: Floats, ledger: Ledger) -> Iterator[str]:
    if fees is None and (ledger.labels["support"] != "none").any():
        yield "Features and displays were taken to be free. Pass fees= if they are not."
    if stray.any() and not isinstance(fees, Mapping | pd.Series):
        yield f"Fees of {stray.sum():,.2f} fall in no event of their product, and are left out."


def _event_notes(grid: Grid, totals: Totals, ledger: Ledger) -> Iterator[str]:
    """Say where runs of promoted periods are a poor description of this history."""
    if (offers := totals.events(split=True).max() + 1) > _MIXED * len(ledger.owners):
        yield (
            f"Promotions often run into each other here, so the events hold {offers:,} different "
            "offers. Pass split=True to review them apart."
        )
    gained, scattered = (ledger.parts[name].sum() for name in ("events", "scattered"))
    if scattered > _MUCH_SCATTERED * (gained + scattered) > 0:
        yield (
            f"Of all the extra units, {scattered / (gained + scattered):.0%} came from promotions "
            "too small to be events. Lower min_reach= or min_depth= to review them too."
        )
    few = _FEW_SALES * grid.products["unit"].to_numpy()[ledger.owners]
    thin = (ledger.amounts["units"] < few) & (ledger.labels["support"] == "none")
    if thin.mean() > _MANY_THIN:
        yield (
            f"In {counted(thin.sum(), 'event')}, the only sign of a promotion is a low price on "
            f"fewer than {_FEW_SALES} sales. Check that those are not single customers' terms."
        )
