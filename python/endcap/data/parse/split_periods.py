"""Join a period that is written in parts: a year, with a week, month, quarter or period."""

import re
from collections.abc import Mapping
from functools import lru_cache

import numpy as np
import pandas as pd

from endcap.data.parse.column_names import could_be, find_header
from endcap.data.parse.header_words import DAY_WORDS, senses, words
from endcap.data.parse.joined_labels import joined_labels
from endcap.data.parse.labels import as_label, factorize, parse_labels, rows_where
from endcap.data.raw_table import Table
from endcap.errors import DataError, listing

_YEAR = re.compile(r"(?:FY ?)?((?:19|20|21)?\d\d)", re.IGNORECASE)
_NUMBER = re.compile(r"(?:W|WK|WEEK|[CK]W|M|P|Q|T)?\.? ?(\d\d?)", re.IGNORECASE)
_YEAR_CODE = re.compile(r"((?:19|20|21)\d\d)[-/. ]?(\d\d)")
_WEEK_FIRST = re.compile(r"(\d\d?)[-/. ](20\d\d)$")
_QUARTER_WORDS = {"quarter", "qtr", "trimestre", "quartal"}
_PERIOD_WORDS = {"period", "periodo", "periode"}
_FORMS = {"week": "{}-W{}", "month": "{} {}", "quarter": "{}-Q{}"}
_MOST = {"week": 53, "month": 12, "quarter": 4, "day": 31, "week of the month": 6}
_MOST_PERIODS = 13


@lru_cache(maxsize=4096)
def part_of(header: str) -> str | None:
    """Say which one part of a date a header names, if it does."""
    own = set(words(header))
    found = senses(" ".join(word for word in words(header) if word != "iso")) - {"code", "name"}
    if found in ({"week", "year"}, {"month", "year"}) and "of" in own:
        found -= {"year"}
    if found == {"month"} and own & _QUARTER_WORDS:
        return "quarter"
    if own & DAY_WORDS and (found == {"date"} or (found == {"date", "month"} and "of" in own)):
        return "day"
    if found == {"date"} and own & _PERIOD_WORDS and own.isdisjoint(("date", "end", "start")):
        return "period"
    return next(iter(found)) if found in ({"year"}, {"week"}, {"month"}) else None


def join_parts(piece: Table, mapping: Mapping[str, str]) -> None:
    """Add the column ``period`` to a table in which no one column could be it.

    Numbers under a usual header can be periods alone, so they wait for `add_the_year`.
    """
    headers = list(piece.frame.columns)
    years = [header for header in headers if part_of(header) == "year"]
    if len(years) != 1 or "period" in mapping or find_header(piece, "period"):
        return
    others = [header for header in headers if part_of(header) in (None, "period")]
    if could_be("period", others) or any(map(_names_a_date, others)):
        return
    dated = rows_where(piece.frame[years[0]], lambda cell: _YEAR.fullmatch(as_label(cell)))
    parts = {
        part: header
        for header in reversed(headers)
        if (part := part_of(header)) in _MOST and _are_within(piece.frame[header][dated], part)
    }
    if any(part_of(h) in ("week", "month", "day") and part_of(h) not in parts for h in headers):
        return  # It holds whole dates, or counts on through the years.
    if "day" in parts and "month" in parts and "week" not in parts:
        _refuse_parts_that_do_not_fit(piece, years[0], parts["month"], "month")
        used = [years[0], parts["month"], parts["day"]]
        piece.frame["period"] = _joined(piece, used, "{} {} {}")
    elif part := next((part for part in _FORMS if part in parts), None):
        if could_be("period", [parts[part]]) and (part == "week" or not could_be("period", years)):
            return
        _refuse_parts_that_do_not_fit(piece, years[0], parts[part], part)
        used = [years[0], parts[part]]
        piece.frame["period"] = _joined(piece, used, _FORMS[part])
    else:
        return
    piece.notes.append(f"Took the period from {listing(map(repr, used))} together.")


def add_the_year(table: Table, *, always: bool = False) -> None:
    """Rewrite periods that start again each year, or are codes like 202405, as full labels.

    With `always`, those of a single year are rewritten too, as a plan for dated sales needs.
    """
    header, column = table.header("period"), table.frame["period"]
    if "week" in senses(header) and len(column) and _WEEK_FIRST.fullmatch(str(column.iloc[0])):
        column = joined_labels([column], lambda cells: _year_first(cells[0]))
        table.frame["period"] = column
    if _has_year_codes(column):
        _spell_out_codes(table)
        return
    part = part_of(header)
    years = [name for name in table.frame.columns if part_of(name) == "year"]
    if len(years) != 1 or not _are_within(column, part if part in _MOST else "week"):
        return
    if part in _FORMS and (always or _start_again(table, years[0])):
        _refuse_parts_that_do_not_fit(table, years[0], "period", part)
        table.frame["period"] = _joined(table, [years[0], "period"], _FORMS[part])
        table.notes.append(f"Took the period from {years[0]!r}, {header!r} together.")
    elif part == "period" and _are_fiscal(column) and (always or _start_again(table, years[0])):
        table.frame["period"] = _joined(table, [years[0], "period"], "{} P{}")
    elif _start_again(table, years[0]):
        raise DataError(
            f"Column {header!r} starts again with each {years[0]!r} in {table.origin}. Call it "
            "'week' or 'month' if it counts those, and otherwise give the periods' dates."
        )


