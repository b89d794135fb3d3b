"""Tell the lines of receipts from a panel in which a key is repeated by accident."""

import re

import pandas as pd

from endcap.data.parse.column_names import AMOUNTS, KEYS, NAMES
from endcap.data.parse.guess.contents import LASTING
from endcap.data.parse.header_words import senses, words
from endcap.data.parse.periods import CLOCK
from endcap.data.transactions.days import has_times, without_times

GLANCE = 200

# In a panel, under this share of the rows repeat a key, and over that share of the keys have a row.
_ACCIDENTS, _FILLED = 0.05, 0.5
_MANY_REPEATS, _SMALL_QUANTITY = 0.2, 5
_SHARED = 0.8  # A label that rows share has fewer values than this share of them.
_COUNTING = frozenset(("transactions", "orders", "baskets", "receipts", "tickets", "invoices"))
_COUNTING |= {"customers", "households", "hhs", "visits", "visitors", "clients", "shoppers"}


def code_column(frame: pd.DataFrame, *kinds: str) -> str | None:
    """Return the first column headed like the number of a ``"receipt"`` or of a ``"person"``."""
    for header in frame.columns:
        found = senses(header)
        coded = found <= {*kinds, "code"} or (
            "code" in found and found <= {*kinds, "code", "sales"}
        )
        if header not in NAMES and coded and found & {*kinds} and not _COUNTING & {*words(header)}:
            return str(header)
    return None


def hint_at_lines(top: pd.DataFrame) -> bool:
    """Tell whether the first rows of a table have a receipt, a customer or a time of day."""
    return bool(code_column(top, "receipt", "person")) or _timed(top)


def are_lines(frame: pd.DataFrame, *, asked: bool) -> bool:
    """Tell whether a named table holds transactions; `asked` if the caller gave a period."""
    keys = frame[[name for name in KEYS if name in frame]].dropna(subset=["product", "period"])
    if keys.empty:
        return False
    keys = keys.assign(period=without_times(keys["period"]))
    repeats = keys.groupby(list(keys), observed=True, dropna=False).size()
    repeated = 1 - len(repeats) / len(keys)
    if not hint_at_lines(frame.head(GLANCE)) and not has_times(frame["period"]):
        return repeated >= _MANY_REPEATS and repeats.nunique() > 2 and _nothing_parts(frame, keys)
    if "units" not in frame or repeated >= _ACCIDENTS:
        return True
    series = len(keys.drop(columns="period").drop_duplicates())
    sparse = len(repeats) < _FILLED * series * keys["period"].nunique()
    # Few rows repeat a key in a panel, but also in the lines of slow sellers.
    receipts = code_column(frame, "receipt") is not None
    if sparse:
        return receipts or _timed(frame[["period"]].head(GLANCE))
    return receipts and asked and not repeated


def _timed(top: pd.DataFrame) -> bool:
    for _, column in top.items():
        if column.dtype.kind in "OMm" and re.search(CLOCK, f"{column.iloc[0]} {column.iloc[-1]}"):
            found = (re.search(CLOCK, str(cell)) for cell in column.unique())
            if len({clock[0] for clock in found if clock}) > 2:
                return True
    return False


def _nothing_parts(frame: pd.DataFrame, keys: pd.DataFrame) -> bool:
    """Tell whether no column could be an unnamed market, and the rows look like purchases."""
    if "units" not in frame:
        return False
    receipts, periods = False, keys["period"].nunique()
    units = pd.to_numeric(frame["units"].astype(object), errors="coerce")
    for header in frame.columns.difference([*KEYS, *AMOUNTS]):
        parted, labels = keys.assign(other=frame[header]), frame[header].nunique()
        if 0 < labels < _SHARED * len(frame) and parted.duplicated().mean() < _ACCIDENTS:
            # A market trades in most periods, a customer in few, and a receipt in one.
            lasting = len(parted[["period", "other"]].drop_duplicates()) / labels
            if lasting > LASTING * periods:
                return False
            receipts |= lasting == 1
    return receipts or bool(units.median() <= _SMALL_QUANTITY)
