"""``endcap fit``."""

from typing import Annotated

import typer

from endcap.cli.console import Folder, Seed, Threads, check_folder, finish, option, plain_messages
from endcap.cli.models import Model, build
from endcap.cli.reading import Reading, SalesFile
from endcap.cli.trips import TripOptions
from endcap.report.files import write_results


def fit(
    file: SalesFile,
    *,
    model: Annotated[Model | None, option("By default, the one that suits the data.")] = None,
    out: Folder,
    seed: Seed = 0,
    threads: Threads = None,
    report: Annotated[bool, option("Write report.html.")] = True,
    reading: Reading,
    trips: TripOptions,
) -> None:
    """Fit a model, and write elasticities.csv, summary.txt, model.endcap and report.html."""
    with plain_messages():
        check_folder(out)
        chosen = build(model, reading.sales(file), reading, trips)
        results = chosen.fit(seed=seed, threads=threads)
        names = write_results(results, out, report)
        typer.echo(results.summary())
        finish(out, names, results.converged)
