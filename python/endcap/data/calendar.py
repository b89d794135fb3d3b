"""The regular calendar that periods lie on, so that lags respect gaps."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from endcap.data.parse.periods import for_pandas, parse_periods
from endcap.errors import DataError, counted, listing

Unit = Literal["number", "day", "month", "month_end"]

WEEKS_PER_YEAR = 365.25 / 7
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_LAST_DAY = 31
_ORIGIN = np.datetime64("1600-01-01")  # before any period, so that open days count forward


@dataclass(frozen=True)
class Calendar:
    """Evenly spaced periods, numbered from the first.

    Attributes
    ----------
    first : int or datetime.date
        The period at position 0.
    step : int
        The distance between neighbouring periods, in units.
    unit : {"number", "day", "month", "month_end"}
        What a step counts. Months keep the day of `first`; month ends keep the last day.
    closed : tuple of int
        The weekdays that a daily calendar skips; Monday is 0.

    Examples
    --------
    >>> weeks = pd.Series(["2024-01-06", "2024-01-13", "2024-02-03"])
    >>> calendar = Calendar.infer(weeks)
    >>> calendar.index(weeks)
    array([0, 1, 4])
    >>> print(calendar.periods([5])[0].date())
    2024-02-10
    """

    first: int | date
    step: int
    unit: Unit
    closed: tuple[int, ...] = ()

    @classmethod
    def infer(cls, periods: pd.Series | ArrayLike) -> Self:
        """Find the calendar of a time column, which may have gaps and repeats.

        A single date is taken to be a week. Dates that break an otherwise regular pattern
        raise a `DataError`, as do numbers that are codes for a year and a week or month.
        """
        column = _as_column(periods)
        if column.empty:
            raise DataError(f"Column {column.name!r} has no periods.")
        distinct = np.unique(parse_periods(column.drop_duplicates()))
        if distinct.dtype.kind == "i":
            _refuse_year_codes(distinct, column.name)
            return cls(int(distinct[0]), _common_step(distinct) or 1, "number")
        return cls(distinct[0].item(), *_date_spacing(distinct, column.name))

    @property
    def per_year(self) -> float:
        """The number of periods in a year; whole numbers count as weeks."""
        if self.unit == "number":
            return WEEKS_PER_YEAR
        return (365.25 * (1 - len(self.closed) / 7) if self.unit == "day" else 12) / self.step

    @property
    def daily(self) -> bool:
        """Whether a period is one day."""
        return (self.unit, self.step) == ("day", 1)

    def weekdays(self, positions: NDArray[np.int64]) -> NDArray[np.int64]:
        """Return the weekday of each position's date; Monday is 0."""
        return weekday_of(self._values(positions).astype(np.int64))

    def is_closed(self, periods: pd.Series) -> NDArray[np.bool_]:
        """Mark the dates that the calendar skips."""
        if not self.closed:
            return np.zeros(len(periods), bool)
        return np.isin(weekday_of(day_numbers(periods)), self.closed)

    def first_from(self, days: NDArray[np.int64]) -> NDArray[np.int64]:
        """Return the position of the first period that is not before each of `day_numbers`."""
        return -((self._count(self.first) - self._count(days.astype("datetime64[D]"))) // self.step)

    def index(self, periods: pd.Series | ArrayLike) -> NDArray[np.int64]:
        """Return the position of each period: 0 for the first, negative before it."""
        column = _as_column(periods)
        values = parse_periods(column)
        if values.size and (values.dtype.kind == "i") != (self.unit == "number"):
            kind = "whole numbers" if self.unit == "number" else "dates"
            raise DataError(
                f"Column {column.name!r} must hold {kind}, like {self.first}, not {values[0]}."
            )
        positions = (self._count(values) - self._count(self.first)) // self.step
        if values.size and (off := self._values(positions) != values).any():
            raise DataError(
                f"Column {column.name!r} has periods off the calendar ({self}): "
                f"{listing(np.unique(values[off]))}. Correct them."
            )
        return positions

    def periods(self, positions: ArrayLike) -> pd.Index:
        """Return the period at each position, as dates or whole numbers."""
        values = self._values(np.atleast_1d(np.asarray(positions, dtype=np.int64)))
        index: pd.Index = pd.Index(for_pandas(values))
        return index

    def to_dict(self) -> dict[str, Any]:
        """Return the calendar in plain JSON types."""
        first = self.first if isinstance(self.first, int) else self.first.isoformat()
        closed = {"closed": list(self.closed)} if self.closed else {}
        return {"first": first, "step": self.step, "unit": self.unit, **closed}

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> Self:
        """Rebuild the calendar that `to_dict` described."""
        first, unit = fields["first"], fields["unit"]
        first = first if unit == "number" else date.fromisoformat(first)
        return cls(first, fields["step"], unit, tuple(fields.get("closed", ())))

    def __str__(self) -> str:
        noun = "month" if self.unit == "month_end" else self.unit
        step = self.step if self.unit == "number" else counted(self.step, noun)
        closed = f", closed on {listing(WEEKDAYS[d] for d in self.closed)}" * bool(self.closed)
        return f"steps of {step} from {self.first}{closed}"

    def _count(self, values: object) -> NDArray[np.int64]:
        """Count units from a fixed origin."""
        dtype = {"number": "int64", "day": "datetime64[D]"}.get(self.unit, "datetime64[M]")
        if self.closed:
            days = np.asarray(values, dtype=dtype)
            return np.busday_count(_ORIGIN, self._opening(days), self._week).astype(np.int64)
        return np.asarray(values, dtype=dtype).astype(np.int64)

    @property
    def _week(self) -> list[bool]:
        return [day not in self.closed for day in range(7)]

    def _opening(self, days: Any, later: Any = 0) -> NDArray[Any]:
        """Move dates to the next open day, and then by some more of those."""
        return np.asarray(np.busday_offset(days, later, "forward", self._week))

    def _values(self, positions: NDArray[np.int64]) -> NDArray[Any]:
        if self.closed:
            return self._opening(self.first, positions)
        counts = self._count(self.first) + self.step * positions
        if isinstance(self.first, int):
            return counts
        if self.unit == "day":
            return counts.astype("datetime64[D]")
        day = _LAST_DAY if self.unit == "month_end" else self.first.day
        return _day_of_month(counts.astype("datetime64[M]"), day)


def day_numbers(dates: pd.Series) -> NDArray[np.int64]:
    """Count the days from the first of January 1970 to each date."""
    values = parse_periods(dates)
    if values.size and values.dtype.kind != "M":
        raise DataError(f"Column {dates.name!r} must hold dates, not {values[0]}.")
    return values.astype(np.int64)


def weekday_of(days: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return the weekday of each of `day_numbers`; Monday is 0."""
    return (days + 3) % 7


def _as_column(periods: pd.Series | ArrayLike) -> pd.Series:
    column = periods if isinstance(periods, pd.Series) else pd.Series(np.atleast_1d(periods))
    return column.rename("period") if column.name is None else column


def _common_step(distinct: NDArray[Any]) -> int:
    """Return the largest step that reaches every value; 0 for a single value."""
    return int(np.gcd.reduce(np.diff(distinct.astype(np.int64))))


def _commonest(values: NDArray[np.int64]) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def _day_of_month(months: NDArray[Any], day: int) -> NDArray[Any]:
    """Return that day of each month, or the month's last day if that is earlier."""
    one_day = np.timedelta64(1, "D")
    ends = (months + np.timedelta64(1, "M")).astype("datetime64[D]") - one_day
    return np.asarray(np.minimum(months.astype("datetime64[D]") + (day - 1) * one_day, ends))


def _refuse_year_codes(numbers: NDArray[np.int64], name: object) -> None:
    """Refuse YYYYWW and YYYYMM, which would jump at each new year."""
    year, part = np.divmod(numbers, 100)
    if ((year > 1900) & (year < 2200) & (part <= 53)).all():
        raise DataError(
            f"Column {name!r} has numbers like {numbers[0]}, which look like a year and a week "
            f"or month. Write weeks as {year[0]}-W{part[0]:02}, months as {year[0]}-01, use "
            "dates, or number the periods 1, 2, 3."
        )


def _date_spacing(dates: NDArray[Any], name: object) -> tuple[int, Unit]:
    """Return the step and unit of sorted, distinct dates."""
    if len(dates) == 1:
        return 7, "day"
    months = dates.astype("datetime64[M]")
    days = _common_step(dates)
    usual_day = _commonest((dates - months).astype(np.int64)) + 1
    for day in (_LAST_DAY, usual_day):
        on_day = dates == _day_of_month(months, day)
        # Dates that are whole weeks apart can share a day in mid-month by chance.
        if on_day.all() and (days % 7 or day in (1, _LAST_DAY)):
            return _common_step(months), "month_end" if day == _LAST_DAY else "month"
        if days % 7 and len(dates) > 2 and on_day.mean() >= 2 / 3:
            raise _stray_dates(dates[~on_day], "whole months", name)
    if step := _broken_step(dates.astype(np.int64), days):
        phase = dates.astype(np.int64) % step
        raise _stray_dates(dates[phase != _commonest(phase)], counted(step, "day"), name)
    return days, "day"


def _broken_step(days: NDArray[np.int64], common_step: int) -> int | None:
    """Return the longer step that the dates would follow but for some strays, if there is one."""
    in_weeks = common_step % 7 == 0
    on_two_weekdays = np.sort(np.bincount(days % 7))[-2:].sum()
    if not in_weeks and len(days) > 2 and on_two_weekdays >= 0.8 * len(days):
        return 7
    gaps = np.diff(days)
    usual_gap = _commonest(gaps)
    # Weekly data with weeks missing is common, so it takes more evidence to doubt it.
    enough = max(8 if in_weeks else 3, 0.6 * len(gaps))
    return usual_gap if usual_gap != common_step and (gaps == usual_gap).sum() >= enough else None


def _stray_dates(strays: NDArray[Any], spacing: str, name: object) -> DataError:
    return DataError(
        f"The dates in column {name!r} are {spacing} apart, except for {listing(strays)}. "
        "Correct or remove those rows, or number the periods 1, 2, 3."
    )
