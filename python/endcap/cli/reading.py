"""The options that say how to read a sales file, and which part of it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from endcap.cli.console import option
from endcap.data import SalesPanel, read_sales
from endcap.errors import SpecificationError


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


SalesFile = Annotated[Path, typer.Argument(help="Sales: CSV, gzip or Parquet.", metavar="FILE")]


def mapping_of(pairs: list[str]) -> dict[str, str]:
    """Split options that are written as name=header."""
    if malformed := [pair for pair in pairs if "=" not in pair]:
        raise SpecificationError(f"--column takes name=header, not {malformed[0]!r}.")
    return dict(pair.split("=", 1) for pair in pairs)
