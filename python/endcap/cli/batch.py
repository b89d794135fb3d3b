"""``endcap batch``."""

from pathlib import Path
from typing import Annotated

import typer

import endcap as ec
from endcap.cli.console import (
    BAD_INPUT,
    Folder,
    Seed,
    check_folder,
    finish,
    option,
    plain_messages,
)
from endcap.cli.models import model_option
from endcap.cli.reading import Reading, SalesFile
from endcap.cli.remedies import remedies_as_flags
from endcap.cli.settings import Settings, split_settings
from endcap.cli.trips import TripOptions
from endcap.core.registry import by_key


def batch(
    file: SalesFile,
    *,
    model: Annotated[str, model_option("The model to fit.")],
    out: Folder,
    by: Annotated[
        list[str] | None, option("Group by this; category by default. Repeatable.")
    ] = None,
    setting: Settings = None,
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
        entry = by_key()[model]
        options, fit_options = split_settings(entry.model, setting)
        visits = TripOptions(trips)
        if entry.needs_trips:
            options = visits.options(visits.read(reading), options)
        else:
            visits.refuse()
        source: Path | ec.SalesPanel = file
        keywords = reading.keywords()
        if reading.regions is not None:
            source, keywords = ec.read_sales(file, **keywords).aggregate(by=reading.regions), {}
        found = ec.fit_many(
            source,
            entry.model,
            out=out,
            by=by or "category",
            options=options,
            fit_options={"seed": seed} | fit_options,
            top=reading.top or entry.most_products,
            reading=keywords,
            workers=workers,
            scheduler=scheduler,
        )
        typer.echo(found)
        settled = bool(len(found.failed) or found.status["converged"].all())
        finish(out, ["elasticities.csv", "status.csv", "models"], settled)
        if len(found.failed):
            raise typer.Exit(BAD_INPUT)
