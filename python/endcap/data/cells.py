"""Give each column of a table its type, or name the cells that will not take it."""

import re
from collections.abc import Iterable
from typing import Any
from unicodedata import normalize

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import is_numeric_dtype

from endcap.data.columns import AMOUNTS, LABELS, SHARES, squash
from endcap.data.labels import as_text, distinct_cells, parse_labels
from endcap.data.numbers import parse_numbers, reads_either_way, shown_decimal_mark
from endcap.data.periods import UnreadablePeriodError, for_pandas, parse_periods
from endcap.data.table import ReadOptions, Table
from endcap.errors import DataError, listing

_ROUNDED_CODE = re.compile(r"\d[.,]\d+E\+\d+", re.IGNORECASE)
# Leading zeros, or more digits than a float holds exactly.
_CODE = re.compile(r"0\d+|\d{16,}")
_ROUNDING = 1e-6
_SERIAL_ORIGIN = np.datetime64("1899-12-30")


def type_labels(table: Table) -> None:
    """Make the codes and names categorical text."""
    for name in LABELS:
        if name in table.frame:
            table.frame[name] = labels = parse_labels(table.frame[name])
            if rounded := list(filter(_ROUNDED_CODE.fullmatch, labels.cat.categories)):
                remedy = "Export it again with the column formatted as text."
                fault = "has codes that were rounded as numbers"
                table.refuse(labels.isin(rounded), name, fault, remedy)
            _note_lookalikes(table, name)


def type_periods(table: Table, options: ReadOptions) -> None:
    """Make the periods dates or whole numbers."""
    column = table.frame["period"].rename(table.header("period"))
    try:
        periods = parse_periods(column, dayfirst=options.dayfirst)
    except UnreadablePeriodError as error:
        raise DataError(f"{error} See {table.locate(error.cells)}.") from None
    if "date" in str(column.name).casefold() and _are_serial_dates(periods):
        periods = _SERIAL_ORIGIN + periods
        table.notes.append(f"Read column {column.name!r} as a spreadsheet's serial dates.")
    table.frame["period"] = for_pandas(periods)


def type_numbers(table: Table, options: ReadOptions) -> None:
    """Make the measures floats, and a text file's other columns numbers where they all are."""
    frame = table.frame
    # Outside split data, a column called ACV is as likely a store's turnover as a share.
    shares = [name for name in SHARES if name != "acv" or "promotion" in frame]
    measures = [name for name in (*AMOUNTS, *shares) if name in table.headers]
    others = [name for name in frame.columns if name not in (*measures, *LABELS, "period")]
    written = {
        name: distinct_cells(frame[name])
        for name in (measures + others if table.delimiter else measures)
        if not is_numeric_dtype(frame[name])
    }
    marks = {name: shown_decimal_mark(cells) for name, (_, cells) in written.items()}
    shared_mark = _agreed(marks.get(name) for name in measures) or _agreed(marks.values())
    for name, (codes, cells) in written.items():
        decimal = options.decimal or marks[name] or shared_mark
        parse = _parse_measure if name in measures else _parse_other
        frame[name] = parse(table, name, codes, cells, decimal)
    for name in measures:
        _check_measure(table, name)


def _are_serial_dates(periods: NDArray[Any]) -> bool:
    """Tell whether whole numbers count days as a spreadsheet does, from 1968 to 2064."""
    return periods.dtype.kind == "i" and bool(((periods > 25_000) & (periods < 60_000)).all())


def _note_lookalikes(table: Table, name: str) -> None:
    """Point out labels that differ only as a slip of the keyboard would make them."""
    labels = table.frame[name].cat.categories
    outlines = pd.Index([squash(normalize("NFKC", label)).lstrip("0") for label in labels.tolist()])
    if outlines.has_duplicates:
        alike = labels[outlines.duplicated(keep=False)]
        table.note(
            table.frame[name].isin(alike),
            f"Kept apart the similar {name} values {listing(map(repr, alike))} in {{rows}}",
        )


def _agreed(marks: Iterable[str | None]) -> str | None:
    shown = set(marks) - {None}
    return shown.pop() if len(shown) == 1 else None


def _parse_measure(
    table: Table, name: str, codes: NDArray[np.intp], cells: list[str], decimal: str | None
) -> pd.Series:
    if decimal is None:
        remedy = "Pass decimal='.' or decimal=',' to say which is the decimal mark."
        table.refuse(_unclear(table, cells)[codes], name, "has numbers that read two ways", remedy)
    values = parse_numbers(cells, decimal or ".", shares=name in SHARES)[codes]
    remedy = f"Write numbers like 12{decimal or '.'}5, or leave the cells empty."
    table.refuse(np.isinf(values), name, "has values that are not numbers", remedy)
    return pd.Series(values, index=table.frame.index)


def _parse_other(
    table: Table, name: str, codes: NDArray[np.intp], cells: list[str], decimal: str | None
) -> pd.Series:
    """Return numbers if every cell is certainly one, and otherwise the text as written."""
    values = parse_numbers(cells, decimal or ".", shares=True)
    known = values[~np.isnan(values)]
    if (
        np.isinf(known).any()
        or (any(cells) and not known.size)
        or any(map(_CODE.fullmatch, cells))
        or (decimal is None and _unclear(table, cells).any())
    ):
        return as_text(parse_labels(table.frame[name]))
    numbers = pd.Series(values[codes], index=table.frame.index)
    whole = ((known % 1 == 0) & (abs(known) < 2**53)).all() and not numbers.hasnans
    return numbers.astype(np.int64) if whole else numbers


def _unclear(table: Table, cells: list[str]) -> NDArray[np.bool_]:
    """Mark the cells that are ambiguous in a table that nowhere shows its decimal mark."""
    doubtful = "," if table.delimiter in (None, ",") else ",."
    return np.array([any(m in cell for m in doubtful) and reads_either_way(cell) for cell in cells])


def _check_measure(table: Table, name: str) -> None:
    values = table.frame[name].to_numpy(dtype=np.float64, na_value=np.nan)
    table.refuse(np.isinf(values), name, "is infinite", "Correct the cells or leave them empty.")
    if name in SHARES:
        remedy = "Divide percentages by 100, and leave unknown values empty."
        outside = (values < -_ROUNDING) | (values > 1 + _ROUNDING)
        table.refuse(outside, name, "is outside 0 to 1", remedy)
        values = values.clip(0, 1)
    table.frame[name] = values
