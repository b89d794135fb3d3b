"""The kernel that splits regular CSV, against Arrow's parser doing the same job."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
import pyarrow
import pyarrow.csv

import endcap as ec
from bench.harness import Table
from bench.measure import race
from bench.speed._cpu_time import least_seconds
from bench.speed.reading import write
from endcap.data.files import delimited
from endcap.kernels.text.cells import text_cells

BLOCK_ROWS, FILE_ROWS, CLEAR_WIN, ROUNDS = 100_000, 1_000_000, 1.3, 15


def run() -> Iterator[Table]:
    """Yield each comparison."""
    with tempfile.TemporaryDirectory() as folder:
        yield blocks(pyarrow.csv.read_csv(write(Path(folder), BLOCK_ROWS)))
        yield whole_file(write(Path(folder), FILE_ROWS))


def blocks(sales: Any) -> Table:
    """Time the way from a block's bytes to each column's codes and distinct cells."""
    receipts = pyarrow.array(np.random.default_rng(0).permutation(len(sales)) + 10**9)
    rows = {
        "store file": _times(sales, "none"),
        "with quoted names": _times(sales, "needed"),
        "with a column that never repeats": _times(sales.append_column("id", receipts), "none"),
    }
    table = 1000 * pd.DataFrame(rows).T.rename_axis("text")
    table["speedup"] = table.drop(columns="endcap_ms").min(axis=1) / table["endcap_ms"]
    title = f"Splitting {BLOCK_ROWS:,} rows on one thread"
    return Table(title, table, f"{CLEAR_WIN} times Arrow", table["speedup"].min() >= CLEAR_WIN)


def whole_file(path: Path) -> Table:
    """Time all of ``read_sales``, by the clock, with Arrow free to use its threads."""

    def read() -> pd.DataFrame:
        return ec.read_sales(path).frame

    def irregular(*_: object) -> None:  # A mock would keep every block in memory.
        return None

    without = mock.patch.object(delimited, "text_cells", irregular)(read)
    times = race(
        {"Arrow alone": without, "with the kernel": read}, agree=pd.testing.assert_frame_equal
    )
    return Table(f"read_sales on {FILE_ROWS:,} rows", times)


def _times(sales: Any, quoting: str) -> dict[str, float]:
    sink = pyarrow.BufferOutputStream()
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style=quoting)
    pyarrow.csv.write_csv(sales, sink, options)
    text, merged = sink.getvalue().to_pybytes(), np.array(sales.column_names) != "id"
    jobs = {
        "endcap_ms": partial(text_cells, text, ",", len(sales), merged),
        "arrow_then_encode_ms": partial(_arrow, text, merged, pyarrow.string()),
        "arrow_dictionaries_ms": partial(
            _arrow, text, merged, pyarrow.dictionary(pyarrow.int32(), pyarrow.string())
        ),
    }
    ours, *others = (job() for job in jobs.values())
    for columns in others:
        for (codes, cells), column in zip(ours, columns, strict=True):
            assert cells.take(codes).equals(column.cast(cells.type))
    return least_seconds(jobs, ROUNDS)


def _arrow(text: bytes, merged: Any, kind: Any) -> list[Any]:
    """Parse the `merged` columns as `kind`, and number their cells if that has not done so."""
    types = {str(i): kind if merge else pyarrow.string() for i, merge in enumerate(merged)}
    table = pyarrow.csv.read_csv(
        pyarrow.BufferReader(text),
        pyarrow.csv.ReadOptions(column_names=list(types), use_threads=False),
        convert_options=pyarrow.csv.ConvertOptions(column_types=types, check_utf8=False),
    )
    columns = [column.combine_chunks() for column in table.columns]
    return [c.dictionary_encode() if merge else c for c, merge in zip(columns, merged, strict=True)]
