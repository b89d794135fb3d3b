"""The options that say how to read a sales file, and which part of it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any

import typer

from endcap.cli.console import option, pairs
from endcap.data import Limits, SalesPanel
from endcap.data.raw_table import ReadOptions
from endcap.data.read import Recognised, load_sales
from endcap.data.selection import Sieve
from endcap.data.trips import TripPanel, read_trips
from endcap.errors import DataError, SpecificationError, check_choice


@dataclass(frozen=True)
class Reading:
    """A command with a parameter of this class takes each field as an option."""

    products: Annotated[Path | None, option("A table with a row a product.", "Reading")] = None
    markets: Annotated[Path | None, option("A table with a row a market.", "Reading")] = None
    column: Annotated[
        list[str] | None,
        option("Your header for a column, as in display=deal. Repeatable.", "Reading"),
    ] = None
    dayfirst: Annotated[
        bool | None,
        typer.Option(
            "--dayfirst/--monthfirst", help="How to read 01/02/2024.", rich_help_panel="Reading"
        ),
    ] = None
    decimal: Annotated[str | None, option("The decimal mark: . or ,", "Reading")] = None
    encoding: Annotated[str | None, option("The text files' encoding.", "Reading")] = None
    sheet: Annotated[str | None, option("The workbook's sheet, or a pattern.", "Reading")] = None
    layout: Annotated[str, option("auto, or plain to ignore vendors' rules.", "Reading")] = "auto"
    limit: Annotated[
        list[str] | None, option("Raise a limit, as in columns=9000. Repeatable.", "Reading")
    ] = None
    category: Annotated[
        list[str] | None, option("Keep this category. Repeatable.", "Selecting")
    ] = None
    market: Annotated[list[str] | None, option("Keep this market. Repeatable.", "Selecting")] = None
    product: Annotated[list[str] | None, option("Keep this product. Repeatable.", "Selecting")] = (
        None
    )
    regions: Annotated[
        str | None, option("Sum the stores to the regions that this column names.", "Selecting")
    ] = None
    top: Annotated[
        int | None, option("Keep this many products, by revenue.", "Selecting", min=1)
    ] = None

    def sales(self, file: Path) -> SalesPanel:
        """Read the part of the file that was asked for."""
        return self.load(file)[0]

    def load(self, file: Path) -> tuple[SalesPanel, Recognised]:
        """Read the sales, and also say what was recognised."""
        given = self.keywords()
        options = ReadOptions(
            self.dayfirst, self.decimal, self.encoding, self.sheet, given["limits"], self.layout
        )
        sieve = Sieve.of(**{key: given[key] for key in ("category", "market", "product")})
        lookups = {"product": self.products, "market": self.markets}
        with remedies_as_flags():
            sales, recognised = load_sales(file, given["columns"], lookups, sieve, options)
        if self.regions is not None:
            sales = sales.aggregate(by=self.regions)
        return sales if self.top is None else sales.top(self.top), recognised

    def keywords(self) -> dict[str, Any]:
        """Return the options as `read_sales` takes them."""
        same = ("products", "markets", "dayfirst", "decimal", "encoding", "sheet", "layout")
        return {
            **{name: getattr(self, name) for name in same},
            **{name: getattr(self, name) or None for name in ("category", "market", "product")},
            "columns": pairs("--column", self.column, "display=deal", first=True),
            "limits": _limits(pairs("--limit", self.limit, "columns=9000")),
        }

    def trips(self, file: Path, columns: list[str] | None = None) -> TripPanel:
        """Read households' trips, written as the sales are."""
        with remedies_as_flags("--trip-column"):
            return read_trips(
                file,
                columns=pairs("--trip-column", columns, "household=card", first=True),
                dayfirst=self.dayfirst,
                decimal=self.decimal,
                encoding=self.encoding,
            )


SalesFile = Annotated[
    Path,
    typer.Argument(
        help="Sales: text, Excel, Parquet, Stata, gzip or zip; a folder; or a quoted pattern.",
        metavar="FILE",
    ),
]

_FLAGS = {
    r"limits=Limits\((\w+)=\.\.\.\)": r"--limit \1=N",
    r"columns=\{'(\w+)': \.\.\.\}": r"--column \1=HEADER",
    r"columns=\{'(\w+)': ('[^']*')\}": r"--column \1=\2",
    r"dayfirst=True or dayfirst=False": "--dayfirst or --monthfirst",
    r"\b(decimal|sheet|layout|products|markets)=(?=')": r"--\1 ",
    r"\b(encoding|products)=(?=[.,])": r"--\1",
}


@contextmanager
def remedies_as_flags(column_flag: str = "--column") -> Iterator[None]:
    """Reword the Python options in a reader's error as they are typed on the command line."""
    try:
        yield
    except DataError as error:
        message = " ".join(str(error).splitlines())
        for pattern, flag in _FLAGS.items():
            message = re.sub(pattern, flag, message)
        raise DataError(message.replace("--column ", f"{column_flag} ")) from None


def _limits(given: dict[str, str]) -> Limits:
    for name, value in given.items():
        check_choice("--limit", name, [field.name for field in fields(Limits)])
        if not value.isdecimal():
            raise SpecificationError(f"--limit {name} takes a whole number, not {value!r}.")
    return Limits(**{name: int(value) for name, value in given.items()})
