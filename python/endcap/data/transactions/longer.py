"""Sum an ordinary panel to the periods that the reader was asked for."""

from dataclasses import replace

import numpy as np
import pandas as pd

from endcap._arrays import Integers
from endcap.data.calendar import Calendar
from endcap.data.parse.repeats import sum_rows
from endcap.data.parse.sales_rows import key_ranks
from endcap.data.raw_table import ReadOptions, Table
from endcap.data.transactions.ledger import quantity
from endcap.data.transactions.spans import Spans
from endcap.errors import DataError, counted

_PER_YEAR = {"day": 200, "week": 52, "month": 12}


def lengthen(table: Table, calendar: Calendar, options: ReadOptions) -> bool:
    """Sum checked rows to the option `period`, and tell whether that changed them."""
    frame, dated = table.frame, calendar.unit != "number"
    spans = Spans.of(options.period, table.header("period"), dated=dated)
    if dated and calendar.per_year < _PER_YEAR[spans.unit]:
        raise DataError(
            f"The sales in {table.origin} are in {calendar}, which cannot be split into "
            f"{spans.unit}s. Leave out period={options.period!r}."
        )
    values = frame["period"].to_numpy()
    days = (values.astype("datetime64[D]") if dated else values).astype(np.int64)
    rows = pd.Series(days).value_counts().sort_index()
    if len(np.unique(spans.starts(rows.index.to_numpy()))) == len(rows):
        return False

    total, size, periods = frame["units"].sum(), len(frame), spans.starts(days)
    notes = len(table.notes)
    if calendar.unit == "day" and calendar.step >= 7:
        partial = _count_weeks(table, calendar.step, spans, days)
    else:
        partial = spans.partial(rows)
    edges = np.isin(periods, partial)
    shown = " and ".join(pd.Index(spans.labels(np.array(partial, np.int64))).astype(str))
    if edges.all() or "partial" in options.keep:
        table.note(edges, f"Kept the periods that the file has only in part, {shown}, in {{rows}}")
    elif edges.any():
        table.notes.append(
            f"Left out {quantity(frame['units'][edges].sum())} in {counted(edges.sum(), 'row')} of "
            f"periods that the file has only in part: {shown}. To count them, pass keep='partial'."
        )
        frame, periods = frame[~edges], periods[~edges]
    table.frame = _summed(replace(table, frame=frame.assign(period=spans.labels(periods))), frame)
    table.summed = True
    if unknown := int(table.frame["units"].isna().sum()):
        lost = frame["units"].sum() - table.frame["units"].sum()
        table.notes.append(
            f"Left out {quantity(lost)} in {counted(unknown, 'sum')} with a day of unknown units, "
            "which makes the sum unknown."
        )
    table.notes.insert(
        notes,
        f"Summed {counted(size, 'row')} to {spans}, and kept "
        f"{quantity(table.frame['units'].sum())} of the {quantity(total)} in them.",
    )
    return True


def _summed(table: Table, daily: pd.DataFrame) -> pd.DataFrame:
    frame = table.frame
    if "traffic" in frame:
        # A market's visitors count on every day, also when this product has no row.
        keys = [frame["market"], frame["period"]]
        visits = (
            frame["traffic"].groupby([*keys, daily["period"].rename("day")], observed=True).max()
        )
        sums = visits.groupby(level=[0, 1], observed=True).sum(min_count=1)
        frame["traffic"] = sums.reindex(pd.MultiIndex.from_arrays(keys)).to_numpy()
    return sum_rows(frame, key_ranks(table))


def _count_weeks(table: Table, step: int, spans: Spans, days: Integers) -> list[int]:
    """Say how many weeks each month has, and return the months that lack some."""
    around = np.arange(days.min() - 5 * step, days.max() + 6 * step, step)
    months = pd.Series(spans.starts(around))
    table.frame["periods_summed"] = months.value_counts()[spans.starts(days)].to_numpy(float)
    table.notes.append(
        "Each month has the weeks that are dated in it, as 'periods_summed' counts them. Make that "
        "a covariate."
    )
    outside = months[(around < days.min()) | (around > days.max())]
    return list(np.intersect1d(outside, spans.starts(days)))
