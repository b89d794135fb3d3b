"""Split delimited text into columns of text, leaving their meaning to later steps."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import IO, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from endcap.data.files.columnar import check_cell_lengths
from endcap.data.files.encoding import count_lines, utf8_blocks
from endcap.data.files.header_row import (
    PADDING,
    SEARCH_LINES,
    EmptyFileError,
    Header,
    find_header_line,
    split,
)
from endcap.data.files.padded import split_padded
from endcap.data.limits import Limits
from endcap.data.raw_table import ReadOptions, Table
from endcap.data.threads import ahead, for_each_column
from endcap.errors import DataError, counted
from endcap.kernels.text.cells import text_cells

_LINE = re.compile(rb"([^\r\n]*)(?:\r*\n|\r|$)")
_ODD_QUOTES = re.compile(rb'"(?<!"")(?:"")*+(?!") *')
_CACHED_BYTES = 1 << 20
_SPARE_CELLS = 1 << 24
_FEWEST_TO_JUDGE = 1000


def read_delimited(
    stream: IO[bytes], origin: str, options: ReadOptions, known: Collection[str]
) -> Iterator[Table]:
    """Yield CSV and its kin in pieces; `known` holds the headers to look for."""
    notes: list[str] = []
    blocks = utf8_blocks(stream, origin, options, notes)
    first = next(blocks, b"")
    top = list(islice(_LINE.finditer(first), SEARCH_LINES))
    lines = [line[1].decode() for line in top]
    header = find_header_line(lines, origin, known, options.limits)
    notes += header.notes(origin)
    titles = [split(line, header.delimiter) for line in lines[: header.line - 1]]

    body = _Body(header, origin, options.limits, notes, header.line + 1)
    whole = body.whole_rows(chain([first[top[header.line - 1].end() :]], blocks))
    for scanned in ahead(body.scan, map(_counted, whole)):
        table = body.split(scanned)
        table.titles = titles
        yield table
    if body.unclosed:
        raise _unclosed(f"line {body.line} of {origin}")
    if body.line == header.line + 1:
        raise EmptyFileError(f"There are no rows to read in {origin}, only a header.")
    if body.short:
        notes.append(
            f"Took the last cells as empty in {counted(body.short, 'short line')} of {origin} "
            f"(the first is line {body.first_short})."
        )


class _Scanned(NamedTuple):
    """A block of lines, with its cells if it is regular."""

    block: bytes
    lines: int
    columns: list[tuple[NDArray[np.int32], Any]] | None


@dataclass
class _Body:
    """The lines below a header, of which `line` is the next."""

    header: Header
    origin: str
    limits: Limits
    notes: list[str]
    line: int
    short: int = 0
    first_short: int = 0
    unclosed: bool = False
    varied: set[int] = field(default_factory=set)

    @property
    def delimiter(self) -> str:
        return self.header.delimiter[0]

    def whole_rows(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        """Cut blocks of lines again, so that none ends inside quotes."""
        rest = b""
        for block in blocks:
            block = rest + block
            end = len(block)
            while (opening := _open_quote(block, end, self.delimiter)) is not None:
                end = max(block.rfind(b"\n", 0, opening), block.rfind(b"\r", 0, opening)) + 1
            if end:
                yield block[:end]
            if len(rest := block[end:]) > self.limits.line_bytes:
                break
        self.unclosed = bool(rest)

    def scan(self, counted_block: tuple[bytes, int]) -> _Scanned:
        """Split a regular block. This runs on another thread, so it changes nothing."""
        block, lines = counted_block
        merged = np.array([place not in self.varied for place in range(len(self.header.cells))])
        padded = self.header.delimiter in PADDING
        columns = None if padded else text_cells(block, self.delimiter, lines, merged)
        return _Scanned(block, lines, columns)

    def split(self, scanned: _Scanned) -> Table:
        """Return the rows of a block, indexed by line."""
        block, lines, columns = scanned
        width, padded = len(self.header.cells), self.header.delimiter in PADDING
        if lines * width > len(block) + _SPARE_CELLS:
            raise DataError(
                f"Most of the {lines:,} lines from line {self.line} of {self.origin} are blank or "
                "short. Remove them."
            )
        regular = columns is not None
        if columns is None:
            if padded and b'"' not in block:
                cells = split_padded(block, self.header, self.line, self.origin, self.notes)
            else:
                cells = self._split_at_delimiters(block)
            columns = for_each_column(_encoded, cells.columns, len(cells))

        arrays = {place: self._array(place, *column) for place, column in enumerate(columns)}
        frame = pd.DataFrame(arrays, copy=False)
        frame.columns = pd.Index(self.header.cells)
        frame.index = pd.RangeIndex(self.line, self.line + len(frame))
        self.line += len(frame)
        table = Table(frame, self.origin, self.header.delimiter, notes=self.notes)
        table.form = "padded text" if padded else "delimited text"
        if not regular and b'"' in block:
            _refuse_swallowed_rows(table)
        return table

    def _array(self, place: int, codes: NDArray[np.int32], cells: Any) -> Any:
        """Keep a column that repeats as categories, so that each is interpreted only once."""
        check_cell_lengths(cells, self.header.cells[place], self.origin, self.limits)
        distinct = pd.Index(cells.to_pandas())
        if place in self.varied:
            return distinct.array.take(codes, allow_fill=True)
        if 2 * len(distinct) > len(codes) > _FEWEST_TO_JUDGE:
            self.varied.add(place)
        return pd.Categorical.from_codes(codes, distinct, validate=False)

    def _split_at_delimiters(self, block: bytes) -> Any:
        import pyarrow

        quoted = b'"' in block
        # Arrow takes neither ragged rows nor a space before a quote.
        if not (quoted and self.delimiter == " "):
            with suppress(pyarrow.ArrowInvalid):
                cells = self._parse(block, quoted, _CACHED_BYTES)
                spaced = quoted and f'{self.delimiter} "'.encode() in block
                if not (spaced and any(map(_opens_with_a_spaced_quote, cells.columns))):
                    return cells
        try:
            return self._parse(self._square_up(block), quoted, self.limits.line_bytes)
        except (csv.Error, pyarrow.ArrowInvalid) as error:
            cause = " ".join(str(error).split())[:100]
            raise DataError(
                f"{self.origin} is not valid CSV ({cause}). Check its quotes."
            ) from None

    def _parse(self, block: bytes, quoted: bool, size: int) -> Any:
        import pyarrow
        import pyarrow.csv

        names = [str(position) for position in range(len(self.header.cells))]
        types = dict.fromkeys(names, pyarrow.string())
        return pyarrow.csv.read_csv(
            pyarrow.BufferReader(block),
            pyarrow.csv.ReadOptions(column_names=names, block_size=size),
            # Empty lines stay, so that a row's position gives its line number.
            pyarrow.csv.ParseOptions(
                delimiter=self.delimiter, ignore_empty_lines=False, newlines_in_values=quoted
            ),
            pyarrow.csv.ConvertOptions(
                column_types=types, null_values=[""], strings_can_be_null=True, check_utf8=False
            ),
        )

    def _square_up(self, block: bytes) -> bytes:
        """Give every row the header's width, where no cell is lost by it."""
        width, origin = len(self.header.cells), self.origin
        source = io.StringIO(block.decode(), newline="")
        rows = csv.reader(source, delimiter=self.delimiter, skipinitialspace=True)
        squared = io.StringIO()
        writer = csv.writer(squared, delimiter=self.delimiter)
        named = max((i for i, cell in enumerate(self.header.cells, 1) if cell.strip()), default=0)
        short = []
        for line, cells in enumerate(rows, self.line):
            if any(map(str.strip, cells[width:])):
                raise DataError(
                    f"Line {line} of {origin} has {len(cells)} cells, but the header has {width}. "
                    f"Put quotes around cells that contain {self.delimiter!r}."
                )
            if 1 < len(cells) < named:
                short.append(line)
            writer.writerow(cells[:width] + [""] * (width - len(cells)))
        if short and short[-1] == line and not block.endswith((b"\n", b"\r")):
            raise DataError(
                f"{origin} is cut short in line {line}. Copy it again or remove the line."
            )
        if short and self.delimiter == " ":
            fault = f"Line {short[0]} of {origin} has fewer cells than the header"
            raise DataError(f"{fault}, and spaces do not show which. Save the file as CSV.")
        if short:
            self.short, self.first_short = self.short + len(short), self.first_short or short[0]
        return squared.getvalue().encode()


