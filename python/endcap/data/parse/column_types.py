"""Give each column of a table its type, or name the cells that will not take it."""

import re
from collections.abc import Collection, Iterable
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple
from unicodedata import normalize

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import is_numeric_dtype

from endcap.data.parse.column_names import AMOUNTS, LABELS, SHARES, squash
from endcap.data.parse.currencies import without_currency, without_pieces
from endcap.data.parse.labels import as_label, as_text, factorize, narrow, parse_labels
from endcap.data.parse.numbers import (
    SPREADSHEET_ERRORS,
    parse_numbers,
    reads_either_way,
    shown_decimal_mark,
)
from endcap.data.parse.periods import UnreadablePeriodError, distinct_periods, for_pandas
from endcap.data.parse.plain_numbers import CODE, plain_numbers, whole_if_possible
from endcap.data.parse.split_periods import add_the_year
from endcap.data.raw_table import ReadOptions, Table
from endcap.data.threads import for_each_column
from endcap.errors import DataError, listing

_ROUNDED_CODE = re.compile(r"\d[.,]\d+E\+\d+", re.IGNORECASE)
_MONEY = ("price", "revenue", "regular_price", "cost")
_ROUNDING = 1e-6
_SERIAL_ORIGIN = np.datetime64("1899-12-30")


def type_labels(table: Table) -> None:
    """Make the codes and names categorical text."""
    for name in LABELS:
        if name in table.frame:
            remedy = "Export it again with the column formatted as text."
            fault = "has codes that were rounded as numbers"
            if table.frame[name].dtype == np.float32:
                table.refuse(table.frame[name].abs() > 2**24, name, fault, remedy)
            table.frame[name] = labels = parse_labels(table.frame[name])
            if rounded := list(filter(_ROUNDED_CODE.fullmatch, labels.cat.categories.tolist())):
                table.refuse(labels.isin(rounded), name, fault, remedy)
            _note_lookalikes(table, name)


def is_plain_label(text: str) -> bool:
    """Tell whether `type_labels` would take some text as it is."""
    return bool(text) and as_label(text) == text and not _ROUNDED_CODE.fullmatch(text)


def type_periods(table: Table, options: ReadOptions) -> None:
    """Make the periods dates or whole numbers."""
    if options.layout != "plain":
        add_the_year(table)
    column = table.frame["period"].rename(table.header("period"))
    try:
        codes, periods = distinct_periods(column, dayfirst=options.dayfirst, notes=table.notes)
    except UnreadablePeriodError as error:
        raise DataError(f"{error} See {table.locate(error.cells)}.") from None
    if _are_serial_dates(periods, str(column.name)):
        periods = _SERIAL_ORIGIN + periods.astype("timedelta64[D]")
        table.notes.append(f"Read column {column.name!r} as a spreadsheet's serial dates.")
    table.frame["period"] = pd.Series(for_pandas(periods)[codes], column.index, copy=False)


def type_numbers(
    table: Table, options: ReadOptions, extra: Collection[str] = (), flags: Collection[str] = ()
) -> None:
    """Make the measures floats, and a text file's other columns numbers where they all are.

    The columns in `extra` and `flags` are measures too; `flags` may be percentages, or yes and no.
    """
    frame = table.frame
    # Outside split data, a column called ACV is as likely a store's turnover as a share.
    shares = [name for name in SHARES if name != "acv" or "promotion" in frame]
    measures = [n for n in dict.fromkeys((*AMOUNTS, *shares, *extra, *flags)) if n in table.headers]
    others = [name for name in frame.columns if name not in (*measures, *LABELS, "period")]
    texts = {}
    for name in measures + others:
        column = frame[name]
        if name in measures or (table.written and column.dtype.kind == "O"):
            if not is_numeric_dtype(column):
                texts[name] = column
        elif table.form in ("Excel", "Parquet"):
            frame[name] = _as_kept(table, column)

    def quickly(name: str) -> tuple[pd.Series, str | None] | None:
        return plain_numbers(texts[name], options.decimal, measure=name in measures)

    written: dict[str, _Cells] = {}
    marks = {}
    for name, plain in zip(texts, for_each_column(quickly, texts, len(frame)), strict=True):
        if plain:
            frame[name], marks[name] = plain
        else:
            written[name] = _Cells.of(texts[name])
            if name in ("units", "price"):
                bare = without_pieces(written[name].text, price=name == "price")
                written[name] = written[name]._replace(text=bare)
            if name.partition(":")[0] in _MONEY:
                written[name] = _as_amounts(table, name, written[name])
            marks[name] = shown_decimal_mark(written[name].text)
    shared_mark = _agreed(marks.get(name) for name in measures) or _agreed(marks.values())
    for name, cells in written.items():
        decimal = options.decimal or marks[name] or shared_mark
        if name in measures:
            frame[name] = _parse_measure(table, name, cells, decimal, name in (*SHARES, *flags))
        else:
            frame[name] = _parse_other(table, name, cells, decimal)
    for name in measures:
        _check_measure(table, name)


