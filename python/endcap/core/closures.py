"""The days on which shops are closed, in daily sales."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Integers
from endcap.data import SalesPanel
from endcap.data.calendar import SELDOM, WEEKDAYS, closed_weekdays, day_numbers, weekday_of
from endcap.errors import counted, listing


@dataclass(frozen=True, eq=False)
class Closures:
    """When nothing is sold, whatever the plan."""

    weekdays: dict[str, tuple[int, ...]] = field(default_factory=dict)  # by market; Monday is 0
    days: tuple[int, ...] = ()  # the holidays on which all markets close, counted from 1970

    @classmethod
    def of(cls, sales: SalesPanel, holidays: dict[str, Integers]) -> tuple[Self, SalesPanel]:
        """Find them, and return the sales of the open days on a calendar of those alone."""
        frame, calendar = sales.frame, sales.calendar
        if not calendar.daily:
            return cls(), sales
        days = day_numbers(frame["period"])
        selling = pd.DataFrame({"market": frame["market"], "day": days})[frame["units"] > 0]
        selling = selling.drop_duplicates()
        weekdays = {}
        for market, open_days in selling.groupby("market")["day"]:
            if shut := closed_weekdays(weekday_of(open_days.to_numpy())):
                weekdays[str(market)] = shut
        everywhere = set(range(7)).intersection(*(weekdays.get(m, ()) for m in sales.markets))

        span = np.arange(days.min(), days.max() + 1)
        span = span[~np.isin(weekday_of(span), list(everywhere))]
        dark = np.setdiff1d(span, selling["day"])
        spells = np.count_nonzero(np.diff(np.searchsorted(span, dark), prepend=-2) > 1)
        if spells > SELDOM * (len(span) - len(dark)):  # Slow sellers have such days by chance.
            dark = dark[:0]
        kept = [
            name
            for name, dates in holidays.items()
            if len(seen := np.intersect1d(dates, span)) and np.isin(seen, dark).all()
        ]
        closures = cls(weekdays, tuple(day for name in kept for day in holidays[name].tolist()))
        closed = closures.mark(frame) | np.isin(days, dark)
        if closed.all() or not (closed.any() or weekdays or kept):
            return cls(), sales

        names = [f"{WEEKDAYS[day]}s" for day in sorted(set().union(*weekdays.values()))]
        notes = [
            f"Left out {counted(int(closed.sum()), 'row')} of days on which shops were closed."
        ]
        notes = notes * bool(closed.any())
        if names or kept:
            some = (
                "" if everywhere.issuperset(set().union(*weekdays.values())) else " in some markets"
            )
            notes.append(
                f"Shops close on {listing([*names, *kept], 20)}{some}; forecasts are zero."
            )
        if everywhere:
            first = frame["period"][~closed].min().date()
            calendar = replace(calendar, first=first, closed=tuple(sorted(everywhere)))
        open_rows = frame[~closed].reset_index(drop=True)
        notes = [*sales.notes, *notes]
        return closures, replace(sales, frame=open_rows, calendar=calendar, notes=notes)

    def __bool__(self) -> bool:
        return bool(self.weekdays or self.days)

    def mark(self, rows: pd.DataFrame) -> Flags:
        """Find the rows of closed days. Rows without a market are those of the only one."""
        days = day_numbers(rows["period"])
        closed, weekdays = np.isin(days, self.days), weekday_of(days)
        for market, shut in self.weekdays.items():
            here = (rows["market"] == market).to_numpy() if "market" in rows else True
            closed |= here & np.isin(weekdays, shut)
        return closed
