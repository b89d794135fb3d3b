"""``endcap review`` and ``endcap explain``: what a saved model says of its own history."""

import re
from enum import StrEnum
from pathlib import Path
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

Span = Annotated[tuple[str, str], option("The span's first and last period.", metavar="FIRST LAST")]


class Measure(StrEnum):
    """What ``--measure`` names."""

    UNITS = "units"
    REVENUE = "revenue"


def review(
    model: Saved,
    *,
    out: TableFile = None,
    costs: Annotated[
        Path | None, option("A table of product and cost.", "Costs", metavar="FILE")
    ] = None,
    cost: Annotated[list[str] | None, option("As in A=1.20. Repeatable.", "Costs")] = None,
    margin: Annotated[float | None, option("As a share of the regular price.", "Costs")] = None,
    fees: Annotated[
        Path | None, option("A table of product, period and fee.", "Costs", metavar="FILE")
    ] = None,
    fee: Annotated[
        list[str] | None, option("As in display=500, a product and period. Repeatable.", "Costs")
    ] = None,
    min_depth: Annotated[float, option("The least discount that is a promotion.")] = 0.05,
    min_reach: Annotated[float, option("The least share of sales that makes an event.")] = 0.25,
    split: Annotated[bool, option("End an event when its offer changes.")] = False,
    level: Level = 0.95,
) -> None:
    """Find every past promotion, and say whether it paid."""
    with plain_messages():
        check_table(out)
        given = _amounts("cost", costs, cost, "A=1.20"), _amounts("fee", fees, fee, "display=500")
        fit = ec.load(model)
        with errors_reworded(_as_flags):
            found = ec.review_promotions(
                fit,
                costs=given[0],
                fees=given[1],
                margin=margin,
                min_depth=min_depth,
                min_reach=min_reach,
                split=split,
                level=level,
            )
        found.notes = list(map(_as_flags, found.notes))
        tables = {}
        if out:
            sums = {key: found.by(key) for key in ("product", "brand", "depth", "support")}
            tables = {"events": found.events, **sums, "decomposition": found.decomposition}
        deliver(found, tables, out, fit.converged)


def explain(
    model: Saved,
    *,
    before: Span,
    after: Span,
    measure: Annotated[Measure, option("What to explain.")] = Measure.UNITS,
    out: TableFile = None,
) -> None:
    """Say why sales changed from one span of the history to another."""
    with plain_messages():
        check_table(out)
        fit = ec.load(model)
        found = ec.explain_change(fit, before, after, measure=measure.value)
        deliver(found, {"products": found.products, "total": found.by()}, out, fit.converged)


def _amounts(
    name: str, table: Path | None, values: list[str] | None, example: str
) -> Path | dict[str, float] | None:
    if not values:
        return table
    if table:
        raise ec.SpecificationError(f"Pass --{name}s or --{name}, not both.")
    return amounts(f"--{name}", values, example)


def _as_flags(message: str) -> str:
    def flag(match: re.Match[str]) -> str:
        name = "--fee or --fees" if match[1] == "fees" else f"--{match[1].replace('_', '-')}"
        return f"{name} {match[2]}" if match[2] else name

    message = message.replace("split=True", "--split")
    message = re.sub(r"^(margin|min_depth|min_reach) ", r"\1= ", message)
    return re.sub(r"\b(costs|fees|margin|min_depth|min_reach)=(\d?)", flag, message)
