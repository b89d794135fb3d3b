"""``endcap analyze``."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

import endcap as ec
from endcap.analysis import Analysis
from endcap.cli.console import Folder, Seed, Threads, check_folder, finish, option, plain_messages
from endcap.cli.reading import Reading, SalesFile
from endcap.cli.remedies import as_flags
from endcap.cli.settings import Settings, how_to_set, split_settings


def analyze(
    file: SalesFile,
    *,
    out: Folder,
    setting: Settings = None,
    seed: Seed = 0,
    threads: Threads = None,
    report: Annotated[bool, option("Write report.html.")] = True,
    reading: Reading,
) -> None:
    """Find every product's elasticities, each promotion's return and a price plan."""
    with plain_messages():
        check_folder(out)
        options, fit_options = split_settings(ec.AssortmentModel, setting)
        fit_options = {"seed": seed, "threads": threads} | fit_options
        found = ec.analyze(reading.sales(file), options=options, fit_options=fit_options)
        finish(out, deliver_analysis(found, out, report), found.fit.converged)


def deliver_analysis(found: Analysis, out: Path, report: bool = True) -> list[str]:
    """Write an analysis, print its account, and return the files' names."""
    names, summary = found.write(out, report=report), found.summary()
    typer.echo(text := str(replace(summary, notes=[as_flags(note) for note in summary.notes])))
    typer.echo(how_to_set(ec.AssortmentModel, text), nl=False)
    return names
