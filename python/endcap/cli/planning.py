"""``endcap predict``, ``simulate`` and ``optimize``: questions to a saved model."""

import re
import warnings
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import endcap as ec
from endcap.cli.console import (
    Level,
    TableFile,
    amounts,
    check_table,
    deliver,
    number,
    option,
    pairs,
    plain_messages,
)
from endcap.cli.plan_reading import NewSales, PlanReading, advice_as_flags
from endcap.cli.remedies import errors_reworded
from endcap.core.conventions import named
from endcap.core.forecaster import Forecaster, forecaster_of
from endcap.errors import listing, users_level
from endcap.planning.change_tables import as_records

Saved = Annotated[Path, typer.Argument(help="A saved model.", metavar="MODEL")]

# The advice of `optimize_prices`, as it is typed here.
_FLAGS = {
    r"costs=\{'([^']*)': \.\.\.\}": r"--cost '\1=COST' or --costs FILE",
    r"objective='revenue'": "--objective revenue",
    r"rivals='hold'": "--no-rivals-respond",
    r"hold_uncosted=True": "--hold-uncosted",
    r"families=None": "--no-families",
    r", or pass owners": "",
    r"give each market's zone": "give each market's with --zone MARKET=ZONE",
    r"Give each market's zone": "Give each market's with --zone MARKET=ZONE",
    r"\b(margin|price_index|max_moves)=": r"--\1 ",
    r"^(margin|caution|price_index|max_moves|max_change|volume_floor) (?=must|is)": r"--\1 ",
    r"\(max_change\)": "(--max-change)",
    r"(--\w+)_": r"\1-",
    r"\bdesign_test\b": "endcap design-test",
}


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
    costs: Annotated[
        Path | None, option("A table of product and cost.", "Costs", metavar="FILE")
    ] = None,
    margin: Annotated[float | None, option("Assume this share of the price.", "Costs")] = None,
    hold_uncosted: Annotated[
        bool, option("Keep prices with a missing or odd cost.", "Costs")
    ] = False,
    implied_costs: Annotated[bool, option("Infer them; logit models only.", "Costs")] = False,
    bounds: Annotated[list[str] | None, option("As in A=1.99:2.99. Repeatable.", "Rules")] = None,
    max_change: Annotated[float | None, option("As a share of today's price.", "Rules")] = None,
    gap: Annotated[
        list[str] | None, option("A,B=0.2:0.5 keeps A that much dearer. Repeatable.", "Rules")
    ] = None,
    volume_floor: Annotated[float | None, option("As a multiple of today's.", "Rules")] = None,
    ending: Annotated[list[str] | None, option("As in 9 or 99. Repeatable.", "Rules")] = None,
    uniform: Annotated[bool, option("One price in a zone's markets.", "Rules")] = False,
    price_index: Annotated[
        float | None, option("A cap, as a multiple of today's.", "Rules")
    ] = None,
    max_moves: Annotated[int | None, option("The most prices to change.", "Rules")] = None,
    pack_order: Annotated[bool, option("Keep bigger packs no dearer per unit.", "Rules")] = True,
    zones: Annotated[
        str | None, option("The column that has them.", "Groups", metavar="COLUMN")
    ] = None,
    zone: Annotated[list[str] | None, option("As in MARKET=north. Repeatable.", "Groups")] = None,
    families: Annotated[bool, option("Move the fit's price families together.", "Groups")] = True,
    family: Annotated[
        list[str] | None, option("As in A=colas, in place of the fit's. Repeatable.", "Groups")
    ] = None,
    caution: Annotated[float | None, option("Standard errors to charge each move.")] = None,
    rivals_respond: Annotated[bool, option("Let rivals answer; logit models only.")] = False,
    hold_suspects: Annotated[bool, option("Keep prices whose elasticity is suspect.")] = True,
    level: Level = 0.95,
) -> None:
    """Find the prices that bring the most margin or revenue."""
    with plain_messages(), errors_reworded(_as_flags):
        check_table(out)
        for flags, clash in {
            "--cost or --implied-costs": implied_costs and cost,
            "--costs or --implied-costs": implied_costs and costs,
            "--zones or --zone": zones and zone,
            "--family or --no-families": family and not families,
        }.items():
            if clash:
                raise ec.SpecificationError(f"Pass {flags}, not both.")
        given = amounts("--cost", cost, "A=1.20")
        gaps: list[Any] = [
            (*names.split(",", 1), *_range("--gap", limits))
            for names, limits in pairs("--gap", gap, "A,B=0.2:0.5").items()
        ]
        ranges = pairs("--bounds", bounds, "A=1.99:2.99")
        fit = ec.load(model)
        if costs is not None:
            given = _listed_costs(costs, forecaster_of(fit)) | given
        plan = ec.optimize_prices(
            fit,
            objective=objective.value,
            products=product,
            markets=market,
            costs="implied" if implied_costs else given,
            bounds={name: _range("--bounds", limits) for name, limits in ranges.items()},
            max_change=max_change,
            gaps=gaps,
            volume_floor=volume_floor,
            endings=ending,
            uniform=uniform,
            rivals="respond" if rivals_respond else "hold",
            hold_suspects=hold_suspects,
            level=level,
            price_index=price_index,
            zones=pairs("--zone", zone, "MARKET=north") or zones,
            families=pairs("--family", family, "A=colas") or ("auto" if families else None),
            max_moves=max_moves,
            pack_order=pack_order,
            caution=caution,
            margin=margin,
            hold_uncosted=hold_uncosted,
        )
        plan = replace(
            plan,
            notes=list(map(_as_flags, plan.notes)),
            binding=list(map(_as_flags, plan.binding)),
            warning=_as_flags(plan.warning),
        )
        tables = {
            "prices": plan.prices.reset_index(),
            "markets": plan.outcome.plan.filter(["market", "product", "name", "price"]),
            "outcome": plan.outcome.products,
        }
        deliver(plan, tables, out, fit.converged)


def _listed_costs(file: Path, fit: Forecaster) -> dict[str, float]:
    """Read a table of costs, which may list more products than are on sale."""
    records, found = as_records(file, fit.reader), dict[str, float]()
    for record in records:
        if "cost" in record:
            for product in record.get("product", ()):
                value = number(f"The cost of {product} in {file}", record["cost"])
                if found.setdefault(str(product), value) != value:
                    raise ec.DataError(f"{file} gives {product} several costs. Keep one of them.")
    on_sale = set(fit.today.pick("product", None))
    if on_sale.isdisjoint(found):
        raise ec.DataError(
            f"{file} has no cost of a product on sale, such as {listing(sorted(on_sale), 3)}. "
            "Head its columns product and cost, and use the sales' codes."
        )
    if others := [product for product in found if product not in on_sale]:
        warnings.warn(
            f"Left out the costs of {listing(others)}, not on sale.", stacklevel=users_level()
        )
    return {product: cost for product, cost in found.items() if product in on_sale}


def _as_flags(message: str) -> str:
    for pattern, flag in _FLAGS.items():
        message = re.sub(pattern, flag, message)
    return message


def _range(flag: str, text: str) -> tuple[float | None, float | None]:
    low, colon, high = text.partition(":")
    if not colon:
        raise ec.SpecificationError(f"{flag} takes least:most, with either left out, not {text!r}.")
    return number(flag, low) if low else None, number(flag, high) if high else None
