"""``endcap analyze``."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

import endcap as ec
from endcap.analysis import Analysis
from endcap.cli.console import Folder, Seed, Threads, check_folder, finish, option, plain_messages
from endcap.cli.reading import Reading, SalesFile
from endcap.cli.remedies import as_flags
from endcap.cli.settings import Settings, as_settings, split_settings
from endcap.core.inputs import whole_rows


def analyze(
    file: SalesFile,
    *,
    out: Folder,
    setting: Settings = None,
    seed: Seed = 0,
    threads: Threads = None,
    report: Annotated[bool, option("Write report.html.")] = True,
    workbook: Annotated[bool, option("Write results.xlsx.")] = True,
    backtest: Annotated[
        bool, option("Fit again without the last quarter, and report how well it is forecast.")
    ] = False,
    reading: Reading,
) -> None:
    """Find every product's elasticities, each promotion's return and a price plan."""
    with plain_messages():
        check_folder(out)
        options, fit_options = split_settings(ec.AssortmentModel, setting)
        fit_options = {"seed": seed, "threads": threads} | fit_options
        found = ec.analyze(reading.sales(file), options=options, fit_options=fit_options)
        tested = None
        if backtest:
            model = ec.AssortmentModel(whole_rows(found.sales), **options)
            quarter = max(round(model.sales.calendar.per_year / 4), 1)
            try:
                tested = ec.backtest(model, horizon=quarter, origins=1, **fit_options)
            except (ec.DataError, ec.SpecificationError) as error:
                why = f"There is no backtest; try endcap backtest with a shorter --horizon. {error}"
                found = replace(found, skipped=[*found.skipped, why])
        names = deliver_analysis(found, out, report=report, workbook=workbook, backtest=tested)
        finish(out, names, found.fit.converged)


def deliver_analysis(found: Analysis, out: Path, **options: Any) -> list[str]:
    """Write an analysis, print its account, and return the files' names."""
    names, summary = found.write(out, **options), found.summary()
    text = str(replace(summary, notes=[as_flags(note) for note in summary.notes]))
    typer.echo(as_settings(ec.AssortmentModel, text))
    return names
