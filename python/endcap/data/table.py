"""A table on its way in, which remembers where its rows came from."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from endcap.errors import DataError, check_choice, counted, listing

Mask = NDArray[np.bool_] | pd.Series

_EXAMPLES = 5


@dataclass(frozen=True)
class ReadOptions:
    """The caller's answers to what a file can leave ambiguous."""

    dayfirst: bool | None = None
    decimal: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        check_choice("dayfirst", self.dayfirst, (None, True, False))
        check_choice("decimal", self.decimal, (None, ".", ","))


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
    """

    frame: pd.DataFrame
    origin: str
    delimiter: str | None = None
    headers: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def header(self, name: str) -> str:
        """Return a column's name as the user knows it."""
        return self.headers.get(name, name)

    def locate(self, rows: Mask) -> str:
        """Name some rows: ``lines 4, 9 of sales.csv``."""
        labels = self.frame.index[np.asarray(rows)]
        noun = ("line" if self.delimiter else "row") + ("s" if len(labels) > 1 else "")
        more = f" and {len(labels) - _EXAMPLES:,} more" if len(labels) > _EXAMPLES else ""
        return f"{noun} {listing(labels[:_EXAMPLES])}{more} of {self.origin}"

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
            shown = f": {listing(repr(str(value)) for value in values)}" if len(values) else ""
            raise DataError(
                f"Column {self.header(name)!r} {fault} in {self.locate(rows)}{shown}. {remedy}"
            )
