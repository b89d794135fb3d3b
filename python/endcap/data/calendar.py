"""The regular calendar that periods lie on, so that lags respect gaps."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from datetime import date
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from endcap.data.fiscal import FiscalYear
from endcap.data.parse.periods import for_pandas, parse_periods
from endcap.errors import DataError, counted, listing

Unit = Literal["number", "day", "month", "month_end", "fiscal"]

WEEKS_PER_YEAR = 365.25 / 7
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_LAST_DAY = 31
# Shops are closed on a weekday if they sold on under this share of them, over so many weeks.
SELDOM, _FEWEST_WEEKS = 0.1, 4
_ORIGIN = np.datetime64("1600-01-01")  # before any period, so that open days count forward


class StrayDatesError(DataError):
    """Some dates break a pattern; `strays` holds them, so that a reader can move them."""

    def __init__(self, strays: NDArray[Any], spacing: str, name: object) -> None:
        super().__init__(
            f"The dates in column {name!r} are {spacing} apart, except for {listing(strays)}. "
            "Correct or remove those rows, or number the periods 1, 2, 3."
        )
        self.strays = strays

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return DataError, (str(self),)


@dataclass(frozen=True)
class Calendar:
    """Regularly spaced periods, numbered from the first.

    Attributes
    ----------
    first : int or datetime.date
        The period at position 0.
    step : int
        The distance between neighbouring periods, in units.
    unit : {"number", "day", "month", "month_end", "fiscal"}
        What a step counts. Months keep the day of `first`; month ends keep the last day.
    closed : tuple of int
        The weekdays that a daily calendar skips; Monday is 0.
    fiscal : FiscalYear, optional
        The weeks in each period of a retail calendar, such as 4-4-5.
    week_dated : int, optional
        For months that are sums of weeks, the weekday whose date puts a week in its month.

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
    fiscal: FiscalYear | None = None
    week_dated: int | None = None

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
        if fiscal := FiscalYear.find(distinct):
            return cls(distinct[0].item(), 1, "fiscal", fiscal=fiscal)
        return cls(distinct[0].item(), *_date_spacing(distinct, column.name))

    @property
    def per_year(self) -> float:
        """The number of periods in a year; whole numbers count as weeks."""
        if self.unit == "number":
            return WEEKS_PER_YEAR / self.step
        if self.fiscal:
            return len(self.fiscal.weeks) / self.step
        return (365.25 * (1 - len(self.closed) / 7) if self.unit == "day" else 12) / self.step

    @property
    def daily(self) -> bool:
        """Whether a period is one day."""
        return (self.unit, self.step) == ("day", 1)

    def weekdays(self, positions: NDArray[np.int64]) -> NDArray[np.int64]:
        """Return the weekday of each position's date; Monday is 0."""
        return weekday_of(self._values(positions).astype(np.int64))

    @property
    def uneven(self) -> bool:
        """Whether the periods hold unequal numbers of whole weeks."""
        return self.fiscal is not None or self.week_dated is not None

    def weeks(self, positions: NDArray[np.int64]) -> NDArray[np.int64]:
        """Return the weeks in each period of an `uneven` calendar."""
        if self.fiscal:
            parts = (self.step * positions)[..., None] + np.arange(self.step)
            return np.asarray(self.fiscal.lengths(parts).sum(axis=-1))
        mask = [day == self.week_dated for day in range(7)]
        bounds = self._values(positions), self._values(positions + 1)
        return np.asarray(np.busday_count(*bounds, mask), np.int64)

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
        fields: dict[str, Any] = {"first": first, "step": self.step, "unit": self.unit}
        if self.closed:
            fields["closed"] = list(self.closed)
        if self.fiscal:
            fields["fiscal"] = asdict(self.fiscal)
        if self.week_dated is not None:
            fields["week_dated"] = self.week_dated
        return fields

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> Self:
        """Rebuild the calendar that `to_dict` described."""
        first, unit = fields["first"], fields["unit"]
        first = first if unit == "number" else date.fromisoformat(first)
        fiscal = FiscalYear.from_dict(fields["fiscal"]) if "fiscal" in fields else None
        closed = tuple(fields.get("closed", ()))
        return cls(first, fields["step"], unit, closed, fiscal, fields.get("week_dated"))

    def __str__(self) -> str:
        noun = {"month_end": "month", "fiscal": "fiscal period"}.get(self.unit, self.unit)
        step = self.step if self.unit == "number" else counted(self.step, noun)
        closed = f", closed on {listing(WEEKDAYS[d] for d in self.closed)}" * bool(self.closed)
        return f"steps of {step} from {self.first}{closed}"

    def _count(self, values: object) -> NDArray[np.int64]:
        """Count units from a fixed origin."""
        if self.fiscal:
            since = np.asarray(values, "datetime64[D]") - np.datetime64(self.first, "D")
            return self.fiscal.positions(-(-since.astype(np.int64) // 7))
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
        if self.fiscal:
            weeks = self.fiscal.elapsed(self.step * positions)
            return np.asarray(np.datetime64(self.first, "D") + weeks * np.timedelta64(7, "D"))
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


def closed_weekdays(weekdays: NDArray[np.int64]) -> tuple[int, ...]:
    """Return the weekdays on which a shop is closed, given those of all its open days."""
    counts = np.bincount(weekdays, minlength=7)
    shut = (counts < SELDOM * counts.max()) & (counts.max() >= _FEWEST_WEEKS)
    return tuple(np.flatnonzero(shut).tolist())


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
            raise StrayDatesError(dates[~on_day], "whole months", name)
    if step := _broken_step(dates.astype(np.int64), days):
        phase = dates.astype(np.int64) % step
        raise StrayDatesError(dates[phase != _commonest(phase)], counted(step, "day"), name)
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
