"""Rolls a history forward on newer sales, without estimating anything again."""

from collections.abc import Sequence
from dataclasses import replace

from endcap.core.history import History
from endcap.core.inputs import describe_rows, unsplit
from endcap.core.stockouts import on_shelf
from endcap.data import SalesPanel
from endcap.errors import DataError, counted


def updated(
    history: History, sales: SalesPanel, drivers: Sequence[str]
) -> tuple[History, list[str]]:
    """Return the longer history, and notes on what was added and left out."""
    for name in drivers:
        if name not in sales.frame and name != "regular_price":
            raise DataError(f"The new sales need a column {name!r}, because the model uses it.")
    sales = on_shelf(replace(unsplit(sales), notes=[]), [n for n in drivers if "price" not in n])
    rows = sales.frame[~history.calendar.is_closed(sales.frame["period"])]
    if len(history.markets) == len(sales.markets) == 1:
        rows = rows.assign(market=history.markets[0])
    if not (known := history.has(rows)).any():
        raise DataError("The new sales have none of the model's markets and products.")
    notes = [*sales.notes, f"Added {counted(int(known.sum()), 'row')} after the fit."]
    if not known.all():
        notes.append(f"Left out {describe_rows(rows[~known])}, which the model does not cover.")
    return history.extended(rows[known]), notes
