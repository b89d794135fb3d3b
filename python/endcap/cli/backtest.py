"""``endcap backtest`` and ``endcap forecast``."""

from pathlib import Path
from typing import Annotated

import typer

import endcap as ec
from endcap.cli.console import (
    Level,
    Seed,
    TableFile,
    Threads,
    check_folder,
    check_table,
    deliver,
    option,
    plain_messages,
)
from endcap.cli.models import Model, build
from endcap.cli.reading import Reading, SalesFile
from endcap.cli.trips import TripOptions

Horizon = Annotated[int, option("The periods to forecast.", min=1)]


def backtest(
    file: SalesFile,
    *,
    model: Annotated[Model | None, option("The model to test; AutoForecast by default.")] = None,
    out: TableFile = None,
    horizon: Horizon = 13,
    origins: Annotated[int, option("How many past dates to forecast from.", min=1)] = 3,
    level: Level = 0.95,
    seed: Seed = 0,
    threads: Threads = None,
    reading: Reading,
    trips: TripOptions,
) -> None:
    """Score a model's forecasts of the file's own last periods."""
    with plain_messages():
        check_table(out)
        sales = reading.sales(file)
        if model is None:
            trips.refuse()
            chosen = ec.AutoForecast(sales, horizon=horizon)
        else:
            chosen = build(model, sales, reading, trips)
        found = ec.backtest(
            chosen, horizon=horizon, origins=origins, level=level, seed=seed, threads=threads
        )
        tables = {"scores": found.by(), "products": found.by("product"), "rows": found.forecasts}
        deliver(found, tables, out, found.converged)


def forecast(
    file: SalesFile,
    *,
    out: Annotated[Path, option("The model file to write.", metavar="MODEL")],
    horizon: Horizon = 13,
    reading: Reading,
) -> None:
    """Fit AutoForecast, and save it for endcap predict."""
    with plain_messages():
        check_folder(out.parent)
        fit = ec.AutoForecast(reading.sales(file), horizon=horizon).fit()
        fit.save(out)
        typer.echo(f"{fit.summary()}\n\nWrote {out}")
