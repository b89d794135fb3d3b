"""Decide which rows are sales records: not totals, not repeats, and with a whole key."""

import re
from collections.abc import Sized

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from endcap.data.parse.column_names import KEYS
from endcap.data.parse.labels import rows_where
from endcap.data.parse.numbers import MISSING_WORDS
from endcap.data.raw_table import Table
from endcap.errors import DataError, counted

_TOTAL = re.compile(r"(.*\W)?(sub)?(totals?|sum)(\W.*)?|all( \w+)?", re.IGNORECASE)
_RULE = re.compile(r"[-=_]{2,}")
_DAY, _LONGEST_TABLE = 86_400 * 10**9, 1 << 20
_KEEP_ONE = (
    "Keep one row for each key, or name the column that tells them apart, as in "
    "columns={'market': ...}."
)


def lacks_key(table: Table, name: str) -> NDArray[np.bool_]:
    """Mark the rows with nothing in a key column. A product may be called NA; a period not."""
    column = table.frame[name]
    if name != "period" or column.dtype.kind in "iufM":
        return column.isna().to_numpy()
    return rows_where(column, lambda cell: cell.casefold() in MISSING_WORDS)


def are_not_records(table: Table) -> NDArray[np.bool_]:
    """Mark the totals over time, the rules and the repeated headers."""
    header = table.header("period")
    if table.frame["period"].dtype.kind in "iufM":
        return np.zeros(len(table.frame), dtype=bool)
    return rows_where(
        table.frame["period"],
        lambda cell: (
            _TOTAL.fullmatch(cell) or _RULE.fullmatch(cell) or cell.lstrip("\ufeff") == header
        ),
    )


def drop_non_records(table: Table) -> None:
    """Leave out totals over time, repeated headers, and rows that lack part of the key."""
    table.leave_out(are_not_records(table), "of totals or repeated headers")
    for name in ("product", "period", "market"):
        if name in table.frame:
            table.leave_out(lacks_key(table, name), f"with no {name}")


def drop_subtotals(table: Table) -> None:
    """Leave out a product or market that is named like a total and does sum the others.

    The name alone is not enough: Total is also a cereal and a toothpaste.
    """
    for name in (name for name in ("product", "market") if name in table.frame):
        for label in filter(_TOTAL.fullmatch, table.frame[name].cat.categories.tolist()):
            frame = table.frame
            rows = frame[name] == label
            others = [key for key in _keys(table) if key != name]
            units = frame.groupby(others, observed=True, dropna=False)["units"].transform("sum")
            if rows.any() and np.allclose(units[rows], 2 * frame["units"][rows], rtol=1e-3):
                table.leave_out(rows, f"of {name} {label!r}, which sums the other {name}s")


def drop_repeats(table: Table, remedy: str | None = _KEEP_ONE) -> None:
    """Leave out exact copies of a row and, given a remedy, refuse different rows with one key."""
    shared = sharing_a_key(table)
    if shared.any():
        copies = np.zeros_like(shared)
        copies[shared] = table.frame[shared].astype(str).duplicated()
        table.leave_out(copies, "repeating an earlier row exactly")
        if remedy:
            refuse_shared_keys(table, remedy)


def refuse_shared_keys(table: Table, remedy: str = _KEEP_ONE) -> None:
    """Raise a `DataError` that names the first rows to share a key."""
    shared = sharing_a_key(table)
    if shared.any():
        ranks, first = key_ranks(table), int(shared.argmax())
        cells = {name: table.frame[name].iloc[first] for name in _keys(table)}
        key = ", ".join(f"{k} {str(v).removesuffix(' 00:00:00')}" for k, v in cells.items())
        raise DataError(
            f"Found {counted(int(shared.sum()), 'row')} with duplicate keys; the first key is "
            f"{key}, in {table.locate(ranks == ranks[first])}. {remedy}"
        )


def sharing_a_key(table: Table) -> NDArray[np.bool_]:
    """Mark the rows whose key is not theirs alone."""
    ranks = key_ranks(table)
    if _are_dense(ranks):
        seen = np.zeros(ranks.max() + 1, dtype=bool)
        seen[ranks] = True
        if np.count_nonzero(seen) == len(ranks):
            return np.zeros(len(ranks), dtype=bool)
    ordered = np.sort(ranks)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    return np.isin(ranks, repeated) if repeated.size else np.zeros(len(ranks), dtype=bool)


def sorting_order(table: Table) -> NDArray[np.intp] | None:
    """Return the order of rows with distinct keys, or None if they are in it already."""
    ranks = key_ranks(table)
    if (ranks[1:] > ranks[:-1]).all():
        return None
    if not _are_dense(ranks):
        return np.argsort(ranks)
    rows = np.full(ranks.max() + 1, -1, dtype=np.int32)
    rows[ranks] = np.arange(len(ranks), dtype=np.int32)
    return rows[rows >= 0].astype(np.intp)


def _are_dense(ranks: NDArray[np.int64]) -> bool:
    """Tell whether a table of all the possible keys is small enough to replace sorting."""
    return bool(ranks.size and ranks.min() >= 0 and ranks.max() < min(4 * ranks.size, 2**31))


def key_ranks(table: Table) -> NDArray[np.int64]:
    """Return one number a row, which sorts and repeats as the row's key does."""
    ranks = np.zeros(len(table.frame), dtype=np.int64)
    for name in _keys(table):
        # The categories of labels are already sorted.
        column = table.frame[name]
        codes: np.ndarray
        distinct: Sized
        if name == "period":
            codes, distinct = _period_codes(column)
        else:
            codes, distinct = column.cat.codes.to_numpy(), column.cat.categories
        ranks *= len(distinct) + 1
        ranks += codes
    return ranks


def _period_codes(column: pd.Series) -> tuple[np.ndarray, Sized]:
    """Number the periods in order, by a table of all the days or numbers if that is small."""
    values = column.to_numpy()
    if values.dtype.kind == "M":
        values = values.astype("datetime64[ns]", copy=False).view(np.int64) // _DAY
    if values.dtype.kind != "i" or not values.size or np.ptp(values) > _LONGEST_TABLE:
        return pd.factorize(values, sort=True)
    offsets = values - values.min()
    used = np.bincount(offsets) > 0
    return (used.cumsum(dtype=np.int32) - 1).take(offsets), np.flatnonzero(used)


def refuse_weeks_of_the_year(table: Table) -> None:
    """Refuse week or month numbers that start again in each year of a year column."""
    frame = table.frame
    year = next((name for name in frame.columns if name.casefold() == "year"), None)
    if year is not None and frame["period"].dtype.kind == "i":
        spans = frame.groupby(year, observed=True)["period"].agg(["min", "max"])
        if (spans["min"].to_numpy()[1:] < spans["max"].to_numpy()[:-1]).any():
            raise DataError(
                f"Column {table.header('period')!r} starts again with each {year!r} in "
                f"{table.origin}. Join the two into one column, like 2024-W05 or 2024-05."
            )


def _keys(table: Table) -> list[str]:
    return [name for name in KEYS if name in table.frame]
