"""Work out the calendar of a table's periods."""

import numpy as np
import pandas as pd

from endcap.data.calendar import Calendar
from endcap.data.limits import Limits, exceeded
from endcap.data.raw_table import Table
from endcap.errors import counted, listing

# A gap is suspect if it is this many periods long, and longer than all the rest of the history.
_SUSPECT_GAP = 260


def settle_calendar(table: Table, limits: Limits) -> Calendar:
    """Return the calendar on which the table's periods lie."""
    periods = pd.Series(table.frame["period"].unique(), name=table.header("period"))
    calendar = Calendar.infer(periods)
    _check_span(table, calendar, periods, limits)
    return calendar


def _check_span(table: Table, calendar: Calendar, periods: pd.Series, limits: Limits) -> None:
    """Name the periods beyond the widest gap, if it is too wide, before any model fills it."""
    positions = np.sort(calendar.index(periods))
    span, gaps = int(positions[-1]) + 1, np.diff(positions)
    if span <= limits.periods and gaps.max(initial=0) < max(_SUSPECT_GAP, span / 2):
        return
    before, after = np.split(positions, [gaps.argmax() + 1])
    strays = calendar.periods(after if len(after) <= len(before) else before)
    far = table.frame["period"].isin(strays)
    shown = listing(strays.astype(str))
    if span > limits.periods:
        fault = (
            f"With {shown} in {table.locate(far)}, column {periods.name!r} spans "
            f"{counted(span, 'period')}"
        )
        raise exceeded("periods", limits.periods, fault)
    table.note(far, f"Kept {shown}, which is {gaps.max():,} periods from the rest, in {{rows}}")
