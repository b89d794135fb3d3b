"""``endcap batch``."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

import endcap as ec
from endcap.cli.console import (
    BAD_INPUT,
    Folder,
    Seed,
    check_folder,
    finish,
    option,
    pairs,
    plain_messages,
)
from endcap.cli.models import CLASSES, VAR_PRODUCTS, Model
from endcap.cli.reading import Reading, SalesFile, remedies_as_flags


def batch(
    file: SalesFile,
    *,
    model: Annotated[Model, option("The model to fit.")],
    out: Folder,
    by: Annotated[
        list[str] | None, option("Group by this; category by default. Repeatable.")
    ] = None,
    setting: Annotated[
        list[str] | None, typer.Option("--set", help="A model's option, as in lags=1. Repeatable.")
    ] = None,
    trips: Annotated[Path | None, option("For household-store.", metavar="FILE")] = None,
    workers: Annotated[int | None, option("Local processes; one a core by default.", min=1)] = None,
    scheduler: Annotated[
        str | None, option("Run on this Dask scheduler.", metavar="ADDRESS")
    ] = None,
    seed: Seed = 0,
    reading: Reading,
) -> None:
    """Fit a model to each category or market. Run it again to resume."""
    with plain_messages(), remedies_as_flags():
        check_folder(out)
        options = {
            name: _value(text)
            for name, text in pairs("--set", setting, "lags=1", first=True).items()
        }
        source: Path | ec.SalesPanel = file
        keywords = reading.keywords()
        if reading.regions is not None:
            source, keywords = ec.read_sales(file, **keywords).aggregate(by=reading.regions), {}
        found = ec.fit_many(
            source,
            CLASSES[model],
            out=out,
            by=by or "category",
            options=options | ({} if trips is None else {"trips": reading.trips(trips)}),
            fit_options={"seed": seed},
            top=reading.top or (VAR_PRODUCTS if model == Model.VAR else None),
            reading=keywords,
            workers=workers,
            scheduler=scheduler,
        )
        typer.echo(found)
        settled = bool(len(found.failed) or found.status["converged"].all())
        finish(out, ["elasticities.csv", "status.csv", "models"], settled)
        if len(found.failed):
            raise typer.Exit(BAD_INPUT)


def _value(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        return text
