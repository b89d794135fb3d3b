"""`plan_promotions`: which products to promote when, how deep and with what support."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product as every
from typing import Literal

import numpy as np
import pandas as pd

from endcap.core.forecaster import Plannable, forecaster_of
from endcap.core.inputs import SUPPORT
from endcap.core.today import Labels
from endcap.data.prepare.promotions import LEVELS
from endcap.errors import SpecificationError, check_choice, check_count, counted, listing
from endcap.estimators.frames import as_names
from endcap.inference.intervals import check_level
from endcap.planning.caution import UNGRADED, elasticity_drivers
from endcap.planning.changes import promotion_as_seen, promotion_levels, support_of
from endcap.planning.goals import Gain, check_amount, with_costs
from endcap.planning.outcome import Outcome
from endcap.planning.scenarios import compare, measures, with_later_periods
from endcap.planning.schedule import Event, Scheduler
from endcap.summary import Summarised, Summary


@dataclass(frozen=True, eq=False, repr=False)
class PromotionPlan(Summarised):
    """A calendar of promotions, and how far to believe it.

    Attributes
    ----------
    promotions : DataFrame
        A row each: ``period``, ``product``, ``depth``, ``promotion``, its ``spend``, and the
        ``gain`` that would be lost without it.
    gain : Gain
        In the objective, over all periods, net of the dip, of cannibalisation and of fees.
    spend : float
        The discounts given on all promoted units, and the fees.
    outcome : Outcome
        Volume, revenue and margin, before fees. Its ``plan`` is one for ``predict``.
    """

    objective: str
    promotions: pd.DataFrame
    gain: Gain
    spend: float
    outcome: Outcome
    level: float
    notes: list[str]

    def summary(self) -> Summary:
        """Show the calendar and the gain, as text or in a notebook."""
        facts = {"Objective": self.objective, **self.gain.facts(self.level)}
        facts["Spend"] = f"{self.spend:,.2f} on {counted(len(self.promotions), 'promotion')}"
        tables = {
            "Promotions": self.promotions.set_index(["period", "product"]),
            "Where their units come from": self.outcome.sources,
        }
        shown = tables if len(self.promotions) else {}
        return Summary("Promotion plan", facts, shown, self.notes, self.outcome._warning)


def plan_promotions(
    fit: Plannable,
    *,
    horizon: int = 13,
    objective: Literal["margin", "revenue", "units"] = "margin",
    products: Labels | None = None,
    markets: Labels | None = None,
    costs: Mapping[str, float] | None = None,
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
        Of a dynamic model: `SalesVAR` or `HierarchicalECM`.
    horizon : int
        The periods to plan. Effects after them count too.
    objective : {"margin", "revenue", "units"}
        Summed over the portfolio, so that what one product takes from another is no gain.
    products, markets, costs
        As for `optimize_prices`.
    depths : sequence of float
        The price cuts to choose from, as shares. One below a product's lowest price is left out.
    supports : sequence of str, optional
        Any of ``none``, ``display``, ``feature`` and ``feature_display``. By default all that the
        model has estimates for. Each is in the largest share of stores that the product had.
    fees : mapping, optional
        What each support costs for one product and period, in all the markets together.
    budget : float, optional
        The most to spend on discounts and fees.
    spacing : int
        The fewest periods from one promotion of a product to its next.
    at_once : int, optional
        The most products on promotion in a period.
    hold_suspects : bool
        Leave out the discounts and the support whose effects the fit doubts.
    level : float
        The coverage of the gain's interval.

    Examples
    --------
    >>> fit = ec.SalesVAR(ec.datasets.simulate_stores(markets=3).sales).fit(draws=100)
    >>> plan = ec.plan_promotions(fit, horizon=4, products="A", costs={"A": 0.8}, budget=900)
    >>> plan.spend <= 900
    True
    """
    model, level = forecaster_of(fit), check_level(level)
    today = model.today
    behaviour = today.behaviour
    if not behaviour.carryover or "price" not in behaviour.drivers:
        raise SpecificationError(
            f"This {model.model} has no estimate of what follows a discount. Promotion plans need "
            "a SalesVAR or a HierarchicalECM, fitted to sales with discounts."
        )
    check_choice("objective", objective, ("margin", "revenue", "units"))
    times = today.end + np.arange(check_count("horizon", horizon, 1))
    portfolio = today.pick("product", products)
    baseline = with_later_periods(today, today.plan(times, today.pick("market", markets)))
    baseline = with_costs(today, baseline, costs, portfolio * (objective == "margin"))
    held = [name for name in SUPPORT if name in behaviour.drivers]
    supports = promotion_levels(behaviour) if supports is None else supports
    levels = as_names(supports)
    for support in levels:
        if held or support != "none":
            support_of(support, behaviour)  # It refuses one that the model lacks.
    most = {name: today.most_support(name) for name in portfolio}
    for name in fees or {}:
        check_choice("A fee's support", name, LEVELS)
    fee_of = {m: check_amount(f"The fee for {m}", (fees or {}).get(m, 0)) for m in levels}
    if any(check_amount("A depth", depth) >= 1 for depth in depths):
        raise SpecificationError(
            f"depths are shares below 1, such as 0.2 for 20% off, not {depths}."
        )

    names, when = baseline["product"].to_numpy(), baseline["time"].to_numpy()
    ours, prices = np.isin(names, portfolio), baseline["price"].to_numpy()

    def planned(events: frozenset[Event]) -> pd.DataFrame:
        columns = {name: baseline[name].to_numpy(float, copy=True) for name in ("price", *held)}
        for event in events:
            rows = (names == event.product) & (when == event.time)
            columns["price"][rows] *= 1 - event.depth
            for name, value in promotion_as_seen(event.promotion, most[event.product]).items():
                columns[name][rows] = value
        return baseline.assign(**columns)

    def assess(events: frozenset[Event]) -> tuple[float, dict[Event, float]]:
        found = measures(model, plan := planned(events), 0)
        discounts = found["units"][0] * (prices - plan["price"].to_numpy())
        spends = {
            e: discounts[(names == e.product) & (when == e.time)].sum() + fee_of[e.promotion]
            for e in events
        }
        return found[objective][0, ours].sum() - charged(events), spends

    def charged(events: frozenset[Event]) -> float:
        return sum(fee_of[event.promotion] for event in events) * (objective == "margin")

    lowest, left_out, offers = today.observed_range("price")["min"], [], []
    doubted: dict[str, None] = {}
    for name, depth, promotion in every(sorted(set(names[ours])), depths, levels):
        used = ["price"] * bool(depth) + [support for support in SUPPORT if support in promotion]
        why = model.why_suspect(name, elasticity_drivers(used, promotion != "none"))
        if used and why and hold_suspects:
            doubted[f"{name} ({why})"] = None
        elif used:
            usual = np.median(prices[names == name])
            try:
                assess(frozenset([Event(times[0], name, depth, promotion)]))
                known = usual * (1 - depth) >= lowest[name] - 1e-9
            except SpecificationError:
                known = False
            offers += [(name, depth, promotion)] * bool(known)
            left_out += [f"{name} at {depth:.0%} off ({promotion})"] * (not known)
    scheduler = Scheduler(
        assess,
        [Event(int(time), *offer) for time in times for offer in offers],
        np.inf if budget is None else check_amount("budget", budget),
        check_count("spacing", spacing, 1),
        len(portfolio) if at_once is None else check_count("at_once", at_once, 1),
    )
    best = scheduler.best()

    value, spends = assess(best)
    table = pd.DataFrame(sorted(best), columns=list(Event._fields))
    table.insert(0, "period", behaviour.calendar.periods(table.pop("time")))
    table["spend"] = [spends[event] for event in sorted(best)]
    table["gain"] = [value - assess(best - {event})[0] for event in sorted(best)]
    outcome = compare(model, baseline, planned(best), level)
    notes = ["No promotion pays for itself within these limits."] * (not best)
    notes += [UNGRADED] * (not model.graded)
    if doubted:
        notes.append(f"Left out promotions whose effects are suspect: {listing(doubted, 20)}.")
    if left_out:
        notes.append(f"Left out what the data have never shown: {listing(left_out)}.")
    if not fees and any(event.promotion != "none" for event in best):
        notes.append("Features and displays were taken to be free. Pass fees if they are not.")
    gain = Gain.of(outcome._gain(objective, portfolio) - charged(best), level)
    spend = float(sum(spends.values()))
    return PromotionPlan(objective, model.flagged(table), gain, spend, outcome, level, notes)
