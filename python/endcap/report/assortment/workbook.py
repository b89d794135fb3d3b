"""The report's tables as a formatted Excel workbook."""

from collections.abc import Iterator
from functools import cache
from textwrap import wrap
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from xlsxwriter import Workbook

from endcap.report.assortment.actions import actions
from endcap.report.assortment.columns import SUPPORTS, Column, column
from endcap.report.assortment.contents import Contents
from endcap.storage import PathLike, replacing

# Cells are written one by one, so a longer sheet could take more time than the fit.
MOST_ROWS = 5_000

_FORMATS = {
    "count": "#,##0",
    "amount": "#,##0",
    "gain": "+#,##0;-#,##0;0",
    "price": "#,##0.00",
    "ratio": "0.00",
    "share": "0%",
    "margin": "0%",
    "part": "0.00%",
    "change": "+0.0%;-0.0%;0.0%",
}
_HEADER = {
    "bold": True,
    "bg_color": "#1C2530",
    "font_color": "#FFFFFF",
    "text_wrap": True,
    "valign": "top",
}
_SUSPECT = {"bg_color": "#FDF1E9", "font_color": "#B3400A"}
_NUMBERS_WIDTH, _WIDEST, _PROSE_WIDTH = 14, 45, 100  # in characters
_LINE, _TALLEST = 15, 409  # in points


class _Sheet(NamedTuple):
    title: str
    key: str  # by which its columns are described
    table: pd.DataFrame


def write_workbook(contents: Contents, path: PathLike) -> None:
    """Write the findings, a sheet for each table, and one that explains their columns."""
    sheets = list(_sheets(contents))
    described = [
        (sheet.title, found.heading, name, found.meaning)
        for sheet in sheets
        for name in map(str, sheet.table)
        for found in [column(sheet.key, name)]
    ]
    notes = [(about, note) for about, notes in contents.all_notes.items() for note in notes]
    with replacing(path) as file, Workbook(file, {"in_memory": True}) as book:
        writer = _Writer(book)
        writer.prose("Findings", ["Finding", "How sure", "Detail"], list(_findings(contents)))
        for sheet in sheets:
            writer.table(sheet)
        writer.prose("Notes", ["About", "Note"], notes)
        writer.prose("Columns", ["Sheet", "Column", "In CSV and Python", "Meaning"], described)


def _sheets(contents: Contents) -> Iterator[_Sheet]:
    review, change, backtest = contents.review, contents.change, contents.backtest
    events = None if review is None else review.events
    if events is not None and len(events) > MOST_ROWS:
        events = events.nlargest(MOST_ROWS, "discount_cost").sort_index()
    movers = None if change is None else change.products
    if movers is not None and len(movers) > MOST_ROWS:
        movers = movers.sort_values("change", key=abs, ascending=False)
    for title, key, table in (
        ("Products", "products", contents.products),
        ("Price plan", "prices", contents.prices),
        ("Promotions by offer", "offers", contents.offers),
        ("Promotions by product", "promoted", contents.promoted),
        ("Promotions", "events", events),
        ("Change on the year", "change", movers),
        ("Sources of sales", "sources", contents.sources),
        (
            "Forecast accuracy",
            "scores",
            None if backtest is None else backtest.scores.reset_index(),
        ),
    ):
        if table is not None and len(table):
            if "support" in table:
                table = table.assign(support=table["support"].map(SUPPORTS))
            yield _Sheet(title, key, table.head(MOST_ROWS).dropna(axis=1, how="all"))


