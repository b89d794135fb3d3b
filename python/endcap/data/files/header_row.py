"""Find the header of a table among the lines at its top."""

import csv
import re
from collections.abc import Collection
from dataclasses import dataclass

from endcap.data.limits import Limits, exceeded
from endcap.data.parse.column_names import squash
from endcap.errors import DataError, counted

SEARCH_LINES = 50
# Cells of padded text lie between any spaces, or between two or more if names contain one.
PADDING = {" ": r"\s+", "  ": r"\s{2,}"}

_DELIMITERS = ",;\t|"


class EmptyFileError(DataError):
    """A text file has no rows, which matters only if it is the only one."""


@dataclass(frozen=True)
class Header:
    """A line that might be the header, split one way."""

    line: int
    cells: list[str]
    delimiter: str = ""
    text: str = ""

    @property
    def width(self) -> int:
        """The number of cells that are not blank."""
        return sum(bool(cell.strip()) for cell in self.cells)

    def count(self, known: Collection[str]) -> int:
        """Count the cells that are known headers."""
        return sum(squash(cell) in known for cell in self.cells)

    def notes(self, origin: str) -> list[str]:
        """Say what lies above, if anything does."""
        skipped = counted(self.line - 1, "line")
        return [f"Skipped {skipped} above the header of {origin}."] if self.line > 1 else []


def choose_header(candidates: list[Header], known: Collection[str]) -> Header:
    """Choose the candidate with the most known headers."""
    best = max(candidates, key=lambda header: (header.count(known), header.width))
    # One known word proves little: a title or a row of data can hold it too.
    if best.count(known) > 1:
        return best
    widest = max(header.width for header in candidates)
    return next(header for header in candidates if 2 * header.width > widest)


def find_header_line(
    lines: list[str], origin: str, known: Collection[str], limits: Limits
) -> Header:
    """Choose the line and the delimiter of a text file."""
    filled = {number: line for number, line in enumerate(lines, 1) if line.strip()}
    if not filled:
        raise EmptyFileError(f"{origin} is empty.")
    first = next(iter(filled.values()))
    limits.check_columns(max(first.count(mark) for mark in _DELIMITERS) + 1, origin)
    candidates = [
        Header(number, split(line, delimiter), delimiter, line)
        for number, line in filled.items()
        for delimiter in [mark for mark in _DELIMITERS if mark in line] or ","
    ]
    header = choose_header(candidates, known) if any(h.width for h in candidates) else candidates[0]
    if header.count(known) < 2:
        header = _padded_header(filled, known, sure=header.width > 1) or header
    limits.check_columns(len(header.cells), origin)
    if (longest := max(map(len, header.cells))) > limits.cell_length:
        fault = f"Line {header.line} of {origin} has a cell of {longest:,} characters"
        raise exceeded("cell_length", limits.cell_length, fault)
    return header


def split(line: str, delimiter: str) -> list[str]:
    """Split one line into its cells."""
    if delimiter in PADDING:
        if '"' not in line:
            return re.split(PADDING[delimiter], line.strip())
        line = line.strip()
    try:
        return next(csv.reader([line], delimiter=delimiter[0], skipinitialspace=True), [])
    except csv.Error:
        return line.split(delimiter)


def _padded_header(lines: dict[int, str], known: Collection[str], *, sure: bool) -> Header | None:
    """Find a header set out with spaces; a `sure` one has several known words."""

    def merit(header: Header) -> tuple[int, bool]:
        below = split(lines[header.line + 1], header.delimiter) if header.line + 1 in lines else []
        return 3 * header.count(known) - header.width, len(below) == header.width

    candidates = [
        Header(number, split(line, delimiter), delimiter, line)
        for number, line in lines.items()
        for delimiter in PADDING
        if not any(mark in line for mark in _DELIMITERS)
    ]
    # Splitting "Week End Date" into words finds more known ones, but it repeats or strands others.
    candidates = [
        header
        for header in candidates
        if header.count(known) > sure and len(set(header.cells)) == len(header.cells) > 1
    ]
    if not candidates:
        return None
    line = max(candidates, key=merit).line
    return max((h for h in candidates if h.line == line), key=lambda h: merit(h)[::-1])
