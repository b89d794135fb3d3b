"""Work out the calendar of a table's periods."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from endcap.data.calendar import WEEKDAYS, Calendar, StrayDatesError, day_numbers, weekday_of
from endcap.data.fiscal import FiscalYear
from endcap.data.limits import Limits, exceeded
from endcap.data.parse.column_names import KEYS
from endcap.data.raw_table import Table
from endcap.errors import DataError, counted, listing

# A gap is suspect if it is this many periods long, and longer than all the rest of the history.
_SUSPECT_GAP = 260
_MOST_STRAYS, _FURTHEST_MOVE = 1 / 3, pd.Timedelta(days=3)
_FEWEST_WEEKS = 4
_START = re.compile("start|begin|commenc|from|first|inicio|debut", re.IGNORECASE)
_END = re.compile("(?<!cal)end|last|close", re.IGNORECASE)


def settle_calendar(table: Table, limits: Limits, *, guess: bool = True) -> Calendar:
    """Return the calendar on which the table's periods lie; with `guess`, mend a few strays."""
    periods = _distinct(table)
    try:
        calendar = Calendar.infer(periods)
    except StrayDatesError as error:
        mended = guess and (_open_days(table, periods) or _move_strays(table, error.strays))
        if not mended:
            raise
        calendar, periods = mended, _distinct(table)
    if calendar.fiscal:
        calendar = _dated_by_start_or_end(table, calendar, calendar.fiscal)
    _check_span(table, calendar, periods, limits)
    return calendar


def _distinct(table: Table) -> pd.Series:
    return pd.Series(table.frame["period"].unique(), name=table.header("period"))


def _keys(table: Table) -> pd.DataFrame:
    return table.frame[table.frame.columns.intersection(list(KEYS))].drop_duplicates()


def _open_days(table: Table, periods: pd.Series) -> Calendar | None:
    """Take the dates as days, if the same series sell on the same few weekdays week after week."""
    counts = np.bincount(weekday_of(day_numbers(periods)))
    regular = np.flatnonzero(counts >= max(_FEWEST_WEEKS, counts.max() / 2))
    if len(regular) < 2 or counts[regular].sum() < 0.9 * len(periods):
        return None
    keys = _keys(table)
    weeks = keys.assign(period=(day_numbers(keys["period"]) + 3) // 7)
    if weeks.duplicated(keep=False).mean() < 0.5:
        return None
    table.notes.append(
        f"Took {periods.name!r} as the days of shops that open only on "
        f"{listing(f'{WEEKDAYS[day]}s' for day in regular)}."
    )
    return Calendar(periods.min().date(), 1, "day")


def _move_strays(table: Table, strays: NDArray[Any]) -> Calendar | None:
    """Move a few dates to the nearest on the others' calendar, unless a series has both."""
    periods = _distinct(table)
    off = periods.isin(strays)
    if off.mean() > _MOST_STRAYS:
        return None
    try:
        calendar = Calendar.infer(periods[~off])
    except DataError:
        return None
    old = pd.DatetimeIndex(periods[off])
    near = calendar.first_from(day_numbers(periods[off]))
    grid = calendar.periods(np.unique([near - 1, near, near + 1]))
    new = pd.DatetimeIndex(grid[grid.get_indexer(old, method="nearest")])
    if (new - old).to_series().abs().max() > _FURTHEST_MOVE:
        return None

    def moved(column: pd.Series) -> NDArray[Any]:
        places = old.get_indexer(pd.Index(column))
        return np.where(places < 0, column.to_numpy(), new.to_numpy()[places])

    keys = _keys(table)
    if keys.assign(period=moved(keys["period"])).duplicated().any():
        return None
    moves = listing(f"{a.date()} to {b.date()}" for a, b in zip(old, new, strict=True))
    rows = table.frame["period"].isin(old)
    table.note(rows, f"Moved {moves}, onto the calendar of the other dates, in {{rows}}")
    table.frame["period"] = moved(table.frame["period"])
    return replace(calendar, first=min(periods[~off].min(), new.min()).date())


def _dated_by_start_or_end(table: Table, calendar: Calendar, year: FiscalYear) -> Calendar:
    """Tell which periods are the long ones: from the header, or else from where sales are high."""
    header = table.header("period")
    by_end, by_start = (
        replace(calendar, fiscal=replace(year, dated_by_start=start)) for start in (False, True)
    )
    sold = table.frame.groupby("period")["units"].mean()
    sold = sold[sold > 0]
    positions = calendar.index(sold.index.to_series())

    def roughness(candidate: Calendar) -> float:
        return float((np.diff(np.log(sold.to_numpy() / candidate.weeks(positions))) ** 2).sum())

    starts, ends = bool(_START.search(header)), bool(_END.search(header))
    if starts == ends:
        starts = roughness(by_start) < roughness(by_end)
    day, other = ("first", "end") if starts else ("last", "start")
    weeks = year.lengths(np.arange(1, positions.max(initial=1) + 1))
    table.notes.append(
        f"Took {header!r} as the {day} days of fiscal periods of {weeks.min()} to {weeks.max()} "
        f"weeks, {len(year.weeks)} a year. If they are not, call the column 'period_{other}'."
    )
    return by_start if starts else by_end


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
