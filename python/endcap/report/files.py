"""The files that the command line writes."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from endcap.errors import SpecificationError
from endcap.storage import replacing

# A spreadsheet takes a cell that starts so for a formula, unless it is a plain number.
_FORMULA = r"^(?![+-]?\d+\.?\d*$)(\s*[=+\-@]|[\t\r])"
_EXCEL_ROWS = 1_048_575


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write a CSV file in UTF-8, leaving any old one whole until the new one is.

    Text that a spreadsheet would run gets an apostrophe in front.
    """
    texts = [name for name, column in table.items() if column.dtype.kind not in "biufM"]
    table = table.assign(**{str(name): _defused(table[name]) for name in texts})
    with replacing(path) as file:
        header = list(_defused(pd.Series(table.columns)))
        table.to_csv(file, index=False, header=header, lineterminator="\n")


def write_tables(tables: Mapping[str, pd.DataFrame], path: Path) -> list[Path]:
    """Write an Excel sheet each, or a CSV file each: the first at ``path``, the rest beside."""
    if check_table_path(path) == ".xlsx":
        _write_excel(tables, path)
        return [path]
    paths = [path, *(path.with_stem(f"{path.stem}_{name}") for name in list(tables)[1:])]
    for table, target in zip(tables.values(), paths, strict=True):
        write_table(table, target)
    return paths


def check_table_path(path: Path) -> str:
    """Return the suffix of a file that `write_tables` can write."""
    if (suffix := path.suffix.lower()) not in (".csv", ".xlsx"):
        raise SpecificationError(f"The output must be a .csv or an .xlsx file, not {path.name}.")
    return suffix


def _defused(column: pd.Series) -> pd.Series:
    distinct = pd.Series(column.dropna().unique(), dtype=object)
    safe = distinct.replace(_FORMULA, r"'\1", regex=True)
    return column.astype(object).map(dict(zip(distinct, safe, strict=True)))


def _write_excel(tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    if (rows := max(map(len, tables.values()))) > _EXCEL_ROWS:
        raise SpecificationError(f"{rows:,} rows are too many for Excel. Write a .csv file.")
    options: dict[str, Any] = {"options": {"strings_to_formulas": False, "strings_to_urls": False}}
    file: Any
    with (
        replacing(path) as file,
        pd.ExcelWriter(
            file, "xlsxwriter", datetime_format="yyyy-mm-dd", engine_kwargs=options
        ) as book,
    ):
        for name, table in tables.items():
            # XlsxWriter takes {=...} for an array formula whatever its options say.
            sheet = book.book.add_worksheet(name)
            sheet.add_write_handler(
                str, lambda sheet, *cell: sheet.write_string(*cell) if cell[2] else 0
            )
            table.to_excel(book, sheet_name=name, index=False, freeze_panes=(1, 0))
            sheet.autofit()
