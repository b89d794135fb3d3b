"""Read a column of plainly written numbers at Arrow's speed, or leave it to the full rules."""

import re

import numpy as np
import pandas as pd

from endcap.data.parse.numbers import shown_decimal_mark

# Leading zeros, or more digits than a float holds exactly.
CODE = re.compile(r"0\d+|\d{16,}")

_FEWEST_ROWS = 1000
_SAMPLE = 1000


def plain_numbers(
    column: pd.Series, decimal: str | None, *, measure: bool
) -> tuple[pd.Series, str | None] | None:
    """Return the numbers and the decimal mark that they show, if no other column could matter."""
    if len(column) < _FEWEST_ROWS:
        return None
    import pyarrow
    import pyarrow.compute as compute

    encoded = isinstance(column.dtype, pd.CategoricalDtype)
    cells = column.cat.categories if encoded else column
    try:
        text = pyarrow.array(cells.array, pyarrow.large_string(), from_pandas=True)
        values = np.asarray(text.cast(pyarrow.float64()).to_numpy(zero_copy_only=False))
    except pyarrow.ArrowException:
        return None
    if not values.size or np.isfinite(values).sum() + text.null_count < values.size:
        return None
    mark = shown_decimal_mark(text[:_SAMPLE].drop_null().to_pylist())
    if (decimal or mark) != "." and compute.any(compute.match_substring(text, ".")).as_py():
        return None
    if (
        not measure
        and compute.any(compute.match_substring_regex(text, f"^({CODE.pattern})$")).as_py()
    ):
        return None

    if encoded:
        codes = column.cat.codes.to_numpy()
        if codes.min() < 0:
            values = np.append(values, np.nan)
        elif not measure and _are_whole(values):
            values = values.astype(np.int64)
        values = values.take(codes)
    numbers = pd.Series(values, index=column.index, copy=False)
    return numbers if measure or values.dtype.kind == "i" else whole_if_possible(numbers), mark


def whole_if_possible(numbers: pd.Series) -> pd.Series:
    """Make floats integers if all of them are."""
    values = numbers.to_numpy()
    whole = _are_whole(values[:_SAMPLE]) and _are_whole(values)
    return numbers.astype(np.int64) if whole else numbers


def _are_whole(values: np.ndarray) -> bool:
    return bool(((np.floor(values) == values) & (np.abs(values) < 2**53)).all())
