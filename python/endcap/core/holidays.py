"""The dates of holidays: the user's own, or a country's."""

import re
from collections.abc import Iterable, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from endcap._arrays import Integers
from endcap.data import Calendar
from endcap.data.calendar import day_numbers
from endcap.errors import SpecificationError

# A mapping from a name to its dates; a country's code, such as "US" or "DE-BY"; or "auto".
Holidays: TypeAlias = Mapping[str, Iterable[object]] | str | None

_YEARS_AHEAD = 30


def holiday_dates(holidays: Holidays, calendar: Calendar, last: int) -> dict[str, Integers]:
    """Return each holiday's days, counted from 1970, or its periods where those are numbers.

    ``"auto"`` stands for Easter, Memorial Day and Christmas, where the periods are short enough.
    """
    dated = calendar.unit == "day" and calendar.step <= 7
    if not holidays or (holidays == "auto" and not dated):
        return {}
    if isinstance(holidays, str) and calendar.unit == "day":
        opening, closing = calendar.periods([0, last])
        years = range(opening.year - 1, closing.year + _YEARS_AHEAD)
        holidays = _usual(years) if holidays == "auto" else _of_country(holidays, years)
    if not isinstance(holidays, Mapping) or calendar.unit not in ("number", "day"):
        raise SpecificationError(
            "holidays must be 'auto', None, a country's code or a mapping from a name to its "
            f"dates, and needs dated periods shorter than a month; got {holidays!r} for {calendar}."
        )
    found = {}
    for name, days in holidays.items():
        several = isinstance(days, Iterable) and not isinstance(days, str)
        column = pd.Series(list(days) if several else [days], name=name)
        found[str(name)] = day_numbers(column) if calendar.unit == "day" else calendar.index(column)
    return found


def holiday_positions(dates: Integers, calendar: Calendar) -> Integers:
    """Place what `holiday_dates` gave on a calendar: in the first period that is not before it."""
    return calendar.first_from(dates) if calendar.unit == "day" else np.asarray(dates)


def _usual(years: range) -> dict[str, list[object]]:
    starts = [pd.Timestamp(year, 1, 1) for year in years]
    last_monday = pd.offsets.Week(weekday=0).rollback
    return {
        "easter": [year + pd.offsets.Easter() for year in starts],
        "memorial_day": [last_monday(year.replace(month=5, day=31)) for year in starts],
        "christmas": [year.replace(month=12, day=25) for year in starts],
    }


def _of_country(code: str, years: range) -> dict[str, list[object]]:
    from holidays import country_holidays

    country, _, region = code.upper().partition("-")
    try:
        days = country_holidays(country, region or None, years, observed=False, language="en_US")
    except NotImplementedError:
        raise SpecificationError(
            f"holidays={code!r} is no known country or region. Write its ISO code, such as 'US', "
            "'GB' or 'DE-BY', or pass a mapping from a name to its dates."
        ) from None
    found: dict[str, list[object]] = {}
    for day in sorted(days):
        for name in days.get_list(day):
            words = re.findall(r"\w+", name.casefold().replace("'", ""))
            found.setdefault("_".join(words), []).append(day)
    return found
