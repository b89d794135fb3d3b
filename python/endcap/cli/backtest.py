"""``endcap backtest`` and ``endcap forecast``."""

from pathlib import Path
from typing import Annotated, Any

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
from endcap.cli.models import build, model_option
from endcap.cli.reading import Reading, SalesFile
from endcap.cli.settings import Settings, split_settings
from endcap.cli.trips import TripOptions

Horizon = Annotated[int, option("The periods to forecast.", min=1)]


def backtest(
    file: SalesFile,
    *,
    model: Annotated[
        str | None, model_option("The model to test; AutoForecast by default.")
    ] = None,
    setting: Settings = None,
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
            chosen, fit_options = _auto_forecast(sales, horizon, setting)
        else:
            chosen, fit_options = build(model, sales, reading, trips, setting)
        fit_options = {"seed": seed, "threads": threads} | fit_options
        found = ec.backtest(chosen, horizon=horizon, origins=origins, level=level, **fit_options)
        tables = {"scores": found.by(), "products": found.by("product"), "rows": found.forecasts}
        deliver(found, tables, out, found.converged)


def forecast(
    file: SalesFile,
    *,
    out: Annotated[Path, option("The model file to write.", metavar="MODEL")],
    horizon: Horizon = 13,
    setting: Settings = None,
    reading: Reading,
) -> None:
    """Fit AutoForecast, and save it for endcap predict."""
    with plain_messages():
        check_folder(out.parent)
        model, fit_options = _auto_forecast(reading.sales(file), horizon, setting)
        fit = model.fit(**fit_options)
        fit.save(out)
        typer.echo(f"{fit.summary()}\n\nWrote {out}")


def _auto_forecast(
    sales: ec.SalesPanel, horizon: int, setting: Settings
) -> tuple[Any, dict[str, Any]]:
    options, fit_options = split_settings(ec.AutoForecast, setting)
    options.setdefault("horizon", horizon)
    return ec.AutoForecast(sales, **options), fit_options
