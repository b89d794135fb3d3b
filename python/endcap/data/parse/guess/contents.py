"""What the first rows of a column hold, and which columns tell the rows apart."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from endcap._arrays import Floats
from endcap.data.parse.currencies import without_currency, without_pieces
from endcap.data.parse.header_words import senses, words
from endcap.data.parse.labels import distinct_cells
from endcap.data.parse.numbers import parse_numbers, shown_decimal_mark
from endcap.data.parse.periods import MONTH_AND_SHORT_YEAR, parse_periods
from endcap.errors import DataError

MOST = 0.8  # The share of cells that decides, so that a row of totals or a slip does not.
LASTING = 0.2  # The share of the periods in which a market trades, at least.

_ROWS, _TRIED = 50_000, 15
_TIME = re.compile(r"[ T](?!0?0:00)\d?\d:\d\d")


@dataclass(frozen=True, eq=False)
class Column:
    """A column as it was written. Its cells are looked at only when a question needs them."""

    header: str
    written: pd.Series

    @property
    def senses(self) -> frozenset[str]:
        """The senses of its header's words."""
        return senses(self.header)

    def says(self, some: str) -> bool:
        """Tell whether the header has any of these words."""
        return not set(some.split()).isdisjoint(words(self.header))

    def fits(self, needed: str, allowed: str = "") -> bool:
        """Tell whether the header has all the `needed` senses, and no others but the `allowed`."""
        return set(needed.split()) <= self.senses <= {*needed.split(), *allowed.split()}

    @cached_property
    def _cells(self) -> tuple[NDArray[Any], list[str]]:
        column = self.written.iloc[:_ROWS]
        return distinct_cells(column.astype(str) if column.dtype == object else column)

    @property
    def codes(self) -> NDArray[Any]:
        """A number for each row's cell, which is -1 for a missing one."""
        return self._cells[0]

    @cached_property
    def filled(self) -> NDArray[np.bool_]:
        """Whether each row has a cell."""
        return np.asarray(np.array([bool(cell) for cell in self._cells[1]])[self.codes])

    @property
    def distinct(self) -> int:
        """The number of different cells."""
        return len(self._cells[1]) - 1

    @cached_property
    def numbers(self) -> Floats:
        """Each row's number, or NaN."""
        codes, cells = self.codes, without_currency(without_pieces(self._cells[1]))[0]
        values = parse_numbers(cells, shown_decimal_mark(cells) or ".", shares=False)[codes]
        return np.where(np.isinf(values), np.nan, values)

    @cached_property
    def numeric(self) -> bool:
        """Whether it holds numbers."""
        return bool(np.isfinite(self.numbers).sum() > MOST * self.filled.sum())

    @property
    def whole(self) -> bool:
        """Whether it holds whole numbers."""
        return self.numeric and not (self.numbers % 1 > 0).any()

    @property
    def priced(self) -> bool:
        """Whether its cells carry a currency's sign or letters."""
        return bool(without_currency(self._cells[1][:_TRIED])[1])

    @property
    def text(self) -> bool:
        """Whether it holds words or codes with letters; R1 is more likely a code than a rand."""
        return not self.numeric or (self.priced and self.whole)

    @property
    def timed(self) -> bool:
        """Whether its cells have times of day."""
        return any(_TIME.search(cell) for cell in self._cells[1][:_TRIED])

    @cached_property
    def dated(self) -> bool:
        """Whether it holds dates."""
        codes, cells = self._cells
        tried = codes[self.filled][:: max(1, len(codes) // _TRIED)]
        return sum(_is_date(cells[code]) for code in tried) > MOST * len(tried)

    @property
    def labels(self) -> bool:
        """Whether it could hold codes or names: text or whole numbers, in most rows."""
        return bool(self.filled.mean() > 0.5) and (self.whole or not self.numeric)

    @property
    def numbers_the_rows(self) -> bool:
        """Whether no two rows have the same cell."""
        return self.distinct == len(self.codes) > 1


def groups(*columns: Column | None) -> NDArray[np.intp]:
    """Number the rows by their cells in some columns, of which there is at least one."""
    ranks: Any = 0
    for column in filter(None, columns):
        ranks = pd.factorize(ranks * (column.distinct + 1) + column.codes.astype(np.int64) + 1)[0]
    return np.asarray(ranks)


def count_keys(*columns: Column | None) -> int:
    """Count the different keys that some columns make."""
    return int(groups(*columns).max(initial=-1)) + 1


def decides(first: Column, second: Column) -> bool:
    """Tell whether the second column's cell follows from the first's."""
    return count_keys(first, second) == count_keys(first)


def likeliest(columns: Iterable[Column], *tests: Callable[[Column], object]) -> list[Column]:
    """Return the columns that pass the first test that any of them passes."""
    columns = list(columns)
    return next((found for test in tests if (found := list(filter(test, columns)))), [])


def _is_date(cell: str) -> bool:
    if month := MONTH_AND_SHORT_YEAR.fullmatch(cell):
        cell = f"{month[1]} 20{month[2]}"
    for dayfirst in (True, False) if any(map(str.isdigit, cell)) else ():
        with suppress(DataError):
            return parse_periods(pd.Series([cell]), dayfirst=dayfirst).dtype.kind == "M"
    return False
