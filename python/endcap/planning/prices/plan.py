"""The result of `optimize_prices`."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.errors import counted, listing
from endcap.planning.goals import Gain
from endcap.planning.outcome import Outcome
from endcap.planning.prices.market import Market
from endcap.planning.prices.problem import Problem, Solution
from endcap.planning.prices.solvers import SLACK
from endcap.planning.scenarios import DRAWS, measured, outcome_of
from endcap.summary import Summarised, Summary

_SHOWN_PRICES, _SHOWN_RULES = 25, 8
_MANY_ROWS = 25_000  # beyond which half the draws must do, to spare memory
_NO_ORDER = "no price point keeps the packs in order"
_LOSS = "The rules force a loss: today's prices, which break them, would bring more."
_NO_GAIN = (
    "The fit's errors can explain all of this plan's gain, so it is no better a bet than today's "
    "prices. Test before you change them."
)
_NO_EXPERIMENT = (
    "History is not an experiment: randomised price tests have found far weaker responses than "
    "past sales suggest, and the interval does not allow for that. Try the plan in some markets "
    "first; design_test picks them."
)


@dataclass(frozen=True, eq=False, repr=False)
class PricePlan(Summarised):
    """The best prices, and how far to believe them.

    Attributes
    ----------
    prices : DataFrame
        By product, and by zone if there are zones: ``today``, ``price``, the ``change`` as a share,
        ``cost``, ``role``, the ``reason`` where a price had to be held, the ``bound`` that stopped
        it (``lower`` or ``upper``), today's ``revenue`` in a period, and any ``family``.
    gain : Gain
        What the plan should add to the objective in a period, with the ``optimism`` taken off:
        ``estimate``, ``lower``, ``upper``, and the ``chance`` that it beats today's.
    binding : list of str
        The constraints that hold the plan back.
    outcome : Outcome
        Volume, revenue and margin in a period, once sales have settled, as the fit predicts them.
    optimism : float
        By how much the fit overstates the gain, because the prices were tuned to its errors and,
        in `AssortmentModel`, because elasticities are unlikely to stay constant as prices move.
    price_index : float
        The portfolio's prices as a multiple of today's, weighted by today's revenue.
    warning : str
        Empty, unless most prices sit on their bounds or there is no gain to expect.
    """

    objective: str
    prices: pd.DataFrame
    gain: Gain
    binding: list[str]
    outcome: Outcome
    level: float
    notes: list[str]
    optimism: float = 0.0
    price_index: float = np.nan
    warning: str = ""

    def summary(self) -> Summary:
        """Show the prices and the gain, as text or in a notebook."""
        table, heading = self.prices.drop(columns="name", errors="ignore"), "Prices"
        up, down = ((sign * table["change"] > SLACK).sum() for sign in (1, -1))
        facts = {"Objective": f"{self.objective} per period", **self.gain.facts(self.level)}
        if self.optimism:
            facts["Taken off"] = (
                f"{self.optimism:,.2f}, by which the fit flatters its own best plan"
            )
        facts["Prices"] = f"{up:,} up, {down:,} down, {len(table) - up - down:,} unchanged"
        facts["Price index"] = f"{self.price_index:.3f} times today's"
        if len(table) > _SHOWN_PRICES:
            weights = (table["change"] * table["revenue"]).abs().to_numpy()
            table = table.iloc[
                np.argsort(-weights, kind="stable")[: min(up + down, _SHOWN_PRICES) or None]
            ].head(_SHOWN_PRICES)
            heading = f"The moves that weigh most, {len(table)} of {len(self.prices):,} prices"
        table = table.drop(columns=["revenue", "family"], errors="ignore")
        table = table.loc[:, (table != "").any()]
        notes = [f"Binding: {name}." for name in self.binding[:_SHOWN_RULES]]
        if len(self.binding) > _SHOWN_RULES:  # The bounds come first, and the table has them.
            notes = [f"Binding: {listing(self.binding[::-1], 3)}."]
        warning = " ".join(filter(None, [self.outcome._warning, self.warning]))
        tables = {heading: table, "All the products": self.outcome.total}
        return Summary(
            "Price plan", facts, tables, [*notes, *self.notes], warning, self.outcome._names
        )


def describe(
    problem: Problem,
    solution: Solution,
    objective: str,
    columns: dict[str, np.ndarray],
    level: float,
    notes: list[str],
) -> PricePlan:
    """Predict a solution's outcome and put it in words. ``columns`` are more for its table."""
    market, search, prices = problem.market, solution.search, solution.prices
    outcome = _outcome(market, prices, level)
    gains = outcome._gain(objective, list(dict.fromkeys(market.products[problem.portfolio])))
    excess = np.full(len(gains), solution.optimism() if gains.any() else 0.0)
    # The charge for the curve's shape is itself in doubt, from nothing to twice as much.
    shapes = np.append(1, np.linspace(0, 2, len(gains) - 1))
    excess += shapes * search.doubt.of_shape(prices / market.today).sum()

    # A price at its last price point is held back by the bound beyond.
    binding = [*search.rules.binding(prices), *search.rules.binding(solution.unrounded)]
    if search.volume_slack(solution.unrounded) < 10 * SLACK:
        floor = problem.least_volume / market.units[problem.portfolio].sum()
        binding.append(f"volume at least {floor:.0%} of today's")
    if (solution.free != problem.chosen).any():
        binding.append(f"at most {counted(problem.max_moves or 0, 'move')}")
    settings = search.levers.settings(solution.unrounded)
    low, high = (
        search.levers.by_item(abs(settings / end - 1) < 10 * SLACK) for end in search.range
    )

    table = {"today": market.today, "price": prices, "change": prices / market.today - 1}
    table |= columns | {"bound": np.select([high, low], ["upper", "lower"], "")}
    frame = pd.DataFrame(table | {"revenue": market.revenue}, market.index)
    if (stayed := solution.free & ~search.levers.chosen).any():
        frame.loc[stayed, ["role", "reason"]] = "held", _NO_ORDER
        notes = [*notes, f"Held {listing(dict.fromkeys(market.products[stayed]))}: {_NO_ORDER}."]
    if dearer := dict.fromkeys(market.products[solution.out_of_order[1]]):
        notes = [
            *notes,
            f"The other rules make {listing(dearer)} dearer per unit than a smaller "
            "pack in some market.",
        ]
    responding = (frame["role"] == "responds").any()
    warnings = [
        _on_bounds(int(high.sum()), int((low & ~high).sum()), int(search.levers.chosen.sum())),
        _LOSS * bool(gains[0] < 0 and not responding),
        _NO_GAIN * bool(0 < gains[0] <= excess[0]),
    ]
    return PricePlan(
        objective,
        market.fit.flagged(frame),
        Gain.of(gains - excess, level),
        list(dict.fromkeys(binding)),
        outcome,
        level,
        [*notes, *outcome.notes, _NO_EXPERIMENT],
        float(excess[0]),
        float(problem.index_weights @ (prices / market.today)),
        " ".join(filter(None, warnings)),
    )


def _outcome(market: Market, prices: Floats, level: float) -> Outcome:
    baseline, scenario = market.rows, market.plan(prices)
    draws = DRAWS // 2 if len(baseline) > _MANY_ROWS else DRAWS
    before, after = (
        market.demand.units(p["price"].to_numpy(), draws) for p in (baseline, scenario)
    )
    if (before == before[0]).all():
        before = before[:1]
    found = measured(baseline, before), measured(scenario, after)
    return outcome_of(market.fit, baseline, scenario, *found, level)


def _on_bounds(highest: int, lowest: int, free: int) -> str:
    if 2 * (highest + lowest) <= free:
        return ""
    warning = (
        f"This plan mostly sits on its bounds: of {counted(free, 'price')} free to move, "
        f"{highest:,} went to the highest allowed and {lowest:,} to the lowest. So the bounds set "
        "those prices, and the fit gave only the direction."
    )
    if 2 * highest > free and 4 * lowest < highest:
        warning += (
            " The fit does not see shoppers who leave a dearer store; price_index=1 keeps today's "
            "price level."
        )
    return warning
