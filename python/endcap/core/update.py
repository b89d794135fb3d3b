"""Rolls a history forward on newer sales, without estimating anything again."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import pandas as pd

from endcap._arrays import Flags
from endcap.core.history import History
from endcap.core.inputs import describe_rows, unsplit
from endcap.core.stockouts import on_shelf, without_unavailable_units
from endcap.data import Calendar, SalesPanel
from endcap.errors import DataError, counted


def updated(
    history: History, sales: SalesPanel, drivers: Sequence[str]
) -> tuple[History, list[str]]:
    """Return the longer history, and notes on what was added and left out."""
    rows, notes = newer_rows(sales, history.calendar, history.markets, history.has, drivers)
    return history.extended(rows), notes


def newer_rows(
    sales: SalesPanel,
    calendar: Calendar,
    markets: Sequence[str],
    covers: Callable[[pd.DataFrame], Flags],
    drivers: Sequence[str],
    stockouts: bool = True,
) -> tuple[pd.DataFrame, list[str]]:
    """Check newer sales, and return the rows that a model ``covers``, with notes on the rest.

    A model that judges ``stockouts`` itself gets the rows that are marked unavailable, blank.
    """
    for name in drivers:
        if name not in sales.frame and name != "regular_price":
            raise DataError(f"The new sales need a column {name!r}, because the model uses it.")
    screen = on_shelf if stockouts else without_unavailable_units
    sales = screen(replace(unsplit(sales), notes=[]), [n for n in drivers if "price" not in n])
    rows = sales.frame[~calendar.is_closed(sales.frame["period"])]
    if len(markets) == len(sales.markets) == 1:
        rows = rows.assign(market=markets[0])
    if not (known := covers(rows)).any():
        raise DataError("The new sales have none of the model's markets and products.")
    notes = [*sales.notes, f"Added {counted(int(known.sum()), 'row')} after the fit."]
    if not known.all():
        notes.append(f"Left out {describe_rows(rows[~known])}, which the model does not cover.")
    return rows[known], notes
