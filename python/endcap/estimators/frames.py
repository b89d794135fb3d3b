"""Checks on the data frames that the general estimators are given."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.errors import DataError, SpecificationError, counted, listing


def as_names(names: str | Sequence[str]) -> tuple[str, ...]:
    """Accept one column name as well as several."""
    return (names,) if isinstance(names, str) else tuple(names)


def as_frame(table: Any, columns: Sequence[str]) -> pd.DataFrame:
    """Take the named columns, or index levels, from a pandas, Polars or Arrow table."""
    if repeated := [name for name, count in Counter(columns).items() if count > 1]:
        raise SpecificationError(f"Each column can play one part only: {listing(repeated)}.")
    frame = table.to_pandas() if hasattr(table, "to_pandas") else table
    if not isinstance(frame, pd.DataFrame):
        raise DataError(f"Expected a data frame, not {type(table).__name__}.")
    if levels := [name for name in columns if name not in frame and name in frame.index.names]:
        frame = frame.reset_index(levels)
    if absent := [name for name in columns if name not in frame]:
        raise DataError(
            f"The table has no column {listing(map(repr, absent))}. "
            f"Its columns are {listing(map(repr, frame.columns), 20)}."
        )
    if doubled := [name for name in frame.columns[frame.columns.duplicated()] if name in columns]:
        raise DataError(f"The table has two columns called {listing(map(repr, doubled))}.")
    if frame.empty:
        raise DataError("The table has no rows.")
    return frame[list(columns)]


def require_keys(frame: pd.DataFrame, keys: Sequence[str]) -> None:
    """Refuse rows whose keys are empty or repeated."""
    for key in keys:
        if (empty := frame[key].isna()).any():
            raise DataError(
                f"Column {key!r} is empty in rows {listing(frame.index[empty])}. "
                "Fill them in or leave those rows out."
            )
    if (repeated := frame.duplicated(list(keys), keep=False)).any():
        first = ", ".join(f"{key} {frame.loc[repeated, key].iloc[0]}" for key in keys)
        raise DataError(
            f"{counted(int(repeated.sum()), 'row')} have duplicate keys, the first at {first}: "
            f"rows {listing(frame.index[repeated])}. Keep one row for each."
        )


def numbers(frame: pd.DataFrame, columns: Sequence[str]) -> Floats:
    """Return columns as floats, NaN where empty, refusing text and infinities."""
    values = np.empty((len(frame), len(columns)))
    for j, name in enumerate(columns):
        column = frame[name]
        values[:, j] = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
        if (bad := ~np.isfinite(values[:, j]) & column.notna().to_numpy()).any():
            raise DataError(
                f"Column {name!r} must hold finite numbers, but has "
                f"{listing(column[bad].unique())} in rows {listing(frame.index[bad])}. "
                "Correct them, or leave them empty."
            )
    return values
