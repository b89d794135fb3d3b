"""Read the formats that carry their own types: Parquet, Stata and Arrow."""

import io
import warnings
from collections.abc import Iterator
from typing import IO, Any

import pandas as pd

from endcap.data.limits import Limits, exceeded
from endcap.data.raw_table import Table
from endcap.errors import DataError

_PIECE_CELLS = 1 << 22


def from_arrow(table: Any) -> pd.DataFrame:
    """Convert an Arrow table, without making an object of every date."""
    frame: pd.DataFrame = table.to_pandas(date_as_object=False)
    return frame


def check_cell_lengths(cells: Any, header: str, origin: str, limits: Limits) -> None:
    """Refuse an Arrow column with too long a cell."""
    import pyarrow
    import pyarrow.compute as compute

    cells = cells.dictionary if pyarrow.types.is_dictionary(cells.type) else cells
    # No cell has more characters than bytes, which are quicker to count.
    if (
        cells.type in (pyarrow.string(), pyarrow.large_string())
        and _most(compute.binary_length(cells)) > limits.cell_length
        and (longest := _most(compute.utf8_length(cells))) > limits.cell_length
    ):
        fault = f"Column {header!r} of {origin} has a cell of {longest:,} characters"
        raise exceeded("cell_length", limits.cell_length, fault)


def _most(lengths: Any) -> int:
    return int(lengths.drop_null().to_numpy().max(initial=0))


def read_parquet(stream: IO[bytes], origin: str, limits: Limits) -> Iterator[Table]:
    """Yield a Parquet file in pieces."""
    import pyarrow
    import pyarrow.parquet

    packed, start = stream.seek(0, io.SEEK_END), 0
    try:
        layout = pyarrow.parquet.read_metadata(stream)
        limits.check_columns(layout.num_columns, origin)
        size = sum(layout.row_group(i).total_byte_size for i in range(layout.num_row_groups))
        # A run of equal cells is stored in a few bytes, but each takes at least one in memory.
        limits.check_unpacked(max(size, layout.num_rows * layout.num_columns), packed, origin)
        columns = map(layout.schema.column, range(layout.num_columns))
        text = [column.path for column in columns if str(column.logical_type) == "String"]
        file = pyarrow.parquet.ParquetFile(stream, read_dictionary=text, pre_buffer=False)
        for batch in file.iter_batches(_PIECE_CELLS // max(layout.num_columns, 1)):
            for header, cells in zip(batch.schema.names, batch.columns, strict=True):
                check_cell_lengths(cells, header, origin, limits)
            frame = from_arrow(pyarrow.Table.from_batches([batch]))
            if frame.index.names == [None]:
                frame.index = pd.RangeIndex(start, start + len(frame))
            start += len(frame)
            yield Table(frame, origin, form="Parquet")
    except (pyarrow.ArrowException, OSError, UnicodeDecodeError):
        raise DataError(f"{origin} is a damaged Parquet file. Copy it again.") from None
    if not start:
        raise DataError(f"There are no rows to read in {origin}.")


def read_stata(stream: IO[bytes], origin: str, limits: Limits) -> Iterator[Table]:
    """Yield a Stata file in pieces, with value labels in place of their numbers."""
    size, rows = stream.seek(0, io.SEEK_END), 0
    stream.seek(0)
    try:
        reader: Any
        with pd.read_stata(stream, iterator=True) as reader:
            width = len(reader.variable_labels())
            limits.check_columns(width, origin)
            while True:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", pd.errors.CategoricalConversionWarning)
                    frame = reader.read(min(_PIECE_CELLS, size) // width)
                if frame.empty:
                    break
                rows += len(frame)
                yield Table(frame, origin, form="Stata")
    except StopIteration:
        pass
    except DataError:
        raise
    except Exception as error:  # pandas reports damage with errors of many kinds.
        cause = " ".join(str(error).split())[:100]
        raise DataError(f"{origin} is a damaged Stata file ({cause}). Copy it again.") from None
    if not rows:
        raise DataError(f"There are no rows to read in {origin}.")
