"""A table on its way in, which remembers where its rows came from."""

from bisect import bisect_right
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from endcap.data.limits import Limits
from endcap.errors import DataError, SpecificationError, check_choice, counted, listing

Mask = NDArray[np.bool_] | pd.Series

SINGLE_MARKET = "all"
PERIODS = ("day", "week", "month")
WEEK_STARTS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
DUPLICATES = ("sum", "first", "drop")
KEEPABLE = ("totals", "partial", "fees", "cancelled", "markets", "average", "amounts")

_EXAMPLES = 5


@dataclass(frozen=True)
class ReadOptions:
    """The caller's answers to what a file can leave ambiguous."""

    dayfirst: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    limits: Limits = field(default_factory=Limits)
    layout: str = "auto"
    period: str | None = None
    duplicates: str | None = None
    keep: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check_choice("dayfirst", self.dayfirst, (None, True, False))
        check_choice("decimal", self.decimal, (None, ".", ","))
        check_choice("layout", self.layout, ("auto", "plain"))
        if self.period is not None:
            check_choice("period", self.period, PERIODS + WEEK_STARTS)
        if self.duplicates is not None:
            check_choice("duplicates", self.duplicates, DUPLICATES)
        for kept in self.keep:
            check_choice("keep", kept, KEEPABLE)
        if not isinstance(self.sheet, str | None):
            raise SpecificationError(f"sheet must be a sheet's name, not {self.sheet!r}.")
        if not isinstance(self.limits, Limits):
            raise SpecificationError(f"limits must be a Limits, not {self.limits!r}.")


@dataclass
class Table:
    """Rows being read, with the notes made so far.

    Attributes
    ----------
    frame : pandas.DataFrame
        Indexed by line number for a text file, and by the caller's labels otherwise.
    origin : str
        The file's name, or a phrase such as "the sales table".
    delimiter : str or None
        Set for a text file, whose cells all arrive as text.
    headers : dict
        The source's own header for each recognised column.
    form : str
        The kind of file.
    titles : list
        The cells of each line above the header.
    nameless : list of str
        The columns that had no header.
    parts : list
        For a stack of files, the number added to each one's lines, and its name.
    others : dict
        The sheets or files beside this one that were not read as part of it.
    percentages : set of str
        The columns that were written with percent signs.
    weeks : int
        The length of a period, where the source states it.
    summed : bool
        Whether the rows are sums, and so have no place in the source.
    """

    frame: pd.DataFrame
    origin: str
    delimiter: str | None = None
    headers: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    form: str = "table"
    titles: list[list[str]] = field(default_factory=list)
    nameless: list[str] = field(default_factory=list)
    parts: list[tuple[int, str]] = field(default_factory=list)
    others: dict[str, "Table"] = field(default_factory=dict)
    percentages: set[str] = field(default_factory=set)
    weeks: int = 0
    summed: bool = False

    @property
    def written(self) -> bool:
        """Whether numbers may have arrived as text, as in a text file or a sheet."""
        return self.delimiter is not None or self.form == "Excel"

    def fill(self, name: str, label: str) -> None:
        """Add a column with one label in every row."""
        codes = np.zeros(len(self.frame), dtype=np.int8)
        self.frame[name] = pd.Categorical.from_codes(codes, pd.Index([label]))

    def header(self, name: str) -> str:
        """Return a column's name as the user knows it."""
        return self.headers.get(name, name)

    def locate(self, rows: Mask) -> str:
        """Name some rows: ``lines 4, 9 of sales.csv``."""
        if self.summed:
            return f"the sums of {self.origin}"
        labels = self.frame.index[np.asarray(rows)].unique()
        shown: dict[str, list[object]] = {}
        for label in labels[:_EXAMPLES]:
            if self.parts:
                start, origin = self.parts[bisect_right(self.parts, label, key=lambda p: p[0]) - 1]
                shown.setdefault(origin, []).append(label - start)
            else:
                shown.setdefault(self.origin, []).append(label)
        noun = "line" if self.delimiter else "row"
        more = f" and {len(labels) - _EXAMPLES:,} more" if len(labels) > _EXAMPLES else ""
        inside, after = ("", more) if self.parts else (more, "")
        places = (
            f"{noun}{'s' * (len(lines) > 1)} {listing(lines)}{inside} of {origin}"
            for origin, lines in shown.items()
        )
        return "; ".join(places) + after

    def note(self, rows: Mask, sentence: str) -> None:
        """Add a note if there are any such rows; ``{rows}`` stands for their count."""
        if count := int(rows.sum()):
            sentence = sentence.replace("{rows}", counted(count, "row"))
            self.notes.append(f"{sentence} ({self.locate(rows)}).")

    def leave_out(self, rows: Mask, reason: str) -> None:
        """Drop some rows, with a note."""
        if rows.any():
            self.note(rows, f"Left out {{rows}} {reason}")
            self.frame = self.frame.take(np.flatnonzero(~rows))

    def refuse(self, rows: Mask, name: str, fault: str, remedy: str) -> None:
        """Raise a `DataError` about a column if there are any such rows."""
        if rows.any():
            values = self.frame[name][np.asarray(rows)].dropna().unique()
            shown = f": {listing(repr(str(value)[:60]) for value in values)}" if len(values) else ""
            raise DataError(
                f"Column {self.header(name)!r} {fault} in {self.locate(rows)}{shown}. {remedy}"
            )
