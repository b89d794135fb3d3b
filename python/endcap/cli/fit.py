"""``endcap fit``."""

from typing import Annotated

import typer

from endcap.cli.console import Folder, Seed, Threads, check_folder, finish, option, plain_messages
from endcap.cli.models import build, model_option
from endcap.cli.reading import Reading, SalesFile
from endcap.cli.results_folder import write_results
from endcap.cli.settings import Settings, as_settings
from endcap.cli.trips import TripOptions


def fit(
    file: SalesFile,
    *,
    model: Annotated[str | None, model_option("By default, the one that suits the data.")] = None,
    out: Folder,
    setting: Settings = None,
    seed: Seed = 0,
    threads: Threads = None,
    report: Annotated[bool, option("Write report.html.")] = True,
    reading: Reading,
    trips: TripOptions,
) -> None:
    """Fit a model, and write elasticities.csv, summary.txt, model.endcap and report.html."""
    with plain_messages():
        check_folder(out)
        chosen, fit_options = build(model, reading.sales(file), reading, trips, setting)
        results = chosen.fit(**{"seed": seed, "threads": threads} | fit_options)
        names = write_results(results, out, report)
        typer.echo(as_settings(type(chosen), str(results.summary())))
        finish(out, names, results.converged)
