"""Read the sheets of a workbook. A formula gives the value that was saved with it."""

import re
import zipfile
from collections.abc import Callable, Collection
from functools import reduce
from typing import IO, Any

import numpy as np
import pandas as pd

from endcap.data.files.header_row import SEARCH_LINES, Header, choose_header
from endcap.data.limits import Limits
from endcap.data.raw_table import Table
from endcap.errors import DataError

_CELL_COLUMN = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})\d')
_ROW_NUMBER = re.compile(rb'row [^>]*?\br="(\d{1,10})"')
_BLOCK_BYTES = 1 << 22
_BYTES_PER_CELL = 8


def is_workbook(archive: zipfile.ZipFile) -> bool:
    """Tell an Excel or OpenDocument workbook from any other zip file."""
    return any(name.startswith("xl/workbook.") or name == "mimetype" for name in archive.namelist())


def check_workbook(archive: zipfile.ZipFile, packed: int, origin: str, limits: Limits) -> None:
    """Refuse a sheet with a far-off cell, since the whole rectangle up to it would be loaded."""
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            letters: set[bytes] = set()
            height, tail = 0, b""
            with archive.open(name) as sheet:
                while block := sheet.read(_BLOCK_BYTES):
                    # Rows that are only formatted hold no value and are not loaded.
                    text, tail = tail + block, block[-4096:]
                    text = text[: max(text.rfind(b"v>"), text.rfind(b"is>"), 0)]
                    letters.update(_CELL_COLUMN.findall(text))
                    height = max([height, *map(int, _ROW_NUMBER.findall(text))])
            places = (reduce(lambda n, letter: 26 * n + letter - 64, word, 0) for word in letters)
            width = max(places, default=0)
            limits.check_columns(width, origin)
            limits.check_unpacked(_BYTES_PER_CELL * width * height, packed, origin)


def read_sheets(
    stream: IO[bytes],
    origin: str,
    choose: Callable[[list[str]], list[str]],
    known: Collection[str],
    limits: Limits,
) -> dict[str, Table]:
    """Return those of the chosen sheets that are not empty."""
    from python_calamine import CalamineError, CalamineWorkbook

    stream.seek(0)
    tables = {}
    try:
        with CalamineWorkbook.from_filelike(stream) as book:
            for name in choose(book.sheet_names):
                sheet, place = book.get_sheet_by_name(name), f"sheet {name!r} of {origin}"
                limits.check_columns(sheet.width, place)
                if sheet.start and (table := _as_table(sheet, sheet.start[0], place, known)):
                    tables[name] = table
    except CalamineError as error:
        raise DataError(
            f"{origin} is a damaged or protected workbook ({error}). Save it again as .xlsx or CSV."
        ) from None
    if not tables:
        raise DataError(f"{origin} is empty.")
    return tables


def _as_table(sheet: Any, above: int, origin: str, known: Collection[str]) -> Table | None:
    rows = sheet.to_python()
    top = [[str(cell) for cell in row] for row in rows[:SEARCH_LINES]]
    candidates = [Header(above + i, cells) for i, cells in enumerate(top, 1) if any(cells)]
    if not any(header.width for header in candidates):
        return None
    header = choose_header(candidates, known)
    body = np.array(rows[header.line - above :], dtype=object).reshape(-1, len(header.cells))
    body[body == ""] = None
    index = pd.RangeIndex(header.line + 1, header.line + 1 + len(body))
    frame = pd.DataFrame(body, index, header.cells).infer_objects()
    titles = top[: header.line - above - 1]
    return Table(frame, origin, form="Excel", titles=titles, notes=header.notes(origin))
