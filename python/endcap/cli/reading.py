"""The options that say how to read a sales file, and which part of it."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

import typer

from endcap.cli.console import option, pairs
from endcap.cli.remedies import as_flags, remedies_as_flags
from endcap.data import Limits, SalesPanel
from endcap.data.raw_table import KEEPABLE, ReadOptions
from endcap.data.read import TRANSACTIONS, Recognised, load_sales
from endcap.data.selection import Sieve
from endcap.data.trips import TripPanel, read_trips
from endcap.errors import SpecificationError, check_choice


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
    period: Annotated[
        str | None, option("Sum to a day, week or month, or to weeks from a weekday.", "Reading")
    ] = None
    duplicates: Annotated[
        str | None, option("For rows that share a key: sum, first or drop.", "Reading")
    ] = None
    keep: Annotated[
        list[str] | None,
        option(f"Leave as they are: {', '.join(KEEPABLE)}. Repeatable.", "Reading"),
    ] = None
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
        sieve = Sieve.of(**{key: given[key] for key in ("category", "market", "product")})
        lookups = {"product": self.products, "market": self.markets}
        with remedies_as_flags():
            options = ReadOptions(
                **{field.name: given[field.name] for field in fields(ReadOptions)}
            )
            sales, recognised = load_sales(file, given["columns"], lookups, sieve, options)
        if self.regions is not None:
            sales = sales.aggregate(by=self.regions)
        if recognised.layout == TRANSACTIONS:
            self._summed[file.resolve()] = sales
        sales = replace(sales, notes=[as_flags(note) for note in sales.notes])
        return sales if self.top is None else sales.top(self.top), recognised

    @cached_property
    def _summed(self) -> dict[Path, SalesPanel]:
        """The sales that were summed from receipts, which trips from the same file then follow."""
        return {}

    def keywords(self) -> dict[str, Any]:
        """Return the options as `read_sales` takes them."""
        same = ("products", "markets", "dayfirst", "decimal", "encoding", "sheet", "layout")
        return {
            **{name: getattr(self, name) for name in (*same, "period", "duplicates")},
            "keep": (*(self.keep or ()), *(["markets"] if self.regions else [])),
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
                sales=self._summed.get(file.resolve()),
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


def _limits(given: dict[str, str]) -> Limits:
    for name, value in given.items():
        check_choice("--limit", name, [field.name for field in fields(Limits)])
        if not value.isdecimal():
            raise SpecificationError(f"--limit {name} takes a whole number, not {value!r}.")
    return Limits(**{name: int(value) for name, value in given.items()})
