"""The options that say how to read the files that go with a saved model."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import typer

from endcap.cli.console import option
from endcap.cli.reading import Reading
from endcap.cli.remedies import as_flags, remedies_as_flags
from endcap.errors import users_level

_FOR_PLANS = ("columns", "dayfirst", "decimal", "encoding", "sheet", "limits")
_WORKBOOKS = (".xls", ".ods")


@dataclass(frozen=True)
class PlanReading:
    """The options for a plan or some changes. The model knows the headers that it was fitted to."""

    column: Annotated[
        list[str] | None, option("A new header, as in display=deal. Repeatable.", "Reading")
    ] = None
    dayfirst: Annotated[
        bool | None,
        typer.Option(
            "--dayfirst/--monthfirst",
            help="For dates that the model's calendar does not settle.",
            rich_help_panel="Reading",
        ),
    ] = None
    decimal: Annotated[str | None, option("The files' decimal mark: . or ,", "Reading")] = None
    encoding: Annotated[str | None, option("The files' encoding.", "Reading")] = None
    sheet: Annotated[str | None, option("The sheet, in any workbook.", "Reading")] = None
    limit: Annotated[
        list[str] | None, option("As in columns=9000, to raise it. Repeatable.", "Reading")
    ] = None

    def keywords(self, file: Path, *, alone: bool = False) -> dict[str, Any]:
        """Return the options as `read_plan` takes them. Of two files, a workbook gets the sheet."""
        given = Reading(**asdict(self)).keywords()
        if not alone and not file.suffix.lower().startswith(_WORKBOOKS):
            given["sheet"] = None
        return {name: given[name] for name in _FOR_PLANS}


@dataclass(frozen=True)
class NewSales:
    """Sales from after the fit, and the options that only they take."""

    sales: Annotated[Path | None, option("Newer sales, to start the forecasts from.")] = None
    sales_column: Annotated[list[str] | None, option("As --column.", "Newer sales")] = None
    layout: Annotated[str, option("As for fit.", "Newer sales")] = "auto"
    period: Annotated[str | None, option("As for fit.", "Newer sales")] = None
    duplicates: Annotated[str | None, option("As for fit.", "Newer sales")] = None
    keep: Annotated[list[str] | None, option("As for fit.", "Newer sales")] = None

    def keywords(self, reading: PlanReading) -> dict[str, Any]:
        """Return these options and the plan's as `read_sales` takes them."""
        shared = replace(reading, column=self.sales_column)
        own = {"layout": self.layout, "period": self.period, "duplicates": self.duplicates}
        return shared.keywords(self.sales or Path()) | own | {"keep": self.keep or ()}


@contextmanager
def advice_as_flags(column_flag: str = "--column") -> Iterator[None]:
    """Reword errors and warnings for the command line, and give each warning once."""
    caught: list[warnings.WarningMessage] = []
    try:
        with remedies_as_flags(column_flag), warnings.catch_warnings(record=True) as caught:
            yield
    finally:
        for message in dict.fromkeys(as_flags(str(item.message), column_flag) for item in caught):
            warnings.warn(message, stacklevel=users_level())
