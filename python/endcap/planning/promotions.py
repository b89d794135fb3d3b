"""`plan_promotions`: which products to promote when, how deep and with what support."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers
from endcap.core.forecaster import Forecaster, Plannable, forecaster_of
from endcap.core.promotion_grid import PromotionGrid
from endcap.core.promotion_response import PredictedResponse
from endcap.core.today import Labels, Today, resolve
from endcap.errors import DataError, SpecificationError, check_choice, check_count, counted, listing
from endcap.inference.intervals import check_level
from endcap.planning.calendars.ledger import Ledger
from endcap.planning.calendars.offers import Offers
from endcap.planning.calendars.optimism import optimism
from endcap.planning.calendars.plan import PromotionPlan
from endcap.planning.calendars.precedents import Precedents
from endcap.planning.calendars.schedule import Limits, Scheduler
from endcap.planning.caution import UNGRADED
from endcap.planning.goals import Gain, check_amount, with_costs
from endcap.planning.scenarios import compare, for_model, with_later_periods

_MOST_SERIES = 2_000  # beyond which the categories without a planned product are left out


def plan_promotions(
    fit: Plannable,
    *,
    horizon: int = 13,
    objective: Literal["margin", "revenue", "units"] = "margin",
    products: Labels | None = None,
    category: str | None = None,
    markets: Labels | None = None,
    costs: Mapping[str, float] | None = None,
    margin: float | None = None,
    depths: Sequence[float] = (0.1, 0.2, 0.3),
    supports: Sequence[str] | None = None,
    fees: Mapping[str, float] | None = None,
    budget: float | None = None,
    spacing: int = 4,
    at_once: int | None = None,
    hold_suspects: bool = True,
    level: float = 0.95,
) -> PromotionPlan:
    """Choose promotions of one period each for the periods after the data.

    Parameters
    ----------
    fit : Results
        Of a model that knows what follows a discount: `AssortmentModel`, `SalesVAR` or
        `HierarchicalECM`.
    horizon : int
        The periods to plan. Effects after them count too.
    objective : {"margin", "revenue", "units"}
        Summed over the portfolio, so that what one product takes from another is no gain.
    products, markets, costs
        As for `optimize_prices`.
    category : str, optional
        Plan this category alone. Its products are then the portfolio, unless ``products`` names
        some of them.
    margin : float, optional
        The share of today's price to assume as the margin of products without a cost.
    depths : sequence of float
        The price cuts to choose from, as shares. One that goes beyond a product's history is
        left out for that product.
    supports : sequence of str, optional
        Any of ``none``, ``display``, ``feature`` and ``feature_display``. By default all that the
        model has estimates for. Each is in the largest share of stores that the product had, or
        for an `AssortmentModel` in all of them.
    fees : mapping, optional
        What each support costs for one product and period, in all the markets together.
        ``feature_display`` costs the sum of its parts, unless it has a fee of its own.
    budget : float, optional
        The most to spend on discounts and fees.
    spacing : int
        The fewest periods from one promotion of a product to its next.
    at_once : int, optional
        The most products on promotion in a period. By default there is no limit, except that an
        `AssortmentModel`'s plan gives no support to more products at once than is usual in its
        history.
    hold_suspects : bool
        Leave out the discounts and the support whose effects the fit doubts.
    level : float
        The coverage of the gain's interval.

    Returns
    -------
    PromotionPlan

    Examples
    --------
    >>> fit = ec.SalesVAR(ec.datasets.simulate_stores(markets=3).sales).fit(draws=100)
    >>> plan = ec.plan_promotions(fit, horizon=4, products="A", costs={"A": 0.8}, budget=900)
    >>> plan.spend <= 900
    True
    """
    model, level = forecaster_of(fit), check_level(level)
    today, behaviour = model.today, model.behaviour
    if not behaviour.carryover or "price" not in behaviour.drivers:
        raise SpecificationError(
            f"This {model.model} has no estimate of what follows a discount. Promotion plans need "
            "an AssortmentModel, a SalesVAR or a HierarchicalECM, fitted to sales with discounts."
        )
    check_choice("objective", objective, ("margin", "revenue", "units"))
    offers = Offers.of(behaviour, depths, supports, fees)
    portfolio, baseline = _scope(today, products, category, markets, horizon)
    baseline = _costed(today, baseline, costs, margin, portfolio * (objective == "margin"))
    limits = Limits(
        np.inf if budget is None else check_amount("budget", budget),
        check_count("spacing", spacing, 1),
        len(portfolio) if at_once is None else check_count("at_once", at_once, 1),
    )

    names = sorted(baseline["product"].unique())
    ours = np.isin(names, portfolio)
    doubts = np.full((len(names), len(offers.depths)), "", object)
    for product in np.flatnonzero(ours & bool(hold_suspects)):
        doubts[product] = offers.doubts(model, names[product])
    trusted = ours[:, None] & (np.arange(len(offers.depths)) > 0) & (doubts == "")
    precedents = Precedents(today, names, offers)
    grid = PromotionGrid(
        for_model(baseline),
        names,
        horizon,
        offers.depths,
        offers.shares(today, names, ours),
        trusted & precedents.shown(baseline),
        _worth(baseline, objective, portfolio),
    )
    response = model.promotion_response(grid) or PredictedResponse(model.expected, grid)
    ledger = Ledger(grid, response, objective, offers.fees)
    singles = ledger.singles()
    calendar, notes = Scheduler(ledger, singles, limits).best(), []
    while at_once is None and (crowded := precedents.overcrowded(calendar)):
        limits = limits._replace(at_once=crowded[0])
        calendar = Scheduler(ledger, singles, limits).best()
        notes = [
            f"A period has at most {counted(crowded[0], 'promotion')}, because the history "
            f"seldom gave more products a {crowded[1]} together. Pass at_once for another limit."
        ]
    calendar, spends, gains = _settled(model, ledger, calendar, limits)

    steps, promoted = np.nonzero(calendar.T)
    chosen = calendar[promoted, steps]
    columns = {
        "period": behaviour.calendar.periods(today.end + steps),
        "product": pd.array(names, "str")[promoted],
        "depth": offers.depths[chosen],
        "promotion": pd.array(offers.levels, "str")[chosen],
        "spend": spends[promoted, steps],
        "gain": gains[promoted, steps],
    }
    table = model.flagged(pd.DataFrame(columns))
    outcome = compare(model, baseline, baseline.assign(**grid.columns(calendar)), level)
    excess = optimism(ledger, singles, limits) if len(table) else 0.0
    values = outcome._gain(objective, portfolio) - ledger.charges[chosen].sum() - excess
    gain = Gain.of(values, level)

    notes += ["No promotion pays for itself within these limits."] * table.empty
    if len(table) and gain.estimate <= 0:
        notes.append("The gain is no more than errors in the estimates would promise. Test first.")
    notes += [UNGRADED] * (not model.graded)
    notes += _left_out(names, offers, doubts, trusted & ~response.known)
    if free := sorted(set(table["promotion"][offers.fees[chosen] == 0]) - {"none"}):
        if not fees:
            notes.append("Features and displays were taken to be free. Pass fees if they are not.")
        elif unpriced := [name for name in free if name not in fees and name != "feature_display"]:
            notes.append(f"There is no fee for {listing(unpriced)}, so it was taken to be free.")
    return PromotionPlan(objective, table, gain, float(spends.sum()), outcome, level, notes, excess)


def _scope(
    today: Today,
    products: Labels | None,
    category: str | None,
    markets: Labels | None,
    horizon: int,
) -> tuple[list[str], pd.DataFrame]:
    """Return the portfolio, and the plan without promotions for it and its rivals."""
    portfolio, listed = today.pick("product", products), today.listed
    if category is not None:
        if "category" not in listed:
            raise DataError("The fitted sales have no categories. Plan without naming one.")
        category = resolve(category, "category", sorted(listed["category"].dropna().unique()))
        members = set(listed["product"][listed["category"] == category])
        if products is not None and (strays := [p for p in portfolio if p not in members]):
            raise DataError(f"The category {category!r} does not have {listing(strays)}.")
        portfolio = [product for product in portfolio if product in members]
    times = today.end + np.arange(check_count("horizon", horizon, 1))
    baseline = with_later_periods(today, today.plan(times, today.pick("market", markets)))
    ours = baseline["product"].isin(portfolio)
    if not ours.any():
        raise DataError(f"Those markets do not sell {listing(portfolio)}. Name others.")
    if "category" in baseline and (category is not None or len(listed) > _MOST_SERIES):
        rivals = baseline["category"].isin(baseline["category"][ours].unique())
        baseline = baseline[rivals].reset_index(drop=True)
    return portfolio, baseline


def _costed(
    today: Today,
    baseline: pd.DataFrame,
    costs: Mapping[str, float] | None,
    margin: float | None,
    needed: list[str],
) -> pd.DataFrame:
    """Give the baseline the user's costs, or else the data's, or else those of a margin."""
    if margin is None:
        return with_costs(today, baseline, costs, needed, "assume margin=0.3, ")
    if check_amount("margin", margin) >= 1:
        raise SpecificationError(f"margin is a share below 1, such as 0.3, not {margin}.")
    baseline = with_costs(today, baseline, costs, [])
    return baseline.assign(cost=baseline["cost"].fillna((1 - margin) * baseline["price"]))


def _worth(baseline: pd.DataFrame, objective: str, portfolio: list[str]) -> Floats:
    """Return what a unit sold in each row adds to the objective."""
    worth = {"margin": baseline["price"] - baseline["cost"], "revenue": baseline["price"]}
    return np.where(baseline["product"].isin(portfolio), worth.get(objective, 1.0), 0.0)


def _settled(
    model: Forecaster, ledger: Ledger, calendar: Integers, limits: Limits
) -> tuple[Integers, Floats, Floats]:
    """Hold a calendar to the model's own predictions; return it, its spends and its gains."""

    def predicted(calendar: Integers) -> Floats:
        return ledger.grid.spread(model.expected(ledger.grid.plan(calendar), 0)[0])

    while True:
        units, gains = predicted(calendar), np.zeros(calendar.shape)
        agrees = np.allclose(ledger.response.units(calendar), units, rtol=1e-5)
        units_of = ledger.response.units if agrees else predicted
        value = ledger.account(calendar, units_of(calendar)).value
        for cell in zip(*np.nonzero(calendar), strict=True):
            without = calendar.copy()
            without[cell] = 0
            gains[cell] = value - ledger.account(without, units_of(without)).value
        spends = ledger.account(calendar, units).spends
        if spends.sum() <= limits.budget:
            return calendar, spends, gains
        calendar = calendar.copy()
        calendar.flat[np.where(spends > 0, gains, np.inf).argmin()] = 0


def _left_out(names: list[str], offers: Offers, doubts: np.ndarray, unseen: Flags) -> list[str]:
    """Say which offers were not considered, and why."""
    notes = []
    if doubted := dict.fromkeys(
        f"{names[j]} ({doubts[j, o]})" for j, o in np.argwhere(doubts != "")
    ):
        notes.append(f"Left out promotions whose effects are suspect: {listing(doubted, 20)}.")
    strange = [
        f"{names[j]} at {offers.describe(unseen[j])}" for j in np.flatnonzero(unseen.any(axis=1))
    ]
    if strange:
        notes.append(f"Left out what the data have never shown: {listing(strange)}.")
    return notes