def _year_first(cell: str) -> str:
    return f"{match[2]}{match[1]:0>2}" if (match := _WEEK_FIRST.fullmatch(cell)) else cell


def _refuse_parts_that_do_not_fit(table: Table, year: str, column: str, part: str) -> None:
    header = table.header(column)
    months = [name for name in table.frame.columns if part_of(name) == "month"]
    months = [name for name in months if table.frame[name].nunique() > 1]
    if part != "week" and _is_fiscal(year) != _is_fiscal(header):
        fault = f"Only one of {year!r} and {header!r} in {table.origin} is fiscal"
    elif part == "week" and months and _are_within(table.frame[column], "week of the month"):
        fault = f"Column {header!r} of {table.origin} counts the weeks of each month"
    else:
        return
    raise DataError(f"{fault}, so the periods cannot be dated. Give their dates in one column.")


def _are_fiscal(column: pd.Series) -> bool:
    """Tell numbered periods from weeks and quarters, which go further or less far."""
    numbers = [int(found[1]) for cell in _labels(column) if (found := _NUMBER.fullmatch(cell))]
    return _MOST["quarter"] < max(numbers) <= _MOST_PERIODS and min(numbers) > 0


def _is_fiscal(header: str) -> bool:
    return not {"fy", "fiscal"}.isdisjoint(words(header))


def _names_a_date(header: str) -> bool:
    found = senses(header) - {"code", "name", "receipt", "sales"}
    return found in ({"date"}, {"week", "date"}, {"year", "week"}, {"year", "month"})


def _labels(column: pd.Series) -> list[str]:
    """Return the distinct cells, but for the words of total rows and repeated headers."""
    cells = parse_labels(factorize(column)[1].to_series()).cat.categories.tolist()
    return [cell for cell in cells if any(map(str.isdecimal, cell))]


def _are_within(column: pd.Series, part: str) -> bool:
    """Tell whether cells count within a year. Months may be named instead."""
    cells = _labels(column)
    numbers = [_NUMBER.fullmatch(cell) for cell in cells]
    return all(n and int(n[1]) <= _MOST[part] for n in numbers) and bool(cells or part == "month")


def _start_again(table: Table, year: str) -> bool:
    """Tell whether the periods are not plain numbers that rise from year to year."""
    pairs = joined_labels([table.frame[year], table.frame["period"]], "\t".join).cat.categories
    cells = [pair.split("\t") for pair in pairs if _YEAR.fullmatch(pair.split("\t")[0])]
    if not any(part.isdecimal() for _, part in cells):
        return bool(cells)
    numbers = [n for _, n in sorted((own, int(part)) for own, part in cells if part.isdecimal())]
    return bool((np.diff(numbers) <= 0).any())


def _joined(table: Table, headers: list[str], form: str) -> pd.Series:
    def label(cells: list[str]) -> str:
        year, *rest = cells
        if not (match := _YEAR.fullmatch(year)):
            return " ".join(cells)
        numbers = (found[1] if (found := _NUMBER.fullmatch(cell)) else cell for cell in rest)
        return form.format(match[1] if len(match[1]) == 4 else f"20{match[1]}", *numbers)

    return joined_labels([table.frame[header] for header in headers], label)


def _has_year_codes(column: pd.Series) -> bool:
    if column.empty or not _YEAR_CODE.fullmatch(as_label(column.iloc[0])):
        return False
    return all(map(_YEAR_CODE.fullmatch, _labels(column)))


def _spell_out_codes(table: Table) -> None:
    """Read 202405 as the header says, or as weeks if there are more than 13 to a year."""
    header = table.header("period")
    cells = _labels(table.frame["period"])
    highest = max(int(cell[-2:]) for cell in cells)
    compact = all(map(str.isdecimal, cells))
    if highest > _MOST["week"] or min(int(cell[-2:]) for cell in cells) == 0:
        return
    if highest > _MOST["month"] + 1 or (compact and "week" in senses(header)):
        part = "week"
    elif compact and "month" in senses(header) and _QUARTER_WORDS.isdisjoint(words(header)):
        part = "month"
    else:
        return

    def label(own: list[str]) -> str:
        match = _YEAR_CODE.fullmatch(own[0])
        return _FORMS[part].format(*match.groups()) if match else own[0]

    table.frame["period"] = joined_labels([table.frame["period"]], label)
    table.notes.append(f"Read {cells[0]} in {header!r} as a year and a {part}.")