def _counted(block: bytes) -> tuple[bytes, int]:
    """Count a block's lines here: on the scanning thread, each step would wait for the GIL."""
    return block, count_lines(block) + (not block.endswith((b"\n", b"\r")))


def _encoded(cells: Any) -> tuple[NDArray[np.int32], Any]:
    """Return the codes and the distinct cells of an Arrow column."""
    encoded = cells.combine_chunks().dictionary_encode()
    return encoded.indices.fill_null(-1).to_numpy(), encoded.dictionary


def _opens_with_a_spaced_quote(cells: Any) -> bool:
    import pyarrow.compute as compute

    return bool(compute.any(compute.starts_with(cells, ' "')).as_py())


def _open_quote(block: bytes, end: int, delimiter: str) -> int | None:
    """Return where the quote opens that is still open at `end`, if one is.

    An odd run of quotes at the start of a cell opens or closes one. Anywhere else it closes one or
    is a mere character, as in 12" pizza, so nothing before it matters.
    """
    end = block.rfind(b'"', 0, end) + 1
    backwards, starts = block[:end][::-1], []
    for run in _ODD_QUOTES.finditer(backwards):
        before = backwards[run.end() : run.end() + 1]
        spaced = delimiter == " " and run[0].endswith(b" ")
        if not spaced and before not in (b"", b"\n", b"\r", delimiter.encode()):
            break
        starts.append(end - run.start() - 1)
    return starts[0] if len(starts) % 2 else None


def _refuse_swallowed_rows(table: Table) -> None:
    """Refuse a cell that holds whole rows, which an unclosed quote produces."""
    delimiter, width = str(table.delimiter)[0], table.frame.shape[1]
    for _, column in table.frame.items():
        cells = pd.Series(column.cat.categories) if column.dtype == "category" else column.dropna()
        broken = cells[cells.astype(str).str.contains("[\r\n]")]
        if swallowed := [cell for cell in broken if cell.count(delimiter) >= width - 1]:
            raise _unclosed(table.locate(column.isin(swallowed)))


def _unclosed(place: str) -> DataError:
    return DataError(f"A quote opens in {place} and does not close there. Close or remove it.")
