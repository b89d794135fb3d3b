"""Read price plans: quickly if they are already clean, and otherwise as sales are read."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from endcap.data.layouts import could_mark_a_layout
from endcap.data.limits import Limits
from endcap.data.panel import SalesPanel
from endcap.data.parse import sales_rows as rows
from endcap.data.parse.column_names import (
    AMOUNTS,
    KEYS,
    LABELS,
    NAMES,
    SHARES,
    check_mapped_headers,
    check_mapping,
    in_order,
    require,
    squash,
)
from endcap.data.parse.column_types import is_plain_label, type_labels
from endcap.data.parse.measures import blank_non_positive
from endcap.data.parse.periods import for_pandas, plain_periods
from endcap.data.prepare.promotions import LEVELS
from endcap.data.raw_table import ReadOptions
from endcap.data.reading_steps import Intake, require_rows, tidy
from endcap.data.sources import Source
from endcap.errors import users_level

_SWITCHES = ("available", "initiative")
_TEXT = pd.Index([], dtype=str).dtype
_MOST_QUICK_ROWS = 5_000


def read_plan(
    source: Source | SalesPanel,
    *,
    columns: Mapping[str, str] | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    limits: Limits | None = None,
) -> pd.DataFrame:
    """Read a plan: a sales table without units, for a model to predict.

    Parameters
    ----------
    source : path, data frame or SalesPanel
        As for `read_sales`. It needs a period, a product and a price. Units are ignored. It may
        have ``available``, which is 0 or 1, and ``initiative``, a number.
    columns, dayfirst, decimal, encoding, sheet, limits
        As for `read_sales`.

    Returns
    -------
    pandas.DataFrame
        Every row of the plan, in its own order, with Endcap's column names and types.

    Raises
    ------
    DataError
        If a key is incomplete or repeated, or a price is missing or not positive.

    Examples
    --------
    >>> read_plan(pd.DataFrame({"Week": [9, 8], "UPC": 12, "Price": ["$1.99", "$2.49"]}))
      product  period  price
    0      12       9   1.99
    1      12       8   2.49
    """
    given = (columns, dayfirst, decimal, encoding, sheet, limits)
    plain = isinstance(source, pd.DataFrame) and all(option is None for option in given)
    if plain and (plan := _already_clean(source)) is not None:
        return plan
    options = ReadOptions(dayfirst, decimal, encoding, sheet, limits or Limits())
    return _read(source, check_mapping(columns, (*NAMES, *_SWITCHES)), options)


def _read(
    source: Source | SalesPanel, mapping: Mapping[str, str], options: ReadOptions
) -> pd.DataFrame:
    intake = Intake(mapping, options, switches=_SWITCHES, plan=True)
    table = intake.open(source, "the plan")
    check_mapped_headers(mapping, [table])
    intake.name(table)
    if table.headers.pop("units", None):
        del table.frame["units"]
    for name in ("period", "product", "price"):
        require(table, name)
    require_rows(table)

    type_labels(table)
    for name in ("period", "product", "market"):
        if name in table.frame:
            table.refuse(rows.lacks_key(table, name), name, "is empty", "Fill or remove the rows.")
    size = len(table.frame)
    intake.type(table)
    intake.refuse_lost_rows(table, size)
    unpriced = ~(table.frame["price"] > 0)
    table.refuse(unpriced, "price", "is missing or not positive", "Give every row a price.")
    if "available" in table.frame:
        unclear = ~table.frame["available"].isin([0, 1])
        table.refuse(unclear, "available", "is not 0 or 1", "Write 1 where the product is on sale.")
    blank_non_positive(table, "regular_price", "traffic")
    rows.refuse_shared_keys(table)
    intake.drop_used(table)
    if intake.guess and intake.guess.taken:
        warnings.warn(intake.guess.notes()[0], stacklevel=users_level())
    return tidy(table.frame)


def _already_clean(frame: Any) -> pd.DataFrame | None:
    """Return what `_read` would, if it would change nothing but types and the order of columns."""
    names = frame.columns.tolist()
    if not (
        0 < len(frame) <= _MOST_QUICK_ROWS
        and len(set(names)) == len(names) <= Limits.columns
        and {"period", "product", "price"}.issubset(names)
        and frame.index.names == [None]
        and all(map(_is_settled, names))
    ):
        return None
    split = "promotion" in names
    columns, keys = {}, []
    values: Any
    for name, column in frame.items():
        if name == "units":
            continue
        if name in LABELS:
            cells = column.array.tolist() if column.dtype == _TEXT else [None]
            valid = LEVELS.__contains__ if name == "promotion" else is_plain_label
            values = (
                column.array if all(isinstance(c, str) and valid(c) for c in set(cells)) else None
            )
        elif name == "period":
            periods = plain_periods(column)
            values = None if periods is None else for_pandas(periods)
            cells = [] if values is None else values.tolist()
        elif name in (*AMOUNTS, *SHARES, *_SWITCHES) and (name != "acv" or split):
            values = _clean_numbers(name, column)
        else:
            values = column.array if column.dtype != object else None
        if values is None:
            return None
        columns[name] = values.copy()
        if name in KEYS:
            keys.append(cells)
    if len(set(zip(*keys, strict=True))) < len(frame):
        return None
    return pd.DataFrame({name: columns[name] for name in in_order(columns)}, copy=False)


def _is_settled(header: object) -> bool:
    """Tell whether a header is Endcap's own, or one that the reader would leave alone."""
    if header in NAMES or header in _SWITCHES:
        return True
    if not isinstance(header, str) or not header or header != header.strip():
        return False
    return squash(header) not in _SWITCHES and not could_mark_a_layout(header)


def _clean_numbers(name: str, column: pd.Series) -> Any:
    if not isinstance(column.dtype, np.dtype) or column.dtype.kind not in "biuf":
        return None
    values = column.to_numpy().astype(np.float64)
    if name == "available":
        wrong = (values != 0) & (values != 1)
    elif name in SHARES:
        wrong = (values < 0) | (values > 1)
    elif name == "price":
        wrong = ~(values > 0) | np.isinf(values)
    else:
        wrong = np.isinf(values) | ((values <= 0) & (name in ("regular_price", "traffic")))
    return None if wrong.any() else values
