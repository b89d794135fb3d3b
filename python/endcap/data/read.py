"""Read sales tables and price plans."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from endcap.data import rows
from endcap.data.calendar import Calendar
from endcap.data.cells import type_labels, type_numbers, type_periods
from endcap.data.columns import (
    LABELS,
    check_mapped_headers,
    check_mapping,
    in_order,
    name_columns,
    require,
)
from endcap.data.labels import as_text
from endcap.data.lookups import join_lookup
from endcap.data.measures import blank_non_positive, clean_measures
from endcap.data.panel import SalesPanel
from endcap.data.promotions import name_levels
from endcap.data.sources import Source, open_table
from endcap.data.table import ReadOptions, Table
from endcap.errors import DataError

SINGLE_MARKET = "all"


def read_sales(
    source: Source | SalesPanel,
    *,
    columns: Mapping[str, str] | None = None,
    products: Source | None = None,
    markets: Source | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> SalesPanel:
    """Read and check a table of sales by period, product and market.

    Parameters
    ----------
    source : path, data frame or SalesPanel
        A CSV file (plain or gzip), a Parquet file, or a pandas, Polars or Arrow table. It needs
        a period, a product, units, and a price or revenue. It is never changed.
    columns : mapping, optional
        Endcap's names mapped to yours, as in ``{"display": "deal"}``. Usual spellings need none.
    products, markets : path or data frame, optional
        Lookup tables, with a row for each product or market, whose columns are joined on.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February. Needed only if every date reads both ways.
    decimal : {".", ","}, optional
        The decimal mark. Needed only if no number shows it.
    encoding : str, optional
        The encoding of the text files. Needed only if a code page is guessed wrongly.

    Returns
    -------
    SalesPanel
        The tidy table, with notes on all that was changed or left out.

    Raises
    ------
    DataError
        If the table is unreadable or ambiguous, or has different rows with one key.

    Examples
    --------
    >>> table = pd.DataFrame({"Week": [1, 2], "UPC": "007", "Qty": [10, 30], "Spend": [25, 60]})
    >>> read_sales(table).frame
      market product  period  units  price  revenue
    0    all     007       1   10.0    2.5     25.0
    1    all     007       2   30.0    2.0     60.0
    """
    if isinstance(source, SalesPanel) and not columns and products is None and markets is None:
        return source
    options, mapping = ReadOptions(dayfirst, decimal, encoding), check_mapping(columns)
    table = _open(source, "the sales table", mapping, options)
    lookups = {
        key: _open(lookup, f"the {key}s table", mapping, options)
        for key, lookup in (("product", products), ("market", markets))
        if lookup is not None
    }
    check_mapped_headers(mapping, [table, *lookups.values()])
    name_columns(table, mapping)
    for choices in (["period"], ["product"], ["units"], ["price", "revenue"]):
        require(table, *choices)

    calendar = _keep_records(table, options)
    for key, lookup in lookups.items():
        join_lookup(table, lookup, key, mapping, options)
    clean_measures(table)
    if "market" not in table.frame:
        only = pd.Index([SINGLE_MARKET])
        table.frame["market"] = pd.Categorical.from_codes(np.zeros(len(table.frame), int), only)
    ordered = table.frame.take(np.argsort(rows.key_ranks(table), kind="stable"))
    return SalesPanel(_tidy(ordered), calendar, list(dict.fromkeys(table.notes)))


def read_plan(
    source: Source | SalesPanel,
    *,
    columns: Mapping[str, str] | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a plan: a sales table without units, for a model to predict.

    Parameters
    ----------
    source : path, data frame or SalesPanel
        As for `read_sales`. It needs a period, a product and a price. Units are ignored.
    columns, dayfirst, decimal, encoding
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
    options, mapping = ReadOptions(dayfirst, decimal, encoding), check_mapping(columns)
    table = _open(source, "the plan", mapping, options)
    check_mapped_headers(mapping, [table])
    name_columns(table, mapping)
    if table.headers.pop("units", None):
        del table.frame["units"]
    for name in ("period", "product", "price"):
        require(table, name)
    _require_rows(table)

    type_labels(table)
    for name in ("period", "product", "market"):
        if name in table.frame:
            table.refuse(rows.lacks_key(table, name), name, "is empty", "Fill or remove the rows.")
    name_levels(table)
    type_periods(table, options)
    type_numbers(table, options)
    unpriced = ~(table.frame["price"] > 0)
    table.refuse(unpriced, "price", "is missing or not positive", "Give every row a price.")
    blank_non_positive(table, "regular_price", "traffic")
    rows.refuse_shared_keys(table)
    return _tidy(table.frame)


def _open(
    source: Source | SalesPanel, role: str, mapping: Mapping[str, str], options: ReadOptions
) -> Table:
    if isinstance(source, SalesPanel):
        return Table(source.frame.copy(), role, notes=list(source.notes))
    return open_table(source, role, options.encoding, mapping.values())


def _keep_records(table: Table, options: ReadOptions) -> Calendar:
    """Reduce the table to typed rows with distinct keys, and return their calendar."""
    type_labels(table)
    rows.drop_non_records(table)
    _require_rows(table)
    name_levels(table)
    type_periods(table, options)
    type_numbers(table, options)
    rows.refuse_weeks_of_the_year(table)
    calendar = Calendar.infer(table.frame["period"].rename(table.header("period")))
    rows.drop_repeats(table)
    rows.drop_subtotals(table)
    return calendar


def _require_rows(table: Table) -> None:
    if table.frame.empty:
        raise DataError(" ".join([f"There are no rows to read in {table.origin}.", *table.notes]))


def _tidy(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a copy that shares nothing with the source, with plain text and ordered columns."""
    columns = {
        name: as_text(frame[name]) if name in LABELS else frame[name]
        for name in in_order(frame.columns)
    }
    return pd.DataFrame(columns).reset_index(drop=True)
