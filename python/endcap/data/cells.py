"""Give each column of a table its type, or name the cells that will not take it."""

import re

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from endcap.data.columns import AMOUNTS, LABELS, SHARES
from endcap.data.labels import as_text, parse_labels
from endcap.data.numbers import distinct_cells, parse_numbers, reads_either_way, shown_decimal_mark
from endcap.data.periods import UnreadablePeriodError, parse_periods
from endcap.data.table import ReadOptions, Table
from endcap.errors import DataError

_ROUNDED_CODE = re.compile(r"\d[.,]\d+E\+\d+", re.IGNORECASE)
# Leading zeros, or more digits than a float holds exactly.
_CODE = re.compile(r"0\d+|\d{16,}")
_ROUNDING = 1e-6


def type_labels(table: Table) -> None:
    """Make the codes and names categorical text."""
    for name in LABELS:
        if name in table.frame:
            table.frame[name] = labels = parse_labels(table.frame[name])
            if rounded := list(filter(_ROUNDED_CODE.fullmatch, labels.categories)):
                remedy = "Export it again with the column formatted as text."
                fault = "has codes that a spreadsheet rounded"
                table.refuse(labels.isin(rounded), name, fault, remedy)


def type_periods(table: Table, options: ReadOptions) -> None:
    """Make the periods dates or whole numbers."""
    column = table.frame["period"].rename(table.header("period"))
    try:
        periods = parse_periods(column, dayfirst=options.dayfirst)
    except UnreadablePeriodError as error:
        raise DataError(f"{error} See {table.locate(error.cells)}.") from None
    table.frame["period"] = periods.astype("datetime64[ns]" if periods.dtype.kind == "M" else "i8")


def type_numbers(table: Table, options: ReadOptions) -> None:
    """Make the measures floats, and a text file's other columns numbers where they all are."""
    # Outside split data, a column called ACV is as likely a store's turnover as a share.
    shares = [name for name in SHARES if name != "acv" or "promotion" in table.frame]
    measures = [name for name in (*AMOUNTS, *shares) if name in table.headers]
    others = [name for name in table.frame.columns if name not in (*measures, *LABELS, "period")]
    written = {
        name: distinct_cells(table.frame[name])
        for name in (measures + others if table.delimiter else measures)
        if not is_numeric_dtype(table.frame[name])
    }
    shown = {name: shown_decimal_mark(cells) for name, (_, cells) in written.items()}
    agreed = {shown.get(name) for name in measures} - {None} or set(shown.values()) - {None}
    table_mark = agreed.pop() if len(agreed) == 1 else None

    for name, (codes, cells) in written.items():
        decimal = options.decimal or shown[name] or table_mark
        unclear = np.array([not decimal and _is_unclear(cell, table) for cell in cells])
        values = parse_numbers(cells, decimal or ".", shares=name not in AMOUNTS)
        if name in measures:
            remedy = "Pass decimal='.' or decimal=',' to say which is the decimal mark."
            table.refuse(unclear[codes], name, "has numbers that read two ways", remedy)
            remedy = f"Write numbers like 12{decimal or '.'}5, or leave the cells empty."
            table.refuse(np.isinf(values)[codes], name, "has values that are not numbers", remedy)
            table.frame[name] = values[codes]
        elif unclear.any() or np.isinf(values).any() or any(map(_CODE.fullmatch, cells)):
            table.frame[name] = as_text(pd.Series(parse_labels(table.frame[name]))).array
        else:
            whole = (values[:-1] % 1 == 0).all() and (abs(values[:-1]) < 2**53).all()
            table.frame[name] = values[codes].astype(int if whole and (codes >= 0).all() else float)
    for name in measures:
        _check_measure(table, name)


def _is_unclear(cell: str, table: Table) -> bool:
    """Tell whether a cell is ambiguous in a table that nowhere shows its decimal mark."""
    point_is_usual = table.delimiter in (None, ",")
    return ("," in cell or ("." in cell and not point_is_usual)) and reads_either_way(cell)


def _check_measure(table: Table, name: str) -> None:
    values = table.frame[name].to_numpy(dtype=np.float64, na_value=np.nan)
    table.refuse(np.isinf(values), name, "is infinite", "Correct the cells or leave them empty.")
    if name in SHARES:
        remedy = "Divide percentages by 100, and leave unknown values empty."
        outside = (values < -_ROUNDING) | (values > 1 + _ROUNDING)
        table.refuse(outside, name, "is outside 0 to 1", remedy)
        values = values.clip(0, 1)
    table.frame[name] = values
