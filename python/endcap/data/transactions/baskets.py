"""Line households' trips up with the sales that were summed from the same lines."""

import numpy as np

from endcap.data.panel import SalesPanel
from endcap.data.parse.column_names import find_header
from endcap.data.parse.labels import parse_labels
from endcap.data.raw_table import SINGLE_MARKET, Table
from endcap.data.transactions.closing import OTHER_MARKETS
from endcap.data.transactions.signs import code_column
from endcap.data.transactions.spans import Spans
from endcap.errors import DataError


def basket_headers(table: Table, sales: SalesPanel) -> dict[str, str]:
    """Return the header of each column of trips, as far as the sales and the words show them."""
    known = sales.origin.headers
    found = {name: known.get(name) for name in ("period", "market", "product")}
    found["quantity"] = known.get("units")
    found["household"] = code_column(table.frame, "person")
    found["trip"] = code_column(table.frame, "receipt")
    return {name: h for name, h in found.items() if h and find_header(table, h)}


def follow_sales(table: Table, sales: SalesPanel) -> None:
    """Give typed trips the periods and markets of the sales, and only their products."""
    frame, periods = table.frame, np.unique(sales.frame["period"])
    dated = frame["period"].dtype.kind == "M"
    if dated != (periods.dtype.kind == "M"):
        raise DataError(
            f"Column {table.header('period')!r} of {table.origin} is not the time column of the "
            "sales. Name that with columns={'period': ...}."
        )
    if dated:
        first, last = sales.calendar.index(periods[[0, -1]])
        starts = sales.calendar.periods(np.arange(first, last + 2))
        frame["period"] = starts[starts.searchsorted(frame["period"], side="right") - 1]
    elif not np.isin(frame["period"].max() - np.arange(2), periods).any():
        weeks = Spans.of(None, table.header("period"), dated=False)
        frame["period"] = weeks.starts(frame["period"].to_numpy())
    markets = sales.markets
    if markets == [SINGLE_MARKET]:
        table.fill("market", SINGLE_MARKET)
    elif OTHER_MARKETS in markets and "market" in frame:
        named = frame["market"].astype(str)
        frame["market"] = parse_labels(named.where(named.isin(markets), OTHER_MARKETS))

    others = frame["product"].notna() & ~frame["product"].isin(sales.products)
    table.note(others, "Read a product that the sales lack as no purchase in {rows}")
    frame["product"] = frame["product"].mask(others)
    frame["quantity"] = frame["quantity"].mask(others, 0.0)
    table.leave_out(~frame["period"].isin(periods), "in periods that the sales lack")
    if table.frame.empty:
        raise DataError(f"No trip in {table.origin} is in a period of the sales.")
