"""The options that say how to read a sales file, and which part of it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated

import typer

from endcap.cli.console import option
from endcap.data import Limits, SalesPanel
from endcap.data.read import Recognised, load_sales
from endcap.data.selection import Sieve
from endcap.data.table import ReadOptions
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
    regions: Annotated[
        str | None, option("Sum the stores to the regions that this column names.", "Selecting")
    ] = None
    category: Annotated[str | None, option("Keep this category.", "Selecting")] = None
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
    top: Annotated[
        int | None, option("Keep this many products, by revenue.", "Selecting", min=1)
    ] = None

    def sales(self, file: Path) -> SalesPanel:
        """Read the file, and keep the part that was asked for."""
        sales = read_sales(
            file,
            columns=mapping_of(self.column or []),
            products=self.products,
            markets=self.markets,
            dayfirst=self.dayfirst,
            decimal=self.decimal,
            encoding=self.encoding,
        )
        if self.regions is not None:
            sales = sales.aggregate(by=self.regions)
        if self.category is not None:
            sales = sales.select(category=self.category)
        return sales if self.top is None else sales.top(self.top)
        """Read the part of the file that was asked for."""
        return self.load(file)[0]

    def load(self, file: Path) -> tuple[SalesPanel, Recognised]:
        """Read the sales, and also say what was recognised."""
        limits = _limits(_pairs("--limit", "number", self.limit))
        options = ReadOptions(
            self.dayfirst, self.decimal, self.encoding, self.sheet, limits, self.layout
        )
        sieve = Sieve.of(
            category=self.category or None, market=self.market or None, product=self.product or None
        )
        columns = _pairs("--column", "header", self.column)
        lookups = {"product": self.products, "market": self.markets}
        with _remedies_as_flags():
            sales, recognised = load_sales(file, columns, lookups, sieve, options)
        return sales if self.top is None else sales.top(self.top), recognised

    def trips(self, file: Path) -> TripPanel:
        """Read households' trips, written as the sales are."""
        with _remedies_as_flags():
            return read_trips(
                file, dayfirst=self.dayfirst, decimal=self.decimal, encoding=self.encoding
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


def mapping_of(pairs: list[str]) -> dict[str, str]:
    """Split options that are written as name=header."""
    if malformed := [pair for pair in pairs if "=" not in pair]:
        raise SpecificationError(f"--column takes name=header, not {malformed[0]!r}.")
    return dict(pair.split("=", 1) for pair in pairs)
@contextmanager
def _remedies_as_flags() -> Iterator[None]:
    """Reword the Python options in a reader's error as they are typed on the command line."""
    try:
        yield
    except DataError as error:
        message = " ".join(str(error).splitlines())
        for pattern, flag in _FLAGS.items():
            message = re.sub(pattern, flag, message)
        raise DataError(message) from None


def _pairs(flag: str, value: str, pairs: list[str] | None) -> dict[str, str]:
    if malformed := [pair for pair in pairs or [] if "=" not in pair]:
        raise SpecificationError(f"{flag} takes name={value}, not {malformed[0]!r}.")
    return dict(pair.split("=", 1) for pair in pairs or [])


def _limits(given: dict[str, str]) -> Limits:
    for name, value in given.items():
        check_choice("--limit", name, [field.name for field in fields(Limits)])
        if not value.isdecimal():
            raise SpecificationError(f"--limit {name} takes a whole number, not {value!r}.")
    return Limits(**{name: int(value) for name, value in given.items()})
