"""Recognise headers that spread products or periods across a table."""

import re
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import pandas as pd

from endcap.data.parse.column_names import KNOWN_HEADERS, squash
from endcap.data.parse.header_words import senses
from endcap.data.parse.periods import MONTH_AND_SHORT_YEAR, distinct_periods
from endcap.errors import DataError

_LETTERS = {"q": "units", "u": "units", "move": "units", "p": "price", "r": "revenue"}
# The senses of a measure's words, less those that any of them may carry.
_MEASURES = {
    frozenset(words.split()): name
    for name, choices in {
        "units": "units, units each",
        "price": "price, price each",
        "revenue": "money, money total",
        "regular_price": "regular price, regular price each",
        "cost": "cost each",
        "feature": "feature",
        "display": "display",
        "promo": "promotion",
    }.items()
    for words in choices.split(", ")
}
# A label made only of such words qualifies a measure, and names no product.
_QUALIFIERS = frozenset(
    {"other", "units", "sales", "money", "price", "each", "cost", "promotion", "cut", "share"}
    | {"feature", "display", "stock", "store", "area", "date", "week", "month", "year"}
)
_EDGE = re.compile(r"[\s_.:/|,'\"()\[\]-]+|(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)")
_NUMBERED = re.compile(
    r"(?:w|wk|week|s|sem|semana|semaine|woche|[ck]w|period|t)[ _.]*(\d{1,4})", re.IGNORECASE
)
_SUM_OF = re.compile(r"^(sum of|suma de|soma de|summe von|somme de) ", re.IGNORECASE)
_FEWEST_PERIODS = 3


class Spread(NamedTuple):
    """The header of each measure, for each product, period or market."""

    key: str
    cells: dict[str, dict[str, str]]  # by label, then measure

    @property
    def headers(self) -> list[str]:
        """All the columns that are spread."""
        return [header for own in self.cells.values() for header in own.values()]


def has_periods_across(headers: Iterable[str]) -> bool:
    """Tell whether headers name periods, alone or with a measure."""
    names = tuple(headers)
    return bool(
        period_headers(names) or month_headers(names) or by_measure(names, frozenset({"product"}))
    )


@lru_cache(maxsize=4096)
def measure_of(text: str) -> str | None:
    """Name the measure that some words stand for. "Sales" alone could be units or money."""
    if squash(text) in _LETTERS:
        return _LETTERS[squash(text)]
    if any(map(str.isdecimal, text)):
        return None
    found = senses(_SUM_OF.sub("", text))
    if found == {"sales", "each"}:  # "Unit sales"
        return "units"
    return "sales" if found == {"sales"} else _MEASURES.get(found - {"sales"})


def _split(header: str, measure_first: bool) -> tuple[str, str] | None:
    """Return the measure at one end of a header, in its longest spelling, and the label."""
    cuts = [(header[: edge.start()], header[edge.end() :]) for edge in _EDGE.finditer(header)]
    for words, label in reversed(cuts) if measure_first else [cut[::-1] for cut in cuts]:
        inner = _EDGE.split(words)[-1 if measure_first else 0]
        if label and senses(inner) and (measure := measure_of(words)):
            return measure, label if "(" in label else label.rstrip(")]")
    return None


@lru_cache(maxsize=8)
def by_measure(headers: tuple[str, ...], has: frozenset[str]) -> Spread | None:
    """Find headers like ``q_Cola`` or ``Units 2024-01-06``, in a table that `has` some columns."""
    free = [header for header in headers if squash(header) not in KNOWN_HEADERS]
    spreads = [_spread(by_label(free, measure_first), has) for measure_first in (True, False)]
    # P01_units is not the price of "01_units": fewer labels explain the same headers.
    return max(filter(None, spreads), key=lambda s: (len(s.headers), -len(s.cells)), default=None)


def is_a_sum(header: str) -> bool:
    """Tell whether a header, among those of periods or markets, is that of their total."""
    found = senses(re.sub("(?i)grand", "", header))
    return bool(found) and found <= {"total", "units", "sales", "money"}


def by_label(headers: list[str], measure_first: bool) -> dict[str, dict[str, str]]:
    """Return the header of each measure, for each label that follows or precedes one."""
    found = {header: own for header in headers if (own := _split(header, measure_first))}
    counted = any(measure == "units" for measure, _ in found.values())
    cells: dict[str, dict[str, str]] = {}
    for header, (measure, label) in found.items():
        name = "units" if measure == "sales" and not counted else measure
        cells.setdefault(label, {}).setdefault(name, header)
    return cells


def _spread(cells: dict[str, dict[str, str]], has: frozenset[str]) -> Spread | None:
    measures = {name for own in cells.values() for name in own}
    if has & measures or not measures & {"units", "price"}:
        return None
    if "period" not in has and (periods := period_headers(tuple(cells))):
        return Spread("period", {period: cells[label] for label, period in periods.items()})
    needed = {"units"} & measures
    priced = {k for k, own in cells.items() if needed <= {*own} and {"price", "revenue"} & {*own}}
    named = {label for label in cells if not _qualifies(label)}
    if len(priced & named) < 2 or has & {"product", "units", "count"}:
        return None
    # Among other products, one may well be called Special.
    named |= {label for label in priced if "other" not in senses(label)}
    return Spread("product", {label: own for label, own in cells.items() if label in named})


def _qualifies(label: str) -> bool:
    found = senses(label)
    return squash(label) in ("ty", "net", "gross") or bool(found and found <= _QUALIFIERS)


@lru_cache(maxsize=8)
def period_headers(headers: tuple[str, ...]) -> dict[str, str]:
    """Return the period that each header names, if enough of them do."""
    found = {}
    for header in headers:
        if match := _NUMBERED.fullmatch(header):
            found[header] = match[1]
        elif any(map(str.isdecimal, header)) and _could_be_a_period(header):
            found[header] = header
    return found if len(found) >= _FEWEST_PERIODS else {}


def month_headers(headers: Iterable[str]) -> dict[str, str]:
    """Return the headers that are the names of months, if enough are."""
    found = {h: h for h in headers if _is_month(h)}
    return found if len(found) >= _FEWEST_PERIODS else {}


def _could_be_a_period(text: str) -> bool:
    match = MONTH_AND_SHORT_YEAR.fullmatch(text)
    return bool(match and _is_month(match[1])) or _is_period(text, True) or _is_period(text, False)


def _is_month(text: str) -> bool:
    return text.rstrip(".").isalpha() and _is_period(f"2000 {text}", True)


def _is_period(text: str, dayfirst: bool) -> bool:
    with suppress(DataError):
        return bool(distinct_periods(pd.Series([text]), dayfirst=dayfirst))
    return False
