"""Turn a time column of any usual form into dates or whole numbers."""

import re
import unicodedata
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from endcap.data.fiscal import FEWEST_YEARS_BETWEEN_LEAPS
from endcap.data.parse.header_words import senses
from endcap.data.parse.labels import factorize, narrow
from endcap.errors import DataError, listing

# Placeholder dates such as 1900-01-01 and 9999-12-31 fall outside.
_YEARS = range(1901, 2200)
_WHOLE_NUMBER = re.compile(r"[+-]?\d{1,15}(\.0*)?")
_GROUPED_NUMBER = re.compile(r"[1-9]\d{0,2}(([,\s]\d{3})+|(\.\d{3}){2,})")
CLOCK = r"\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([AaPp]\.?[Mm]\.?)? ?(Z|[A-Z]{3,4}|[+-][\d:]+)?"
_TIME_OF_DAY = re.compile(rf"[T ]+{CLOCK}$")
_FIRST_DAY, _END_DAY = (np.datetime64(f"{year}-01-01") for year in (_YEARS.start, _YEARS.stop))
_LARGEST_PLAIN_PERIOD = 25_000  # Larger numbers may be dates in disguise.
_YEAR_LAST = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)")
_YEAR_AND_NUMBER = re.compile(r"\d{4}[-/ ]\d\d?|\d\d?[-/ ]\d{4}")
_WEEK_WORD, _YEAR = r"(?:W|WK|WEEK|[CK]W|S|SEM|SEMANA|SEMAINE)\.? ?", r"(?:FY ?)?(?P<year>\d{4})"
_WEEKS = (
    re.compile(rf"{_YEAR}[-_/ ]*{_WEEK_WORD}(?P<week>\d\d?)"),
    re.compile(rf"{_WEEK_WORD}(?P<week>\d\d?)[-_/,. ]+{_YEAR}"),
)
_FISCAL_PERIOD = re.compile(
    r"(?:FY ?|(?=\d{4}))((?:19|20)?\d\d)[-_/ ]*P(?:ERIOD)? ?(0?[1-9]|1[0-3])"
)
_FIRST_OF_THIRTEEN = date(
    2024, 1, 1
)  # Any one day will do, if sales and plans count from it alike.
# Words before a date that say which day of its week it is.
_WEEK_PREFIX = re.compile(
    r"^(W[./]?[ECB]\.?|(WEEK|WK)[ -]?(END(ING|ED)?|OF|COMMENCING|BEGINNING|STARTING))(?![A-Z]):? *"
)
# Spanish, Portuguese, German and French, by the letters that each name begins with.
_MONTH_NAMES = {
    "JAN": "ENERO JANEIRO JANUAR JANVIER JANNER",
    "FEB": "FEBRERO FEVEREIRO FEBRUAR FEVRIER",
    "MAR": "MARZO MARCO MARZ MAERZ MRZ MARS",
    "APR": "ABRIL AVRIL",
    "MAY": "MAYO MAIO",
    "JUN": "JUNIO JUNHO JUIN",
    "JUL": "JULIO JULHO JUILLET",
    "AUG": "AGOSTO AOUT",
    "SEP": "SEPTIEMBRE SETEMBRO SEPTEMBRE",
    "OCT": "OCTUBRE OUTUBRO OKTOBER OCTOBRE",
    "NOV": "NOVIEMBRE NOVEMBRO NOVEMBRE",
    "DEC": "DICIEMBRE DEZEMBRO DEZEMBER DECEMBRE",
}
_MONTHS = {
    name[:length]: month
    for month, names in _MONTH_NAMES.items()
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "JUI"
}
_QUARTER = re.compile(r"(\d{4})[- ]?Q([1-4])")
MONTH_AND_SHORT_YEAR = re.compile(r"([^\W\d_]{3,9})\.?[- '/]+(\d\d)")
_WEEKDAY = re.compile(r"^(MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]* ")
_FORMATS = (
    *("%Y %m %d", "%Y %m", "%m %Y", "%Y %b %d", "%b %Y", "%B %Y", "%Y %b", "%Y %B", "%d%b%Y"),
    *("%d %b %Y", "%d %B %Y", "%d %b %y", "%b %d %Y", "%B %d %Y"),
)


class UnreadablePeriodError(DataError):
    """Some values are not periods; `cells` marks them, so that a reader can name the rows."""

    def __init__(self, message: str, cells: NDArray[np.bool_]) -> None:
        super().__init__(message)
        self.cells = cells

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return DataError, (str(self),)


def parse_periods(values: pd.Series, *, dayfirst: bool | None = None) -> NDArray[Any]:
    """Return a time column as ``datetime64[D]`` or ``int64``, parsing each distinct value once."""
    if (plain := plain_periods(values)) is not None:
        return plain
    codes, periods = distinct_periods(values, dayfirst=dayfirst)
    return np.asarray(periods[codes])


