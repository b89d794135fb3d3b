"""Watch a source's pieces go by, and sum them at once if they are transactions."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from endcap.data.layouts import PLAIN
from endcap.data.parse.column_names import find_header, name_columns
from endcap.data.raw_table import Table
from endcap.data.reading_steps import Intake
from endcap.data.transactions.closing import close
from endcap.data.transactions.columns import Roles
from endcap.data.transactions.entering import Clerk
from endcap.data.transactions.signs import GLANCE, are_lines, code_column, hint_at_lines
from endcap.errors import DataError, listing

# The rows that are judged or typed at a time, and those held before a table with no sign of
# receipts is looked at more closely.
_JUDGED, _TYPED, _HELD = 50_000, 250_000, 1_000_000
_OPEN_QUESTIONS = ("dayfirst=", "decimal=")


@dataclass
class SalesIntake(Intake):
    """One reading of sales, which may be a panel or the lines of receipts."""

    _clerk: Clerk | None = None
    _hinted: bool | None = None
    _headers: dict[str, str] = field(default_factory=dict)
    _held: list[Table] = field(default_factory=list)
    _waiting: list[Table] = field(default_factory=list)
    _rows: int = 0
    _about_lines: list[str] = field(default_factory=list)
    _places: dict[str, set[str]] = field(default_factory=dict)

    def summed(self, table: Table) -> Table | None:
        """Return the sums of the source that was opened as `table`, if it shows transactions."""
        self._held.clear()
        if self._clerk is None and self._hinted and self._start(table, len(table.frame)):
            self._enter(table)
        return self._close(table)

    def summed_late(self, table: Table) -> Table | None:
        """Return the sums of a typed table, if its repeated keys are transactions after all."""
        if not (self._may_be_lines and are_lines(table.frame, asked=False)):
            return None
        self._headers = table.headers
        self._clerk = Clerk(Roles.of(table.frame, self._name_header(table)), self.options)
        self._clerk.enter(table)
        return self._close(table)

    def note_joined_places(self, table: Table) -> None:
        """Point out the columns that look like stores, in a table whose rows have been summed."""
        joined = [
            header
            for header, labels in self._places.items()
            if len(labels) > 1 and header not in table.headers.values()
        ]
        if not (joined and self.guess):
            return
        if self.guess.suggested.get("market") in joined:
            others = {n: h for n, h in self.guess.suggested.items() if n != "market"}
            self.guess = replace(self.guess, suggested=others)
        first, *rest = joined
        table.notes.append(
            f"Summed the sales over {first!r} ({listing(sorted(self._places[first]), 3)}), which "
            f"looks like a store{f', as might {listing(map(repr, rest))}' if rest else ''}. If it "
            f"is one, keep its sales and prices apart with columns={ {'market': first} }."
        )

    def _watch_places(self, piece: Table) -> None:
        for header in self.guess.places if self.guess else ():
            if header in piece.frame:
                labels = piece.frame[header].dropna().unique()
                self._places.setdefault(header, set()).update(map(str, labels))

    @property
    def _may_be_lines(self) -> bool:
        return self.layout is PLAIN and self.options.duplicates is None

    def _take(self, piece: Table) -> None:
        super()._take(piece)
        self._watch_places(piece)
        if piece.frame.empty or not self._may_be_lines:
            return
        self._held.append(piece)
        before, self._rows = self._rows, self._rows + len(piece.frame)
        if self._hinted is None:
            self._hinted = hint_at_lines(piece.frame.head(GLANCE))
        due = (self._hinted and len(self._held) <= 2) or 0 < before < _HELD <= self._rows
        if self._clerk or (due and self._start(piece, _JUDGED)):
            for held in self._held:
                self._enter(held)
                # The columns stay for the stack to compare, and one row to show that some passed.
                kept = held.frame.head(int(self._rows == len(piece.frame) or held is not piece))
                held.frame = pd.DataFrame(kept.to_numpy(object), kept.index, kept.columns)
            self._held.clear()

    def _named(self, piece: Table, rows: int) -> Table | None:
        """Return the first rows under Endcap's names, if they have what lines need."""
        top = replace(piece, frame=piece.frame.head(rows), notes=[])
        self.name(top)
        found = top.headers.keys()
        return top if {"period", "product"} <= found and {"price", "revenue"} & found else None

    def _name_header(self, table: Table) -> str | None:
        return find_header(table, self.mapping["name"]) if "name" in self.mapping else None

    def _start(self, piece: Table, rows: int) -> bool:
        """Begin to sum, if the first rows of a piece are transactions."""
        top = self._named(piece, rows)
        if top is None or not are_lines(top.frame, asked=self.options.period is not None):
            return False
        self._headers = top.headers
        roles = Roles.of(top.frame.head(_JUDGED), self._name_header(top))
        self._clerk = Clerk(roles, self.options)
        if "units" not in top.frame:
            self._about_lines.append(
                "Counted each line as one unit. If a column has the quantity, name it with "
                "columns={'units': ...}."
            )
        if (person := code_column(top.frame, "person")) and code_column(top.frame, "receipt"):
            self._about_lines.append(
                f"Column {person!r} tells whose the baskets are, so read_trips(file, sales=sales) "
                "gives households' trips from the same file."
            )
        return True

    def _enter(self, piece: Table) -> None:
        """Enter a piece, or let it wait for a later one to show how its cells are written."""
        for start in range(0, len(piece.frame), _TYPED):
            part = replace(piece, frame=piece.frame.iloc[start : start + _TYPED], notes=[])
            name_columns(part, self._headers, self._headers)
            if "units" not in part.frame:
                part.frame["units"] = np.ones(len(part.frame))
            self._waiting.append(part)
            try:
                self._enter_waiting()
            except DataError as error:
                if not any(option in str(error) for option in _OPEN_QUESTIONS):
                    raise

    def _enter_waiting(self) -> None:
        while self._clerk and self._waiting:
            self._clerk.enter(self._waiting[-1])
            self._waiting.pop()

    def _close(self, table: Table) -> Table | None:
        if self._clerk is None:
            return None
        self._enter_waiting()
        self.guess = self.guess and replace(self.guess, doubts=[])
        sums = close(self._clerk, replace(table, headers=self._headers))
        sums.notes += self._about_lines
        self.note_joined_places(sums)
        return sums
