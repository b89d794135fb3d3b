"""Split delimited text into columns of text, leaving their meaning to later steps."""

import csv
import io
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import pandas as pd

from endcap.data.columns import KNOWN_HEADERS, squash
from endcap.data.encoding import to_utf8
from endcap.data.table import Table
from endcap.errors import DataError, counted

_DELIMITERS = ",;\t|"
_HEADER_SEARCH_LINES = 50
# Each block has its own dictionary of cells, and merging many small ones is slow.
_BLOCK_BYTES = 1 << 22
_LINE = re.compile(rb"([^\r\n]*)(?:\r*\n|\r|$)")


@dataclass(frozen=True)
class _Header:
    line: int
    cells: list[str]
    delimiter: str
    end: int  # the offset of the first byte below it

    @property
    def width(self) -> int:
        return sum(bool(cell.strip()) for cell in self.cells)

    def count(self, known: Collection[str]) -> int:
        return sum(squash(cell) in known for cell in self.cells)


def read_delimited(
    content: bytes, origin: str, encoding: str | None, expected: Collection[str]
) -> Table:
    """Read CSV and its kin; `expected` adds the caller's headers to the usual ones."""
    notes: list[str] = []
    content = to_utf8(content, origin, encoding, notes)
    try:
        header = _find_header(content, origin, KNOWN_HEADERS | set(map(squash, expected)))
        if header.end == len(content):
            raise DataError(f"There are no rows to read in {origin}, only a header.")
        if header.line > 1:
            skipped = counted(header.line - 1, "line")
            notes.append(f"Skipped {skipped} above the header of {origin}.")
        frame = _read_body(content, header, origin, notes)
    except csv.Error as error:
        raise DataError(f"{origin} is not valid CSV ({error}). Check its quotes.") from None
    frame.columns = pd.Index(header.cells)
    frame.index = pd.RangeIndex(header.line + 1, header.line + 1 + len(frame))
    table = Table(frame, origin, header.delimiter, notes=notes)
    if b'"' in content:
        _refuse_swallowed_rows(table)
    return table


def _find_header(content: bytes, origin: str, known: Collection[str]) -> _Header:
    """Choose the line and the delimiter that give the most known headers."""
    candidates = [
        _Header(number, _split(line[1].decode(), delimiter), delimiter, line.end())
        for number, line in enumerate(islice(_LINE.finditer(content), _HEADER_SEARCH_LINES), 1)
        for delimiter in _DELIMITERS
        if line[1].strip()
    ]
    if not candidates:
        raise DataError(f"{origin} is empty.")
    best = max(candidates, key=lambda header: (header.count(known), header.width))
    # One known word proves little: a title or a row of data can hold it too.
    if best.count(known) > 1:
        return best
    widest = max(header.width for header in candidates)
    return next(header for header in candidates if 2 * header.width > widest)


def _split(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def _read_body(content: bytes, header: _Header, origin: str, notes: list[str]) -> pd.DataFrame:
    import pyarrow

    body, quoted = memoryview(content)[header.end :], b'"' in content
    # Arrow takes neither ragged rows nor a space before a quote.
    if not (quoted and f'{header.delimiter} "'.encode() in content):
        with suppress(pyarrow.ArrowInvalid):
            return _parse(body, header, quoted)
    return _parse(_square_up(body, header, origin, notes), header, quoted)


def _refuse_swallowed_rows(table: Table) -> None:
    """Refuse a cell that holds whole rows, which an unclosed quote produces."""
    delimiter, width = str(table.delimiter), table.frame.shape[1]
    for _, cells in table.frame.items():
        broken = (cell for cell in cells.cat.categories.tolist() if "\n" in cell or "\r" in cell)
        if swallowed := [cell for cell in broken if cell.count(delimiter) >= width - 1]:
            raise DataError(
                f"A quote opens in {table.locate(cells.isin(swallowed))} and does not close there. "
                "Close or remove it."
            )


def _parse(body: memoryview | bytes, header: _Header, quoted: bool) -> pd.DataFrame:
    """Return categorical columns, so that each distinct cell is interpreted only once."""
    import pyarrow
    import pyarrow.csv

    names = [str(position) for position in range(len(header.cells))]
    text = pyarrow.dictionary(pyarrow.int32(), pyarrow.string())
    table = pyarrow.csv.read_csv(
        pyarrow.BufferReader(body),
        pyarrow.csv.ReadOptions(column_names=names, block_size=_BLOCK_BYTES),
        # Empty lines stay, so that a row's position gives its line number.
        pyarrow.csv.ParseOptions(
            delimiter=header.delimiter, ignore_empty_lines=False, newlines_in_values=quoted
        ),
        pyarrow.csv.ConvertOptions(
            column_types=dict.fromkeys(names, text), null_values=[""], strings_can_be_null=True
        ),
    )
    frame: pd.DataFrame = table.to_pandas()
    return frame


def _square_up(body: memoryview, header: _Header, origin: str, notes: list[str]) -> bytes:
    """Give every row the header's width, where no cell is lost by it."""
    width, text = len(header.cells), str(body, "utf-8")
    source = io.StringIO(text, newline="")
    rows = csv.reader(source, delimiter=header.delimiter, skipinitialspace=True)
    squared = io.StringIO()
    writer = csv.writer(squared, delimiter=header.delimiter)
    named = max((i for i, cell in enumerate(header.cells, 1) if cell.strip()), default=0)
    short = []
    for line, cells in enumerate(rows, header.line + 1):
        if any(map(str.strip, cells[width:])):
            raise DataError(
                f"Line {line} of {origin} has {len(cells)} cells, but the header has {width}. "
                f"Put quotes around cells that contain {header.delimiter!r}."
            )
        if 1 < len(cells) < named:
            short.append(line)
        writer.writerow(cells[:width] + [""] * (width - len(cells)))
    if short and short[-1] == line and not text.endswith(("\n", "\r")):
        raise DataError(f"{origin} is cut short in line {line}. Copy it again or remove the line.")
    if short:
        notes.append(
            f"Took the last cells as empty in {counted(len(short), 'short line')} of {origin} "
            f"(the first is line {short[0]})."
        )
    return squared.getvalue().encode()
