"""``endcap plan-promotions``: a calendar of promotions from a saved model."""

from enum import StrEnum
from typing import Annotated

import endcap as ec
from endcap.cli.console import (
    Level,
    TableFile,
    amounts,
    check_table,
    deliver,
    option,
    plain_messages,
)
from endcap.cli.planning import Saved
from endcap.cli.remedies import errors_reworded

# The library's advice, and how it is typed here.
_AS_FLAGS = {
    "Pass fees if": "Pass --fee if",
    "Pass at_once": "Pass --at-once",
    "margin is a share": "--margin is a share",
    "depths are shares": "--depth takes shares",
    "choose objective='revenue'": "--objective revenue",
    "margin=0.3": "--margin 0.3",
    "costs={": "--cost ",
    ": ...}": "=COST",
}


class Objective(StrEnum):
    """What ``--objective`` names."""

    MARGIN = "margin"
    REVENUE = "revenue"
    UNITS = "units"


def plan_promotions(
    model: Saved,
    *,
    out: TableFile = None,
    horizon: Annotated[int, option("How many periods to plan.", min=1)] = 13,
    objective: Annotated[Objective, option("What to maximise.")] = Objective.MARGIN,
    category: Annotated[str | None, option("Plan this category alone.")] = None,
    product: Annotated[list[str] | None, option("Promote this product. Repeatable.")] = None,
    market: Annotated[list[str] | None, option("In this market. Repeatable.")] = None,
    depth: Annotated[
        list[float] | None, option("A cut to try; 0.1, 0.2 and 0.3 by default. Repeatable.")
    ] = None,
    support: Annotated[
        list[str] | None, option("none, display, feature or feature_display. Repeatable.")
    ] = None,
    cost: Annotated[list[str] | None, option("As in A=1.20. Repeatable.", "Costs")] = None,
    margin: Annotated[
        float | None, option("As a share of today's price, for any other product.", "Costs")
    ] = None,
    fee: Annotated[
        list[str] | None, option("As in display=500, a product and period. Repeatable.", "Costs")
    ] = None,
    budget: Annotated[float | None, option("For discounts and fees.", "Rules", min=0)] = None,
    spacing: Annotated[
        int, option("The fewest periods from a product's promotion to its next.", "Rules", min=1)
    ] = 4,
    at_once: Annotated[
        int | None, option("The most products on promotion in a period.", "Rules", min=1)
    ] = None,
    hold_suspects: Annotated[bool, option("Leave out offers whose effects are suspect.")] = True,
    level: Level = 0.95,
) -> None:
    """Choose which products to promote when, how deep and with what support."""
    with plain_messages():
        check_table(out)
        costs, fees = amounts("--cost", cost, "A=1.20"), amounts("--fee", fee, "display=500")
        fit = ec.load(model)
        with errors_reworded(_as_flags):
            plan = ec.plan_promotions(
                fit,
                horizon=horizon,
                objective=objective.value,
                products=product,
                category=category,
                markets=market,
                costs=costs,
                margin=margin,
                depths=depth or (0.1, 0.2, 0.3),
                supports=support,
                fees=fees,
                budget=budget,
                spacing=spacing,
                at_once=at_once,
                hold_suspects=hold_suspects,
                level=level,
            )
        plan.notes[:] = map(_as_flags, plan.notes)
        tables = {"promotions": plan.promotions}
        if out:
            tables |= {"outcome": plan.outcome.products, "plan": plan.outcome.plan}
        deliver(plan, tables, out, fit.converged)


def _as_flags(message: str) -> str:
    for advice, flag in _AS_FLAGS.items():
        message = message.replace(advice, flag)
    return message
