"""What the commands share: their common options, messages and exit statuses."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

from endcap.errors import DataError, SpecificationError
from endcap.report.files import check_table_path, write_tables

BAD_INPUT, NOT_CONVERGED = 1, 3


def option(text: str, panel: str | None = None, **settings: Any) -> Any:
    """Describe an option, and name the panel of the help that shows it."""
    return typer.Option(help=text, rich_help_panel=panel, **settings)


Folder = Annotated[Path, option("The folder for the results.", metavar="DIR")]
Seed = Annotated[int, option("For the random draws.", min=0)]
Threads = Annotated[int | None, option("All cores by default.", min=1)]
Level = Annotated[float, option("The intervals' coverage.")]
TableFile = Annotated[Path | None, option("A .csv or .xlsx file to write.", metavar="FILE")]


@contextmanager
def plain_messages() -> Iterator[None]:
    """Show errors and warnings about the input as sentences, without a traceback."""
    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = lambda message, *_: typer.echo(f"Warning: {message}", err=True)
        try:
            yield
        except BrokenPipeError:
            raise  # The reader has seen enough, and Typer leaves quietly.
        except (DataError, SpecificationError, OSError) as error:
            typer.echo(f"Error: {error}", err=True)
            raise typer.Exit(BAD_INPUT) from None


def check_folder(folder: Path) -> None:
    """Refuse, before the work rather than after it, a folder that cannot be written."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise OSError(f"Cannot write to {folder}: {nearest} is not a writable folder.")


def finish(folder: Path, names: list[str], converged: bool) -> None:
    """Say what was written, and leave with the status that the fit deserves."""
    if names:
        typer.echo(f"\nWrote {', '.join(names)} to {folder}")
    if not converged:
        raise typer.Exit(NOT_CONVERGED)


def check_table(path: Path | None) -> None:
    """Refuse, before the work, a file of tables that cannot be written."""
    if path is not None:
        check_table_path(path)
        check_folder(path.parent)


def deliver(
    shown: object, tables: dict[str, pd.DataFrame], path: Path | None, converged: bool
) -> None:
    """Write some tables if given a path, and print their summary."""
    written = [] if path is None else [file.name for file in write_tables(tables, path)]
    typer.echo(shown)
    finish(path.parent if path else Path(), written, converged)


def pairs(flag: str, values: list[str] | None, example: str, first: bool = False) -> dict[str, str]:
    """Split a repeated option's values at their last equals sign, or at their ``first``."""
    if malformed := [value for value in values or [] if "=" not in value]:
        raise SpecificationError(f"{flag} is written like {example}, not {malformed[0]!r}.")
    return dict(value.split("=", 1) if first else value.rsplit("=", 1) for value in values or [])


def amounts(flag: str, values: list[str] | None, example: str) -> dict[str, float]:
    """Read a repeated option's values of the form NAME=NUMBER."""
    return {name: number(flag, text) for name, text in pairs(flag, values, example).items()}


def number(flag: str, text: str) -> float:
    """Read a number in an option's value."""
    try:
        return float(text)
    except ValueError:
        raise SpecificationError(f"{flag} needs a number, not {text!r}.") from None
