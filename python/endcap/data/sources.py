"""Open a file, a set of files or another library's table as one table, and tidy its edges."""

import operator
import os
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import partial
from itertools import accumulate, chain, repeat
from pathlib import Path
from typing import Protocol

import numpy as np
import pandas as pd

from endcap.data.files.columnar import from_arrow
from endcap.data.files.header_row import SEARCH_LINES, EmptyFileError
from endcap.data.files.paths import Part, find_parts
from endcap.data.files.stacking import stack
from endcap.data.layouts import LAYOUT_HEADERS, m5
from endcap.data.layouts.trips import align_iri_files
from endcap.data.layouts.wide_headers import has_periods_across
from endcap.data.limits import Limits
from endcap.data.parse.column_names import KNOWN_HEADERS, could_be, find_header, squash
from endcap.data.parse.header_words import senses
from endcap.data.parse.labels import rows_where
from endcap.data.parse.lookups import key_headers
from endcap.data.raw_table import ReadOptions, Table
from endcap.errors import DataError, counted, listing

_TIMES = {"date", "week", "month", "year"}


class ArrowStream(Protocol):
    """A table that Arrow can read, such as a Polars data frame."""

    def __arrow_c_stream__(self, requested_schema: object = None) -> object: ...


Source = str | os.PathLike[str] | pd.DataFrame | ArrowStream


def open_table(
    source: Source,
    role: str,
    encoding: str | None,
    expected: Collection[str],
    *,
    limits: Limits | None = None,
    sheet: str | None = None,
    lookup: str | None = None,
    each: Callable[[Table], None] | None = None,
) -> Table:
    """Load a source without changing it.

    Parameters
    ----------
    source, encoding, limits, sheet
        As for `read_sales`.
    role : str
        Names a table that has no file name.
    expected : collection of str
        Headers to look for besides the usual ones.
    lookup : {"product", "market"}, optional
        Among several sheets or files, take the lookup table with this key, not the records.
    each : callable, optional
        Changes each piece as it is read, so that only what it leaves is held in memory.
    """
    options = ReadOptions(encoding=encoding, limits=limits or Limits(), sheet=sheet)
    known = KNOWN_HEADERS | LAYOUT_HEADERS | set(map(squash, expected))
    taken: list[list[Table]] = []
    passed: dict[str, Table] = {}
    workbooks: dict[str, str | None] = {}
    empty: list[str] = []
    parts = partial(_filled_parts, source, role, options, known, empty)
    for part in parts() if lookup else _with_m5_joined(parts):
        pieces: list[Table] = []
        for piece in part.pieces:
            if not (pieces or part.alone or _is_wanted(piece, part, lookup, expected)):
                whole = piece if lookup else stack([[piece, *part.pieces]], piece.origin)
                passed[part.sheet or piece.origin] = whole
                break
            if not lookup:
                _add_own_name(piece, part, expected)
            if each:
                each(piece)
            pieces.append(piece)
        if pieces:
            taken.append(pieces)
            book = None if "sheet" in expected else part.workbook
            if book and workbooks.setdefault(book, part.sheet) != part.sheet:
                raise _two_sheets(part, str(workbooks[book]), lookup)
    if not taken and not passed:
        raise DataError(" ".join(dict.fromkeys(empty)))
    if not taken:
        raise DataError(f"None of {', '.join(map(repr, passed))} in {source} looks like {role}.")

    name = Path(source).name if isinstance(source, str | os.PathLike) else role
    if len(taken) > 1:
        align_iri_files([piece for pieces in taken for piece in pieces])
    table = _without_blanks(stack(taken, name or str(source)))
    if reasons := [reason.rstrip(".") for reason in dict.fromkeys(empty)]:
        table.notes.append(f"Passed over {counted(len(reasons), 'file')}: {listing(reasons, 3)}.")
    return replace(table, others={name: _without_blanks(other) for name, other in passed.items()})


def _add_own_name(piece: Table, part: Part, expected: Collection[str]) -> None:
    """Add the column "sheet" or "file", if the caller has named it and the piece lacks it."""
    file = None if part.sheet or part.alone else Path(piece.origin).name.partition(".")[0]
    for header, name in (("sheet", part.sheet), ("file", file)):
        if name and header in expected and not find_header(piece, header):
            piece.fill(header, name)


def _filled_parts(
    source: Source, role: str, options: ReadOptions, known: Collection[str], empty: list[str]
) -> Iterator[Part]:
    """Yield the parts that have rows, with plain axes, and say in `empty` why others have none."""

    def tidied(piece: Table) -> Table:
        options.limits.check_columns(piece.frame.shape[1], piece.origin)
        piece.frame = _with_plain_axes(piece)
        return piece

    for part in _parts(source, role, options, known):
        try:
            first = next(part.pieces)
        except EmptyFileError as error:
            empty.append(str(error))
        else:
            yield replace(part, pieces=map(tidied, chain([first], part.pieces)))


