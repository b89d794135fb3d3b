"""Settle the rows of a panel that share a key, and sum such rows."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from endcap._arrays import Integers
from endcap.data.parse.column_names import ATTRIBUTES, KEYS
from endcap.data.parse.sales_rows import drop_repeats, key_ranks, sharing_a_key
from endcap.data.raw_table import Table

_PER_UNIT = ("price", "regular_price", "cost")
_REMEDY = (
    "Settle them with duplicates='sum', duplicates='first' or duplicates='drop', or name the "
    "column that tells them apart with columns={'market': ...}."
)
_BY_FILE = " If each file is a market's, pass columns={'market': 'file'}."


def settle_repeats(table: Table, duplicates: str | None) -> None:
    """Leave one row for each key, as the option `duplicates` says, or refuse the table."""
    if duplicates is None:
        drop_repeats(table, _REMEDY + (_BY_FILE if table.parts and table.form != "Excel" else ""))
    elif duplicates == "sum":
        _sum_repeats(table, sharing_a_key(table))
    else:
        drop_repeats(table, None)
        ranks = pd.Series(key_ranks(table))
        if duplicates == "first":
            table.leave_out(ranks.duplicated().to_numpy(), "with the key of an earlier row")
        else:
            table.leave_out(ranks.duplicated(keep=False).to_numpy(), "with a key in common")


def _sum_repeats(table: Table, shared: NDArray[np.bool_]) -> None:
    if shared.any():
        table.note(shared, "Summed {rows} with a key in common")
        sums = sum_rows(table.frame[shared], key_ranks(table)[shared])
        table.frame = pd.concat([table.frame[~shared], sums])


def sum_rows(frame: pd.DataFrame, groups: Integers) -> pd.DataFrame:
    """Return a row for each group, under the label of its first.

    Units and revenue are summed, and unknown if any part is. Prices and costs are averaged over
    units, and other numbers over rows. Text is the first row's.
    """
    groups, _ = pd.factorize(groups)
    grouped = frame.groupby(groups)
    sums = grouped.first()
    for name in frame.columns:
        column = frame[name]
        if name in ("units", "revenue"):
            sums[name] = grouped[name].sum().mask(column.isna().groupby(groups).any())
        elif name not in (*KEYS, *ATTRIBUTES) and column.dtype.kind in "biuf":
            differs = (grouped[name].max() > grouped[name].min()).fillna(False)
            if differs.any():
                mean = grouped[name].mean()
                if name in _PER_UNIT:
                    mean = _weighted(column, frame["units"], groups).fillna(mean)
                sums[name] = mean.where(differs, sums[name].astype(float))
    return sums.set_axis(frame.index[np.unique(groups, return_index=True)[1]])


def _weighted(values: pd.Series, units: pd.Series, groups: Integers) -> pd.Series:
    weights = units.where(values > 0)
    total = weights.groupby(groups).sum()
    return (values * weights).groupby(groups).sum() / total.where(total > 0)
