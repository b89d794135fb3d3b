"""The steps that sales and plans share, from a source to typed columns."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from endcap.data.calendar import Calendar
from endcap.data.layouts import PLAIN, Layout, recognise
from endcap.data.layouts.layout import run
from endcap.data.layouts.shapes import reshape
from endcap.data.origin import Origin
from endcap.data.panel import SalesPanel
from endcap.data.parse.column_names import (
    LABELS,
    NAMES,
    check_mapped_headers,
    find_header,
    in_order,
    name_columns,
    require,
    squash,
)
from endcap.data.parse.column_types import type_numbers, type_periods
from endcap.data.parse.guess import Guess, guess_columns
from endcap.data.parse.labels import as_text
from endcap.data.parse.product_names import product_names
from endcap.data.prepare.flags import flag_notes
from endcap.data.prepare.promotions import name_levels
from endcap.data.raw_table import ReadOptions, Table
from endcap.data.selection import Sieve
from endcap.data.sources import Source, open_table
from endcap.data.threads import for_each_column
from endcap.errors import DataError

_NEVER_LOOKED_UP = ("period", "units", "price", "revenue")


@dataclass
class Intake:
    """One reading of one source.

    Attributes
    ----------
    mapping : mapping
        The caller's headers.
    products : Table, optional
        The lookup that tells the sieve each product's category.
    switches : tuple of str
        Further columns of numbers, which may be written as yes and no.
    layout : Layout
        Set by the first piece that is read.
    plan : bool
        Whether the table needs a price but no units.
    guess : Guess or None
        What the first rows showed of the headers that are not usual ones.
    """

    mapping: Mapping[str, str]
    options: ReadOptions
    sieve: Sieve = field(default_factory=Sieve.of)
    products: Table | None = None
    switches: tuple[str, ...] = ()
    layout: Layout = PLAIN
    plan: bool = False
    guess: Guess | None = None
    _started: bool = False
    _used: list[str] = field(default_factory=list)

    def open(self, source: Source | SalesPanel, role: str) -> Table:
        """Load the rows that pass the sieve."""
        if isinstance(source, SalesPanel):
            return Table(source.frame.copy(), role, notes=list(source.notes))
        options, expected = self.options, self.mapping.values()
        table = open_table(
            source,
            role,
            options.encoding,
            expected,
            limits=options.limits,
            sheet=options.sheet,
            each=self._take,
        )
        self.sieve.refuse_if_empty(table)
        return table

    def name(self, table: Table) -> None:
        """Give the columns Endcap's names."""
        self._find_late_market(table)
        mapping = self._mapping(table)
        self._used = [name for name in mapping if name not in (*NAMES, "name", *self.switches)]
        name_columns(table, mapping, (*NAMES, *self.switches, *self._used))

    def name_sales(self, table: Table) -> None:
        """Name the columns, and refuse a table that lacks one that sales need."""
        self.name(table)
        for choices in (["period"], ["product"], ["units"], ["price", "revenue"]):
            require(table, *choices)

    def type(self, table: Table) -> None:
        """Make periods and numbers of the records' cells, in Endcap's units."""
        run(self.layout.recode, table)
        name_levels(table)
        type_periods(table, self.options)
        percentages = [name for name in self._used if name.startswith("acv:")]
        type_numbers(table, self.options, self._used, (*self.switches, *percentages))
        run(self.layout.convert, table)
        require_rows(table)

    def refuse_lost_rows(self, table: Table, size: int) -> None:
        """Refuse a plan that the layout has thinned out, or would split into other rows."""
        if len(table.frame) < size or "units:feature" in self._used:
            raise DataError(
                f"As a plan, {table.origin} ({self.layout.name}) would not keep its rows. Write a "
                "row for each period, product and market to predict."
            )

    def drop_used(self, table: Table) -> None:
        """Drop the columns that the layout has used up, so that none is applied twice."""
        if self._used:
            table.frame = table.frame.drop(columns=self._used)

    def panel(
        self, frame: pd.DataFrame, calendar: Calendar, notes: list[str], headers: dict[str, str]
    ) -> SalesPanel:
        """Make a panel of tidy sales, which remembers their headers and their products' names."""
        named = self.mapping.get("name")
        column = next((c for c in frame.columns if named and squash(c) == squash(named)), None)
        displaced = {f"{n}_original": n for n in headers if f"{n}_original" in frame}
        origin = Origin(headers | displaced, {}, product_names(frame, column), self.options.period)
        notes = [*self.notes(headers), *notes, *flag_notes(frame)]
        return SalesPanel(frame, calendar, list(dict.fromkeys(notes)), origin)

    def notes(self, found: Collection[str]) -> list[str]:
        """Return the notes on the guesses, given the columns that were found in the end."""
        return self.guess.notes(found) if self.guess else []

    def _mapping(self, table: Table) -> dict[str, str]:
        guessed = self.guess.taken if self.guess else {}
        return self.layout.mapping(table, {**self.mapping, **guessed})

    def _guess(self, piece: Table) -> Guess:
        """Settle the headers on the first rows, so that a large source fails before it is read."""
        check_mapped_headers({n: self.mapping.get(n, "") for n in _NEVER_LOOKED_UP}, [piece])
        own = {n: h for n, h in self.mapping.items() if not h or find_header(piece, h)}
        try:
            return guess_columns(piece, self.layout.mapping(piece, own), plan=self.plan)
        except DataError:
            check_mapped_headers(self.mapping, [piece, *filter(None, [self.products])])
            raise

    def _find_late_market(self, table: Table) -> None:
        """Take up a market that the first rows did not need, if the whole table does."""
        if not self.guess or "market" in self.guess.taken:
            return
        for header in (self.guess.suggested.get("market"), *self.guess.unvaried):
            if header and header in table.frame and table.frame[header].nunique() > 1:
                named, keys = Table(table.frame, table.origin), ["period", "product"]
                name_columns(named, self._mapping(table), keys)
                repeats = named.frame.duplicated
                if (
                    len(named.headers) == 2
                    and 2 * repeats([*keys, header]).sum() < repeats(keys).sum()
                ):
                    self.guess = replace(self.guess, taken={"market": header, **self.guess.taken})
                    return

    def _take(self, piece: Table) -> None:
        reshape(piece, self.mapping, self.options, plan=self.plan)
        if not self._started:
            self.layout, self._started = recognise(piece, self.options.layout), True
        elif self.layout is not PLAIN and not self.layout.whole and not self.layout.fits(piece):
            raise DataError(
                f"{piece.origin} is not in the layout of the files before it ({self.layout.name}). "
                "Read only tables that are alike, with a pattern such as 'folder/sales_*.csv'."
            )
        run(self.layout.prepare, piece)
        if self.guess is None and len(piece.frame) and self.layout.leaves_open(piece):
            self.guess = self._guess(piece)
        if not self.layout.whole:
            self.sieve.sift(piece, self._mapping(piece), self.products)


def require_rows(table: Table) -> None:
    """Refuse a table that has no rows left, with the notes that say why."""
    if table.frame.empty:
        raise DataError(" ".join([f"There are no rows to read in {table.origin}.", *table.notes]))


def tidy(frame: pd.DataFrame, order: NDArray[np.intp] | None = None) -> pd.DataFrame:
    """Move the columns to a frame that shares nothing with the source, and leave this one bare."""
    names = in_order(frame.columns)
    size, columns = len(frame), {name: frame.pop(name) for name in names}

    def moved(name: str) -> pd.Series:
        source = columns.pop(name)
        values = source.array.copy() if order is None else source.array.take(order)
        column = pd.Series(values, dtype=source.dtype, copy=False)
        return as_text(column) if name in LABELS else column

    return pd.DataFrame(
        dict(zip(names, for_each_column(moved, names, size), strict=True)), copy=False
    )