def _with_m5_joined(parts: Callable[[], Iterator[Part]]) -> Iterator[Part]:
    """Yield the parts, or from the first file of the M5 layout on, only its sales."""
    looked = False
    for part in parts():
        first = next(part.pieces)
        kind = m5.file_kind(first)
        if kind == "sales" or (kind and not (looked or part.alone)):
            if joined := m5.sales_part(parts):
                yield joined
                return
            looked = True
        yield replace(part, pieces=chain([first], part.pieces))


def _parts(
    source: Source, role: str, options: ReadOptions, known: Collection[str]
) -> Iterator[Part]:
    if isinstance(source, str | os.PathLike):
        if not str(source):
            raise DataError(f"The path of {role} is empty.")
        return find_parts(Path(source).expanduser(), options, known)
    if options.sheet is not None:
        raise DataError(f"Cannot look for {options.sheet!r} in {role}, which is not a workbook.")
    if isinstance(source, pd.DataFrame):
        frame = source
    elif hasattr(source, "__arrow_c_stream__"):
        import pyarrow

        frame = from_arrow(pyarrow.table(source))
    else:
        raise DataError(
            f"Cannot read {role} from a {type(source).__name__}. "
            "Pass a file's path, or a pandas, Polars or Arrow table."
        )
    return iter([Part(iter([Table(frame, role)]), alone=True)])


def _is_wanted(table: Table, part: Part, lookup: str | None, expected: Collection[str]) -> bool:
    """Judge one of several sheets or files. What may be records is never passed over."""
    headers = list(table.frame.columns)
    mapped = len(set(map(squash, headers)) & set(map(squash, expected)))
    records = sum(could_be(name, headers) for name in ("period", "units", "revenue")) + mapped > 1
    meanings = [senses(header) for header in headers]
    keyed = {key: bool(key_headers(key, headers)) for key in ("product", "market")}
    if lookup:
        return not records and (keyed[lookup] or mapped > 0)
    # Launch and opening dates do not make records of a table; many figures by period may.
    dated = could_be("period", headers) or any(own and own <= _TIMES for own in meanings)
    counts = could_be("units", headers) or any({"units", "sales"} & own for own in meanings)
    is_lookup = any(keyed.values()) and not (dated or could_be("units", headers))
    is_lookup &= not (has_periods_across(headers) or (counts and "date" in set().union(*meanings)))
    figures = any(column.dtype.kind in "iuf" for _, column in table.frame.items())
    is_cover = part.sheet is not None and len(table.frame) < SEARCH_LINES and not figures
    return records or not (is_lookup or is_cover)


def _two_sheets(part: Part, first: str, lookup: str | None) -> DataError:
    remedy = (
        f"sheet={first!r}, or read them all with sheet='*'. If each is a market's, pass "
        "columns={'market': 'sheet'}"
    )
    if lookup:
        remedy = f"{lookup}s='{part.workbook}/{first}'"
    return DataError(
        f"Sheets {first!r} and {part.sheet!r} of {part.workbook} could each be the table. "
        f"Choose one, as in {remedy}."
    )


def _with_plain_axes(table: Table) -> pd.DataFrame:
    """Return a frame of its own, with distinct text headers and distinct row labels."""
    frame = table.frame.copy(deep=False)
    if frame.columns.nlevels > 1:
        frame.columns = pd.Index([" ".join(map(str, cells)) for cells in frame.columns])
    if levels := [name for name in frame.index.names if name is not None and name not in frame]:
        frame = frame.reset_index(levels)
    if frame.index.nlevels > 1 or frame.index.name is not None or not frame.index.is_unique:
        frame = frame.reset_index(drop=True)

    headers = [str(header).strip() for header in frame.columns]
    if table.titles:
        headers = _with_upper_row(table, headers)
    frame.columns = pd.Index([header or f"column_{i}" for i, header in enumerate(headers, 1)])
    if frame.columns.has_duplicates:
        repeated = frame.columns[frame.columns.duplicated()][0]
        raise DataError(f"There are two columns named {repeated!r} in {table.origin}. Rename one.")
    table.nameless = [
        name for name, header in zip(frame.columns, headers, strict=True) if not header
    ]
    return frame


def _with_upper_row(table: Table, headers: list[str]) -> list[str]:
    """Join the two rows of a pivot table's header, whose upper cells may each span several."""
    named, upper = [header for header in headers if header], table.titles[-1]
    if len(set(named)) == len(named) or not 1 < len(upper) <= len(headers):
        return headers
    cells = chain(map(str.strip, upper), repeat(""))
    spans: Iterator[str] = accumulate(cells, lambda last, cell: cell or last)
    return [
        f"{above} {header}".strip() if named.count(header) > 1 else header
        for above, header in zip(spans, headers, strict=False)
    ]


def _without_blanks(table: Table) -> Table:
    """Drop the nameless, empty columns that spreadsheets leave at the edges, and blank lines."""
    for name in table.nameless:
        if name in table.frame and table.frame[name].isna().all():
            del table.frame[name]
    if table.written:
        blank = np.ones(len(table.frame), dtype=bool)
        for _, cells in table.frame.items():
            if blank.all():
                blank = rows_where(cells, operator.not_)
            elif blank.any():
                blank[blank] = rows_where(cells[blank], operator.not_)
        table.leave_out(blank, "with nothing in any cell")
    return table