class _Cells(NamedTuple):
    """A column's distinct cells. Those that are numbers already have a value and no text."""

    codes: NDArray[np.intp]
    text: list[str]
    given: NDArray[np.float64]

    @classmethod
    def of(cls, column: pd.Series) -> "_Cells":
        codes, distinct = factorize(column)
        cells = [*distinct.tolist(), ""]
        text = ["" if isinstance(c, Real | Decimal) else narrow(str(c)).strip() for c in cells]
        given = [float(c) if isinstance(c, Real | Decimal) else np.nan for c in cells]
        return cls(codes, text, np.array(given))

    def values(self, decimal: str | None, shares: bool) -> NDArray[np.float64]:
        parsed = parse_numbers(self.text, decimal or ".", shares=shares)
        return np.where(np.isnan(self.given), parsed, self.given)


def _as_amounts(table: Table, name: str, cells: _Cells) -> _Cells:
    """Take the currency's sign or letters off the cells of a column of money."""
    text, currencies = without_currency(cells.text)
    if len(currencies) > 1:
        table.notes.append(
            f"Column {table.header(name)!r} is in {listing(currencies)}. The amounts are taken as "
            "they stand, so convert them if those are different currencies."
        )
    return cells._replace(text=text)


def _as_kept(table: Table, column: pd.Series) -> pd.Series:
    """Undo what a file's format did to a column: a sheet has only floats, Parquet packs text."""
    if table.form == "Excel" and column.dtype.kind == "f":
        return whole_if_possible(column)
    packed = table.form == "Parquet" and isinstance(column.dtype, pd.CategoricalDtype)
    return as_text(column) if packed else column


def _are_serial_dates(periods: NDArray[Any], header: str) -> bool:
    """Tell whether whole numbers count days as a spreadsheet does, from 1968 to 2064."""
    if periods.dtype.kind != "i" or not 25_000 < periods.min() <= periods.max() < 60_000:
        return False
    steps = np.diff(np.unique(periods))
    spaced = steps.size > 0 and bool(((steps % 7 == 0) | (steps >= 28)).all())
    return spaced or bool(re.search("date|end|start|day", header, re.IGNORECASE))


def _note_lookalikes(table: Table, name: str) -> None:
    """Point out labels that differ only as a slip of the keyboard would make them."""
    labels = table.frame[name].cat.categories
    outlines = pd.Index([squash(normalize("NFKC", label)).lstrip("0") for label in labels.tolist()])
    if outlines.has_duplicates:
        order = outlines.argsort(kind="stable")
        alike = labels[order][outlines[order].duplicated(keep=False)]
        table.note(
            table.frame[name].isin(alike),
            f"Kept apart the similar {name} values {listing(map(repr, alike))} in {{rows}}",
        )


def _agreed(marks: Iterable[str | None]) -> str | None:
    shown = set(marks) - {None}
    return shown.pop() if len(shown) == 1 else None


def _parse_measure(
    table: Table, name: str, cells: _Cells, decimal: str | None, share: bool
) -> pd.Series:
    if decimal is None:
        remedy = "Pass decimal='.' or decimal=',' to say which is the decimal mark."
        unclear = _unclear(table, cells.text)[cells.codes]
        table.refuse(unclear, name, "has numbers that read two ways", remedy)
    values = cells.values(decimal, share)[cells.codes]
    remedy = f"Write numbers like 12{decimal or '.'}5, or leave the cells empty."
    table.refuse(np.isinf(values), name, "has values that are not numbers", remedy)
    _note_errors(table, name, cells)
    if any(cell.endswith("%") for cell in cells.text):
        table.percentages.add(name)
    return pd.Series(values, index=table.frame.index)


def _parse_other(table: Table, name: str, cells: _Cells, decimal: str | None) -> pd.Series:
    """Return numbers if every cell is certainly one, and otherwise the text as written."""
    values = cells.values(decimal, shares=True)
    known = values[~np.isnan(values)]
    if (
        np.isinf(known).any()
        or (any(cells.text) and not known.size)
        or any(map(CODE.fullmatch, cells.text))
        or (decimal is None and _unclear(table, cells.text).any())
    ):
        return as_text(parse_labels(table.frame[name]))
    _note_errors(table, name, cells)
    return whole_if_possible(pd.Series(values[cells.codes], index=table.frame.index))


def _note_errors(table: Table, name: str, cells: _Cells) -> None:
    failed = np.array([cell.casefold() in SPREADSHEET_ERRORS for cell in cells.text])
    if failed.any():
        error, header = cells.text[failed.argmax()], table.header(name)
        table.note(failed[cells.codes], f"Read {error} in {header!r} as missing in {{rows}}")


def _unclear(table: Table, cells: list[str]) -> NDArray[np.bool_]:
    """Mark the cells that are ambiguous in a table that nowhere shows its decimal mark."""
    doubtful = "," if table.delimiter == "," or not table.written else ",."
    return np.array([any(m in cell for m in doubtful) and reads_either_way(cell) for cell in cells])


def _check_measure(table: Table, name: str) -> None:
    if table.frame[name].dtype != np.float64:
        table.frame[name] = table.frame[name].to_numpy(dtype=np.float64, na_value=np.nan)
    values = table.frame[name].to_numpy()
    table.refuse(np.isinf(values), name, "is infinite", "Correct the cells or leave them empty.")
    if name in SHARES and (
        np.fmin.reduce(values, initial=0) < 0 or np.fmax.reduce(values, initial=1) > 1
    ):
        remedy = "Divide percentages by 100, and leave unknown values empty."
        outside = (values < -_ROUNDING) | (values > 1 + _ROUNDING)
        table.refuse(outside, name, "is outside 0 to 1", remedy)
        table.frame[name] = values.clip(0, 1)
