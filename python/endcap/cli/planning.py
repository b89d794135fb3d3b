"""``endcap predict``, ``simulate`` and ``optimize``: questions to a saved model."""

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import endcap as ec
from endcap.cli.console import Level, TableFile, check_table, deliver, option, pairs, plain_messages
from endcap.cli.plan_reading import NewSales, PlanReading, advice_as_flags
from endcap.core.conventions import named
from endcap.core.forecaster import forecaster_of
from endcap.planning.change_tables import as_records

Saved = Annotated[Path, typer.Argument(help="A saved model.", metavar="MODEL")]


class Objective(StrEnum):
    """What ``--objective`` names."""

    MARGIN = "margin"
    REVENUE = "revenue"


def predict(
    model: Saved,
    plan: Annotated[Path, typer.Argument(help="A sales table without units.", metavar="PLAN")],
    *,
    out: TableFile = None,
    newer: NewSales,
    reading: PlanReading,
    level: Level = 0.95,
) -> None:
    """Predict the sales that go with a plan."""
    with plain_messages(), advice_as_flags():
        check_table(out)
        fit = ec.load(model)
        if newer.sales is not None:
            forecaster_of(fit)  # It refuses a fit that cannot be rolled forward.
            with advice_as_flags("--sales-column"):
                fit = fit.update(newer.sales, **newer.keywords(reading))
        rows = fit.read_plan(plan, **reading.keywords(plan, alone=newer.sales is None))
        table = fit.predict(rows, level)
        shown = table.to_string(
            index=False, float_format="{:.1f}".format, max_rows=20 if out else None
        )
        deliver(shown, {"predictions": table}, out, fit.converged)


def simulate(
    model: Saved,
    changes: Annotated[Path, typer.Argument(help="A table, a change a row.", metavar="CHANGES")],
    *,
    out: TableFile = None,
    baseline: Annotated[Path | None, option("The plan to change; today's by default.")] = None,
    baseline_column: Annotated[
        list[str] | None, option("As --column, for the baseline.", "Reading")
    ] = None,
    periods: Annotated[int, option("How many periods the changes last.", min=1)] = 1,
    reading: PlanReading,
    level: Level = 0.95,
) -> None:
    """Show what some changes do to volume, revenue and margin."""
    with plain_messages(), advice_as_flags():
        check_table(out)
        forecaster = forecaster_of(fit := ec.load(model))
        options = reading.keywords(changes, alone=baseline is None)
        wanted = as_records(changes, forecaster.reader, **options)
        plan = None
        if baseline is not None:
            with advice_as_flags("--baseline-column"):
                options = replace(reading, column=baseline_column).keywords(baseline)
                plan = fit.read_plan(baseline, **options)
        outcome = fit.simulate(wanted, baseline=plan, periods=periods, level=level)
        drivers = named(outcome.drivers, forecaster.names)
        parts = {"total": outcome.total, "sources": outcome.sources, "drivers": drivers}
        tables = {"products": outcome.products} | {n: t.reset_index() for n, t in parts.items()}
        deliver(outcome, tables, out, fit.converged)


def optimize(
    model: Saved,
    *,
    out: TableFile = None,
    objective: Annotated[Objective, option("What to maximise.")] = Objective.MARGIN,
    product: Annotated[list[str] | None, option("Price this product. Repeatable.")] = None,
    market: Annotated[list[str] | None, option("In this market. Repeatable.")] = None,
    cost: Annotated[list[str] | None, option("As in A=1.20. Repeatable.", "Costs")] = None,
    implied_costs: Annotated[bool, option("Infer them; logit models only.", "Costs")] = False,
    bounds: Annotated[list[str] | None, option("As in A=1.99:2.99. Repeatable.", "Rules")] = None,
    max_change: Annotated[float | None, option("As a share of today's price.", "Rules")] = None,
    gap: Annotated[
        list[str] | None, option("A,B=0.2:0.5 keeps A that much dearer. Repeatable.", "Rules")
    ] = None,
    volume_floor: Annotated[float | None, option("As a multiple of today's.", "Rules")] = None,
    ending: Annotated[list[str] | None, option("As in 9 or 99. Repeatable.", "Rules")] = None,
    uniform: Annotated[bool, option("One price in all markets.", "Rules")] = False,
    rivals_respond: Annotated[bool, option("Let rivals answer; logit models only.")] = False,
    hold_suspects: Annotated[bool, option("Keep prices whose elasticity is suspect.")] = True,
    level: Level = 0.95,
) -> None:
    """Find the prices that bring the most margin or revenue."""
    with plain_messages():
        check_table(out)
        if cost and implied_costs:
            raise ec.SpecificationError("Pass --cost or --implied-costs, not both.")
        costs = {name: _number("--cost", v) for name, v in pairs("--cost", cost, "A=1.20").items()}
        gaps: list[Any] = [
            (*names.split(",", 1), *_range("--gap", limits))
            for names, limits in pairs("--gap", gap, "A,B=0.2:0.5").items()
        ]
        ranges = pairs("--bounds", bounds, "A=1.99:2.99")
        fit = ec.load(model)
        plan = ec.optimize_prices(
            fit,
            objective=objective.value,
            products=product,
            markets=market,
            costs="implied" if implied_costs else costs,
            bounds={name: _range("--bounds", limits) for name, limits in ranges.items()},
            max_change=max_change,
            gaps=gaps,
            volume_floor=volume_floor,
            endings=ending,
            uniform=uniform,
            rivals="respond" if rivals_respond else "hold",
            hold_suspects=hold_suspects,
            level=level,
        )
        tables = {
            "prices": plan.prices.reset_index(),
            "markets": plan.outcome.plan.filter(["market", "product", "name", "price"]),
            "outcome": plan.outcome.products,
        }
        deliver(plan, tables, out, fit.converged)


def _number(flag: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ec.SpecificationError(f"{flag} needs a number, not {text!r}.") from None


def _range(flag: str, text: str) -> tuple[float | None, float | None]:
    low, colon, high = text.partition(":")
    if not colon:
        raise ec.SpecificationError(f"{flag} takes least:most, with either left out, not {text!r}.")
    return _number(flag, low) if low else None, _number(flag, high) if high else None