def plain_periods(column: pd.Series) -> NDArray[Any] | None:
    """Return a column's periods if they need no parsing: small whole numbers, or real dates."""
    if not isinstance(column.dtype, np.dtype) or column.empty:
        return None
    values = column.to_numpy()
    if values.dtype.kind == "i" and np.abs(values).max() <= _LARGEST_PLAIN_PERIOD:
        return values.astype(np.int64)
    if values.dtype.kind == "M":
        days = values.astype("datetime64[D]")
        if ((days >= _FIRST_DAY) & (days < _END_DAY)).all():
            return days
    return None


def distinct_periods(
    values: pd.Series, *, dayfirst: bool | None, notes: list[str] | None = None
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return a code for each row, and the period that each code stands for.

    `notes` is told of any guess about numbered weeks and fiscal periods.
    """
    name = "period" if values.name is None else values.name
    codes, distinct = factorize(values)
    if (codes < 0).any():
        rows = listing(values.index[codes < 0])
        raise DataError(f"Column {name!r} is empty in rows {rows}. Fill or remove them.")
    cells = [_plain(value) for value in distinct]
    if "week" in str(name).casefold() or "week" in senses(str(name)):
        _refuse_weeks_like_months(cells, name)
    for with_dates in (_with_weeks_dated, _with_fiscal_periods_dated):
        cells = with_dates(cells, name, [] if notes is None else notes)
    cells = _with_short_years_dated(cells)
    if dayfirst is None:
        dayfirst = _day_comes_first(cells, name)
    periods = [_parse_text(cell, dayfirst) if isinstance(cell, str) else cell for cell in cells]

    is_date = np.array([isinstance(period, date) and period.year in _YEARS for period in periods])
    is_number = np.array([isinstance(period, int) for period in periods])
    if is_number.all():
        return codes, np.array(periods, dtype=np.int64)
    if is_date.all():
        return codes, np.array(periods, dtype="datetime64[D]")
    unreadable = ~(is_date if is_date.sum() >= is_number.sum() else is_number)
    shown = listing(repr(str(value)) for value in distinct[unreadable])
    raise UnreadablePeriodError(
        f"Column {name!r} has values that are not periods: {shown}. "
        "Write them all as dates, like 2024-01-31, or all as whole numbers.",
        unreadable[codes],
    )


def for_pandas(periods: NDArray[Any]) -> NDArray[Any]:
    """Give dates the one resolution that they have in all of Endcap's tables."""
    return periods.astype("datetime64[ns]") if periods.dtype.kind == "M" else periods


def _plain(value: object) -> date | str:
    """Reduce a cell to a date, or to upper-case text without a time of day."""
    if isinstance(value, pd.Period):
        value = value.start_time
    if isinstance(value, date):
        return date(value.year, value.month, value.day)
    text = _TIME_OF_DAY.sub("", narrow(str(value)).strip().upper()).rstrip(",")
    return _WEEK_PREFIX.sub("", text)


def _with_weeks_dated(cells: list[date | str], name: object, notes: list[str]) -> list[date | str]:
    """Replace each numbered week by a date: the ISO week's Monday, where the years allow."""
    weeks = {
        cell: (int(match["year"]), int(match["week"]))
        for cell in cells
        if isinstance(cell, str) and not cell.replace("-", "").isdecimal()
        for form in _WEEKS
        if (match := form.fullmatch(cell))
        if int(match["year"]) in _YEARS and 1 <= int(match["week"]) <= 53
    }
    if not weeks:
        return cells
    years = range(min(weeks.values())[0], max(weeks.values())[0] + 1)
    long = sorted({year for year, week in weeks.values() if week == 53})
    iso_long = [year for year in years if date(year, 12, 28).isocalendar().week == 53]
    starts = {year: date.fromisocalendar(year, 1, 1) for year in years}
    if (np.diff(long) < FEWEST_YEARS_BETWEEN_LEAPS).any():
        raise DataError(
            f"Column {name!r} has a week 53 in {listing(long)}, so some of its weeks must be cut "
            "short at the new year. Give each week's date instead."
        )
    if fiscal := sorted(set(long) - set(iso_long)):
        # A table without that week is dated on Mondays, and may be a week out. Sundays make sure
        # that it is refused as a plan for these sales.
        before = {year: 52 * year + sum(other < year for other in long) for year in years}
        anchor = starts[fiscal[-1]] - timedelta(days=1)
        starts = {y: anchor + timedelta(weeks=before[y] - before[fiscal[-1]]) for y in years}
        notes.append(
            f"Counted the weeks of {name!r} as a fiscal calendar's, since {fiscal[0]} has a week "
            f"53. Week 1 of {years[-1]} is dated {starts[years[-1]]}, which may not be its real "
            "day. Give plans the dates that follow from that."
        )
    elif lacking := [year for year in iso_long if year not in long and year < years[-1]]:
        notes.append(
            f"Left a gap for ISO week 53 of {lacking[0]}, which {name!r} lacks. If the weeks are "
            "a fiscal year's, give their dates instead."
        )
    dates = {cell: starts[year] + timedelta(weeks=week - 1) for cell, (year, week) in weeks.items()}
    return [dates.get(cell, cell) if isinstance(cell, str) else cell for cell in cells]


def _with_fiscal_periods_dated(
    cells: list[date | str], name: object, notes: list[str]
) -> list[date | str]:
    """Date labels like ``FY24 P03`` as months, or as spans of four weeks if a year has 13."""
    matches = (_FISCAL_PERIOD.fullmatch(c) for c in cells if isinstance(c, str) and "P" in c)
    found = {m[0]: (int(f"20{m[1]}"[-4:]), int(m[2])) for m in matches if m}
    if not found:
        return cells
    thirteen = any(number == 13 for _, number in found.values())
    dates = {
        cell: _FIRST_OF_THIRTEEN + timedelta(28 * (13 * (year - _FIRST_OF_THIRTEEN.year) + n - 1))
        if thirteen
        else date(year, n, 1)
        for cell, (year, n) in found.items()
    }
    notes.append(
        f"Dated the fiscal periods of {name!r} as {'spans of four weeks' if thirteen else 'months'}"
        " of a year that starts in January. If their lengths differ, as in a 4-4-5 calendar, or "
        "if you use holidays, give their real dates instead."
    )
    return [dates.get(cell, cell) if isinstance(cell, str) else cell for cell in cells]


def _with_short_years_dated(cells: list[date | str]) -> list[date | str]:
    """Read ``Jan-24`` as a month, if that gives months in a row. It could be a day too."""
    matches = [m for c in cells if isinstance(c, str) and (m := MONTH_AND_SHORT_YEAR.fullmatch(c))]
    dates = {match[0]: _parse_text(f"1 {match[1]} {match[2]}", True) for match in matches}
    months = {cell: day for cell, day in dates.items() if isinstance(day, date)}
    gaps = np.diff(sorted(12 * day.year + day.month for day in months.values()))
    if len(gaps) < 2 or (gaps == 1).mean() < 0.8:
        return cells
    return [months.get(cell, cell) if isinstance(cell, str) else cell for cell in cells]


def _refuse_weeks_like_months(cells: list[date | str], name: object) -> None:
    for cell in cells:
        if isinstance(cell, str) and _YEAR_AND_NUMBER.fullmatch(cell):
            raise DataError(
                f"Column {name!r} has values like {cell!r}, which could be a week or a month. "
                "Write weeks as 2024-W05, or call the column 'month'."
            )


def _day_comes_first(cells: list[date | str], name: object) -> bool:
    """Tell from dates like 13/01/2024 which way the column is written."""
    matches = [m for cell in cells if isinstance(cell, str) and (m := _YEAR_LAST.fullmatch(cell))]
    day_first = sum(int(match[1]) > 12 for match in matches)
    month_first = sum(int(match[3]) > 12 for match in matches)
    if day_first or month_first:
        return day_first > month_first
    for match in matches:
        # No country writes the month first with dots.
        if int(match[1]) != int(match[3]) and match[2] != ".":
            raise DataError(
                f"Every date in column {name!r}, such as {match[0]!r}, reads both day first and "
                "month first. Read it with dayfirst=True or dayfirst=False, or write 2024-01-31."
            )
    return True


def _parse_text(text: str, dayfirst: bool) -> date | int | None:
    if _GROUPED_NUMBER.fullmatch(text):
        text = re.sub(r"\D", "", text)
    if _WHOLE_NUMBER.fullmatch(text):
        return _date_or_number(int(text.partition(".")[0]))
    with suppress(ValueError):
        if match := _QUARTER.fullmatch(text):
            return date(int(match[1]), 3 * int(match[2]) - 2, 1)
    formats: tuple[str, ...] = _FORMATS
    if _YEAR_LAST.fullmatch(text):
        formats = ("%d %m %Y", "%d %m %y") if dayfirst else ("%m %d %Y", "%m %d %y")
    words = re.sub(r"(?<=\d)(ST|ND|RD|TH)\b|[-/., ]+", " ", text)
    words = _WEEKDAY.sub("", words)
    for spelling in (str, _in_english):
        for form in formats:
            with suppress(ValueError):
                return datetime.strptime(spelling(words), form).date()
    return None


def _in_english(text: str) -> str:
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(_MONTHS.get(word, word) for word in plain.split() if word != "DE")


def _date_or_number(number: int) -> date | int:
    """Read YYYYMMDD as the date that it is."""
    if number // 10_000 in _YEARS:
        with suppress(ValueError):
            return date(number // 10_000, number // 100 % 100, number % 100)
    return number
