"""`optimize_prices`."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.core.forecaster import Plannable, forecaster_of
from endcap.core.today import Labels, resolve
from endcap.errors import SpecificationError, check_choice, listing
from endcap.inference.intervals import check_level
from endcap.planning.caution import UNGRADED, unfit_prices
from endcap.planning.goals import Gain, check_amount, with_costs
from endcap.planning.prices.competition import SETTLED, first_order_costs, owners_of, rivals_answer
from endcap.planning.prices.market import Market
from endcap.planning.prices.plan import PricePlan
from endcap.planning.prices.rules import SLACK, Gap, Limits, Rules, price_points
from endcap.planning.prices.search import OBJECTIVES, Search
from endcap.planning.scenarios import compare

_MOST_ROUNDS = 30


def optimize_prices(
    fit: Plannable,
    *,
    objective: Literal["margin", "revenue"] = "margin",
    products: Labels | None = None,
    markets: Labels | None = None,
    costs: Mapping[str, float] | Literal["implied"] | None = None,
    bounds: Mapping[str, Limits] | None = None,
    max_change: float | None = None,
    gaps: Sequence[Gap] = (),
    volume_floor: float | None = None,
    endings: Iterable[str | float] | str | float | None = None,
    uniform: bool = False,
    rivals: Literal["hold", "respond"] = "hold",
    owners: Mapping[str, str] | None = None,
    hold_suspects: bool = True,
    level: float = 0.95,
) -> PricePlan:
    """Find the lasting prices that bring a portfolio the most margin or revenue.

    Parameters
    ----------
    fit : Results
        Of any of the scanner models.
    objective : {"margin", "revenue"}
    products, markets : str or sequence of str, optional
        The portfolio, and where it is priced. By default the whole category, everywhere.
    costs : mapping or "implied", optional
        Per unit, in place of the data's. ``"implied"`` takes them from `implied_costs`.
    bounds : mapping, optional
        Each product's ``(lowest, highest)`` price. Where it has none, its observed range holds.
    max_change : float, optional
        The most that a price may move, as a share of today's.
    gaps : sequence of tuple
        ``("A", "B", 0.2, None)`` keeps A at least 0.20 dearer than B, and at most any amount.
    volume_floor : float, optional
        The least volume of the portfolio, as a multiple of today's.
    endings : sequence, optional
        The last digits that prices may have in cents: ``["9"]``, ``[0.49, 0.99]``. Implies
        ``uniform``.
    uniform : bool
        Charge one price in all the markets, rather than keep their differences.
    rivals : {"hold", "respond"}
        Whether the other products keep their prices, or answer as in Bertrand competition at
        their implied costs. That needs a logit model.
    owners : mapping, optional
        As for `implied_costs`.
    hold_suspects : bool
        Keep today's price for each product whose elasticity the fit grades ``suspect``. A price
        without an estimate is always kept.
    level : float
        The coverage of the gain's interval.

    Raises
    ------
    SpecificationError
        If no prices meet the constraints. It names those that conflict.

    Examples
    --------
    >>> fit = ec.SalesVAR(ec.datasets.simulate_stores(markets=5).sales).fit(draws=100)
    >>> plan = ec.optimize_prices(fit, costs={"A": 1.5, "B": 2, "C": 2}, max_change=0.05)
    >>> plan.gain.estimate > 0
    True
    """
    check_choice("objective", objective, OBJECTIVES)
    check_choice("rivals", rivals, ("hold", "respond"))
    market = Market(forecaster_of(fit), markets)
    today, level, notes = market.fit.today, check_level(level), []
    portfolio = market.products if products is None else today.pick("product", products)
    if absent := sorted(set(portfolio) - set(market.products)):
        raise SpecificationError(f"Those markets do not sell {listing(absent)}.")
    unfit = unfit_prices(market.fit, market.driver, hold_suspects)
    ours, movable = np.isin(market.products, portfolio), ~np.isin(market.products, list(unfit))
    chosen, responding = ours & movable, ~ours & movable & (rivals == "respond")
    held = [name for name in market.products if name in unfit]
    held = [name for name in held if name in portfolio or rivals == "respond"]
    notes += _holding_notes(market, {name: unfit[name] for name in held})
    bounds = {
        name: limits
        for name, limits in (bounds or {}).items()
        if resolve(name, "product", market.products) not in held
    }

    wants_implied = isinstance(costs, str) and costs == "implied"
    if wants_implied or rivals == "respond":
        names = owners_of(market, owners)
        implied = first_order_costs(market, market.today, names, np.ones(len(names), bool))
        if (negative := (implied < 0) & (wants_implied | responding)).any():
            notes.append(
                f"The implied costs of {listing(np.array(market.products)[negative])} are "
                "negative: demand is inelastic."
            )
        if shared := sorted(set(names[ours]) & set(names[responding])):
            raise SpecificationError(
                f"{listing(shared)} owns products both in the portfolio and among its rivals. "
                "Add them to the portfolio, or pass owners."
            )
        if (idle := responding & np.isin(names, names[implied < 0])).any():
            responding &= ~idle
            notes.append(
                f"Held the prices of {listing(dict.fromkeys(names[idle]))}, which competition "
                "does not explain."
            )
    given: Any = dict(zip(market.products, implied, strict=True)) if wants_implied else costs
    baseline = with_costs(today, market.baseline, given, portfolio * (objective == "margin"))

    rules = Rules.of(market, chosen, bounds, max_change, gaps)
    market.use(baseline, chosen & (uniform or endings is not None), rules.confines)
    floor = 0.0 if volume_floor is None else check_amount("volume_floor", volume_floor)
    search = Search(
        market, rules, ours, chosen, OBJECTIVES[objective], floor * market.units[ours].sum()
    )
    prices = _best(search, market.today, endings)
    if responding.any():
        for _ in range(_MOST_ROUNDS):
            answered = rivals_answer(market, prices, names, responding, implied)
            prices, previous = _best(search, answered, endings), prices
            if np.allclose(prices, previous, rtol=10 * SETTLED):
                break
        else:
            notes.append(
                "The prices and the rivals' answers did not settle. This is the last round."
            )

    binding = list(np.array(rules.names)[rules.slack(prices) < 10 * SLACK])
    if search.volume_slack(prices) < 10 * SLACK:
        binding.append(f"volume at least {floor:.0%} of today's")
    if endings is not None:  # A price at its last price point is held back by the bound beyond.
        unrounded = search.best(prices)
        binding += list(np.array(rules.names)[rules.slack(unrounded) < 10 * SLACK])
    outcome = compare(market.fit, baseline, market.plan(prices), level, only=market.settled)
    columns = {
        "today": market.today,
        "price": prices,
        "change": prices / market.today - 1,
        "cost": market.mean(baseline["cost"].to_numpy()),
        "role": np.select([chosen, responding], ["optimised", "responds"], "held"),
        "reason": [unfit[name] if name in held else "" for name in market.products],
    }
    table = market.fit.flagged(pd.DataFrame(columns, pd.Index(market.products, name="product")))
    gain = Gain.of(outcome._gain(objective, portfolio), level)
    binding = list(dict.fromkeys(map(str, binding)))
    return PricePlan(objective, table, gain, binding, outcome, level, [*notes, *outcome.notes])


def _holding_notes(market: Market, held: dict[str, str]) -> list[str]:
    notes = [UNGRADED] * (not market.fit.graded)
    if held:
        notes.append(
            f"Held the price of {listing((f'{name} ({why})' for name, why in held.items()), 20)}, "
            "because the fit cannot say what a lasting change would do. A price test can."
        )
    if market.driver == "price" and market.fit.today.behaviour.carryover:
        notes.append(
            "The fit does not tell regular prices from discounts, and a lasting change usually "
            "moves sales less than a discount does."
        )
    return notes


def _best(search: Search, around: Floats, endings: Any) -> Floats:
    prices = search.best(around)
    if endings is None:
        return prices
    rules, points = search.rules, {}
    for j in map(int, np.flatnonzero(search.chosen)):
        points[j] = price_points(endings, rules.lower[j], rules.upper[j])
        if not len(points[j]):
            raise SpecificationError(
                f"No price of {search.market.products[j]} from {rules.lower[j]:.2f} to "
                f"{rules.upper[j]:.2f} has one of those endings. Widen its bounds."
            )
    return search.among(points, prices)
