"""The regressors that follow from the date alone: trend, seasons, weekdays, holidays, lengths."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, Self, TypeAlias

import numpy as np

from endcap._arrays import Floats, Integers
from endcap.core.closures import Closures
from endcap.core.holidays import Holidays, holiday_dates, holiday_positions
from endcap.core.stockouts import on_shelf
from endcap.data import Calendar, SalesPanel
from endcap.data.calendar import WEEKDAYS
from endcap.errors import SpecificationError, check_choice, check_count, listing

Weekdays: TypeAlias = bool | Literal["auto"]

# The period before counts too: it holds the shopping, or the day itself if a date opens its week.
_AROUND = {" before": -1, "": 0, " after": 1}
_FEWEST_WEEKS = 3
# A model with lagged sales needs the last period's length too, since that is in its lag.
_EXTRA_WEEKS = {"extra_weeks": 0, "extra_weeks[before]": 1}
_LOST_TO_LAGS, _YEARS_AHEAD = 2, 30


@dataclass(frozen=True, eq=False)
class CalendarTerms:
    """The recipe for those regressors, and the days on which nothing is sold."""

    calendar: Calendar
    periods_per_year: float
    trend: bool = False
    cycles: int = 0  # pairs of yearly sines and cosines
    weekdays: tuple[int, ...] = ()  # those with a dummy; Monday is 0
    # By term, the calendar positions of a holiday, or of each extra week in a long period.
    holidays: dict[str, Integers] = field(default_factory=dict)
    closures: Closures = field(default_factory=Closures)

    @classmethod
    def of(
        cls,
        sales: SalesPanel,
        covariates: Sequence[str] = (),
        *,
        trend: bool = False,
        seasonality: int | None = 0,
        weekdays: Weekdays = "auto",
        holidays: Holidays = None,
        stockouts: bool = True,
    ) -> tuple[Self, SalesPanel]:
        """Check a model's options, and return the terms with the sales that can be fitted.

        Those lack the stock-outs and the closed days, and their calendar skips the weekdays on
        which all markets close. Without `stockouts`, only those that ``available`` marks count.
        """
        check_choice("weekdays", weekdays, (False, True, "auto"))
        cycles = check_count("seasonality", seasonality or 0, 0)
        if weekdays is True and not sales.calendar.daily:
            raise SpecificationError(f"weekdays=True needs daily sales, not {sales.calendar}.")
        last = int(sales.calendar.index([sales.frame["period"].max()])[0])
        dates = holiday_dates(holidays, sales.calendar, last)
        closures, sales = Closures.of(on_shelf(sales, covariates, guess=stockouts), dates)
        calendar, notes = sales.calendar, list(sales.notes)
        seen = calendar.index(sales.frame["period"].drop_duplicates())

        open_days: list[int] = []
        if calendar.daily and weekdays:
            counts = np.bincount(calendar.weekdays(seen))
            if weekdays is True or counts.max() >= _FEWEST_WEEKS:
                open_days = np.flatnonzero(counts).tolist()
                notes.append("Gave each weekday a level of its own.")
        terms: dict[str, Integers] = {}
        unseen: list[str] = []
        for name, days in dates.items():
            around = {
                f"holiday[{name}{when}]": holiday_positions(days, calendar) + shift
                for when, shift in _AROUND.items()
            }
            known = {term: at for term, at in around.items() if np.isin(at, seen).any()}
            terms, unseen = terms | known, unseen + [name] * (not known)
        if unseen and holidays != "auto":
            notes.append(f"The sales never cover {listing(unseen)}, which have no effect here.")
        if lengths := _extra_weeks(calendar, seen):
            terms |= lengths
            notes.append("Allowed for the periods' unequal numbers of weeks.")
        found = cls(
            calendar, calendar.per_year, bool(trend), cycles, tuple(open_days[1:]), terms, closures
        )
        return found, replace(sales, notes=notes)

    @property
    def names(self) -> list[str]:
        """The regressors' names, in the order of `columns`."""
        return list(self.columns(np.zeros(0, np.int64)))

    def columns(self, positions: Integers) -> dict[str, Floats]:
        """Return each regressor at calendar positions of any shape. The trend is in years."""
        years = positions / self.periods_per_year
        found: dict[str, Floats] = {"trend": years} if self.trend else {}
        for cycle in range(1, self.cycles + 1):
            found[f"season_sin[{cycle}]"] = np.sin(2 * np.pi * cycle * years)
            found[f"season_cos[{cycle}]"] = np.cos(2 * np.pi * cycle * years)
        if self.weekdays:
            days = self.calendar.weekdays(positions)
            found |= {
                f"weekday[{WEEKDAYS[day]}]": (days == day).astype(float) for day in self.weekdays
            }
        for name, at in self.holidays.items():
            at = np.sort(at)  # On a short plan, np.isin takes several times as long.
            times = at.searchsorted(positions, "right") - at.searchsorted(positions)
            found[name] = (times if name in _EXTRA_WEEKS else times > 0).astype(float)
        return found


def _extra_weeks(calendar: Calendar, seen: Integers) -> dict[str, Integers]:
    """List each period once for every week by which it is longer than the shortest."""
    if not calendar.uneven:
        return {}
    positions = np.arange(-1, seen.max() + round(_YEARS_AHEAD * calendar.per_year))
    weeks = calendar.weeks(positions)
    longer, fitted = positions.repeat(weeks - weeks.min()), np.sort(seen)[_LOST_TO_LAGS:]
    return {
        term: longer + lag
        for term, lag in _EXTRA_WEEKS.items()
        if len(set(calendar.weeks(fitted - lag))) > 1
    }
