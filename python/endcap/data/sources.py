"""Open a file or another library's table, and tidy its edges."""

import gzip
import os
import zlib
from collections.abc import Collection
from pathlib import Path
from typing import Protocol

import numpy as np
import pandas as pd

from endcap.data.delimited import read_delimited
from endcap.data.table import Table
from endcap.errors import DataError


class ArrowStream(Protocol):
    """A table that Arrow can read, such as a Polars data frame."""

    def __arrow_c_stream__(self, requested_schema: object = None) -> object: ...


Source = str | os.PathLike[str] | pd.DataFrame | ArrowStream


def open_table(source: Source, role: str, encoding: str | None, expected: Collection[str]) -> Table:
    """Load a source without changing it; `role` names a table that has no file name."""
    if isinstance(source, str | os.PathLike):
        table = _read_file(Path(source).expanduser(), encoding, expected)
    elif isinstance(source, pd.DataFrame):
        table = Table(source, role)
    elif hasattr(source, "__arrow_c_stream__"):
        import pyarrow

        table = Table(pyarrow.table(source).to_pandas(), role)
    else:
        raise DataError(
            f"Cannot read {role} from a {type(source).__name__}. "
            "Pass a file's path, or a pandas, Polars or Arrow table."
        )
    table.frame = _with_plain_axes(table)
    if table.delimiter:
        _drop_blank_lines(table)
    return table


def _read_file(path: Path, encoding: str | None, expected: Collection[str]) -> Table:
    """Tell the format from the content, since extensions are often wrong."""
    try:
        content = path.read_bytes()
        if content.startswith(b"\x1f\x8b"):
            content = gzip.decompress(content)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise DataError(f"{path} is a damaged or incomplete gzip file. Copy it again.") from None
    except OSError as error:
        raise DataError(f"Cannot open {path}: {error.strerror}.") from None
    if content.startswith(b"PAR1"):
        return Table(_read_parquet(content, path), path.name)
    return read_delimited(content, path.name, encoding, expected)


def _read_parquet(content: bytes, path: Path) -> pd.DataFrame:
    import pyarrow
    import pyarrow.parquet

    try:
        table = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(content)).read()
    except (pyarrow.ArrowException, OSError) as error:
        raise DataError(f"{path} is a damaged Parquet file ({error}). Copy it again.") from None
    frame: pd.DataFrame = table.to_pandas()
    return frame


def _with_plain_axes(table: Table) -> pd.DataFrame:
    """Return a frame of its own, with distinct text headers and distinct row labels."""
    frame = table.frame.copy(deep=False)
    if levels := [name for name in frame.index.names if name is not None and name not in frame]:
        frame = frame.reset_index(levels)
    if frame.index.nlevels > 1 or frame.index.name is not None or not frame.index.is_unique:
        frame = frame.reset_index(drop=True)

    headers = [str(header).strip() for header in frame.columns]
    frame.columns = pd.Index([header or f"column_{i}" for i, header in enumerate(headers, 1)])
    if frame.columns.has_duplicates:
        repeated = frame.columns[frame.columns.duplicated()][0]
        raise DataError(f"There are two columns named {repeated!r} in {table.origin}. Rename one.")
    # Spreadsheets leave nameless, empty columns at the edges.
    for name, header in zip(frame.columns, headers, strict=True):
        if not header and frame[name].isna().all():
            del frame[name]
    return frame


def _drop_blank_lines(table: Table) -> None:
    blank = np.ones(len(table.frame), dtype=bool)
    for _, cells in table.frame.items():
        if not blank.any():
            return
        empty = np.append(cells.cat.categories.astype(str).str.strip() == "", True)
        blank &= empty[cells.cat.codes]
    table.leave_out(blank, "with nothing in any cell")