def _findings(contents: Contents) -> Iterator[tuple[str, ...]]:
    if contents.fit.warning:
        yield "Do not act on these figures", "caution", contents.fit.warning
    for action in actions(contents):
        named = ", ".join(map(contents.fit.label, action.products))
        yield action.heading, action.sureness, action.detail + f" Largest: {named}." * bool(named)
    yield from ((name, "", fact) for name, fact in contents.facts.items())
    yield from (("How to read this", "", caution) for caution in contents.cautions)
    if spans := contents.spans:
        yield "Change on the year", "", f"It sets {spans['After']}, against {spans['Before']}."
    if contents.review is not None and (count := len(contents.review.events)) > MOST_ROWS:
        kept = f"It has the {MOST_ROWS:,} with the largest discounts, of {count:,}."
        yield "The sheet of promotions", "", f"{kept} The sums and promotions.csv have them all."
    if (count := len(contents.products)) > MOST_ROWS:
        kept = f"They have the {MOST_ROWS:,} that weigh most, of {count:,}."
        yield "The sheets of products", "", f"{kept} overview.csv and prices.csv have them all."


class _Writer:
    """Writes text as text, so that no name can run as a formula."""

    def __init__(self, book: Any) -> None:
        self._book, self._format = book, cache(lambda **style: book.add_format(style))

    def prose(self, title: str, headings: list[str], rows: list[Any]) -> None:
        sheet, style = self._open(title), self._format(text_wrap=True, valign="top")
        widths = [
            min(max(map(len, texts)) + 4, _WIDEST) for texts in zip(headings, *rows, strict=True)
        ]
        widths[-1] = _PROSE_WIDTH
        for place, (heading, width) in enumerate(zip(headings, widths, strict=True)):
            sheet.set_column(place, place, width)
            sheet.write_string(0, place, heading, self._format(**_HEADER))
        for row, texts in enumerate(rows, 1):
            # Not every reader makes a row as tall as its text.
            lines = max(
                len(wrap(text, width - 2)) for text, width in zip(texts, widths, strict=True)
            )
            sheet.set_row(row, min(_LINE * lines + 3, _TALLEST))
            for place, text in enumerate(texts):
                sheet.write_string(row, place, text, style)
        sheet.fit_to_pages(1, 0)

    def table(self, given: _Sheet) -> None:
        sheet, table = self._open(given.title), given.table
        columns = [column(given.key, str(name)) for name in table]
        sheet.set_row(0, 4 * _LINE)  # The last line is for the filter's button.
        sheet.repeat_columns(0)
        sheet.freeze_panes(1, len(table.columns.intersection(["product", "name"])))
        sheet.autofilter(0, 0, len(table), len(columns) - 1)
        for place, (found, (_, values)) in enumerate(zip(columns, table.items(), strict=True)):
            self._column(sheet, place, found, values.reset_index(drop=True).dropna())
            if found.kind == "grade":
                rule = {"type": "cell", "criteria": "==", "value": '"suspect"'}
                style = {"format": self._format(**_SUSPECT)}
                sheet.conditional_format(1, place, len(table), place, rule | style)

    def _open(self, title: str) -> Any:
        sheet = self._book.add_worksheet(title)
        sheet.freeze_panes(1, 0)
        sheet.repeat_rows(0)
        sheet.set_landscape()
        return sheet

    def _column(self, sheet: Any, place: int, found: Column, values: pd.Series) -> None:
        width, write, aligned = _NUMBERS_WIDTH, sheet.write_number, dict[str, Any](align="right")
        if values.dtype.kind == "M":
            style, write = self._format(num_format="yyyy-mm-dd"), sheet.write_datetime
        elif values.dtype.kind in "iuf":
            style = self._format(num_format=_FORMATS.get(found.kind, "General"))
            for row in values.index[endless := np.isinf(values)]:  # Excel has no such number.
                sheet.write_string(row + 1, place, "never", self._format(align="right"))
            values = values[~endless]
        else:
            aligned = {"align": "left", "indent": 1}
            values, style, write = values.astype(str), self._format(**aligned), sheet.write_string
            width = min(max(values.str.len().max() + 4, width), _WIDEST)
        sheet.set_column(place, place, width)
        sheet.write_string(0, place, found.heading, self._format(**_HEADER, **aligned))
        for row, value in zip((values.index + 1).tolist(), values.tolist(), strict=True):
            write(row, place, value, style)
