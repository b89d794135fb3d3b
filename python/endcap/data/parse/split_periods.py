"""Join a period that is written in parts: a year, with a week, a month or a quarter."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from endcap.data.parse.column_names import could_be, find_header
from endcap.data.parse.header_words import senses, words
from endcap.data.parse.joined_labels import joined_labels
from endcap.data.parse.labels import as_label, factorize, parse_labels
from endcap.data.raw_table import Table
from endcap.errors import DataError, listing

_YEAR = re.compile(r"(?:FY ?)?((?:19|20|21)?\d\d)", re.IGNORECASE)
_NUMBER = re.compile(r"(?:W|WK|WEEK|[CK]W|M|Q|T)?\.? ?(\d\d?)", re.IGNORECASE)
_YEAR_CODE = re.compile(r"((?:19|20|21)\d\d)[-/. ]?(\d\d)")
_QUARTER_WORDS = {"quarter", "qtr", "trimestre", "quartal"}
_DAY_WORDS = {"day", "dia", "tag", "jour"}
_FORMS = {"week": "{}-W{}", "month": "{} {}", "quarter": "{}-Q{}"}
_MOST = {"week": 53, "month": 12, "quarter": 4, "day": 31}


def part_of(header: str) -> str | None:
    """Say which one part of a date a header names, if it does."""
    own = set(words(header))
    found = senses(" ".join(word for word in words(header) if word != "iso")) - {"code", "name"}
    if found in ({"week", "year"}, {"month", "year"}) and "of" in own:
        found -= {"year"}
    if found == {"month"} and own & _QUARTER_WORDS:
        return "quarter"
    if own & _DAY_WORDS and (found == {"date"} or (found == {"date", "month"} and "of" in own)):
        return "day"
    return next(iter(found)) if found in ({"year"}, {"week"}, {"month"}) else None


def join_parts(piece: Table, mapping: Mapping[str, str]) -> None:
    """Add the column ``period`` to a table in which no one column could be it.

    Week numbers alone can be periods, so those wait for `add_the_year` and the whole table.
    """
    headers = list(piece.frame.columns)
    years = [header for header in headers if part_of(header) == "year"]
    if len(years) != 1 or "period" in mapping or find_header(piece, "period"):
        return
    parts = {
        part: header
        for header in reversed(headers)
        if (part := part_of(header)) in _MOST and _are_within(piece.frame[header], part)
    }
    others = [header for header in headers if part_of(header) is None]
    if could_be("period", others) or any(map(_names_a_date, others)):
        return
    if any(part_of(h) in ("week", "month", "day") and part_of(h) not in parts for h in headers):
        return  # It holds whole dates, or counts on through the years.
    if "week" not in parts and any(_is_fiscal(years[0]) != _is_fiscal(h) for h in parts.values()):
        return  # A fiscal year does not say which calendar year its months are in.
    if "day" in parts and "month" in parts and "week" not in parts:
        used = [years[0], parts["month"], parts["day"]]
        piece.frame["period"] = _joined(piece, used, "{} {} {}")
    elif part := next((part for part in _FORMS if part in parts), None):
        if part == "week" and could_be("period", [parts[part]]):
            return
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
    if _has_year_codes(column):
        _spell_out_codes(table)
        return
    part = part_of(header)
    years = [name for name in table.frame.columns if part_of(name) == "year"]
    if len(years) != 1 or part not in _FORMS or not _are_within(column, part):
        return
    if always or _start_again(table, years[0]):
        if part != "week" and _is_fiscal(years[0]) != _is_fiscal(header):
            raise DataError(
                f"Only one of {years[0]!r} and {header!r} in {table.origin} is fiscal, so they do "
                "not date a period. Give its date in one column, like 2024-05."
            )
        table.frame["period"] = _joined(table, [years[0], "period"], _FORMS[part])
        table.notes.append(f"Took the period from {years[0]!r}, {header!r} together.")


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
