"""Lengthen a table that has a column for each product and measure, or for each period."""

import re
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from endcap.data.files.stacking import end_to_end
from endcap.data.parse.column_names import KNOWN_HEADERS, could_be, squash
from endcap.data.parse.header_words import senses
from endcap.data.parse.labels import parse_labels
from endcap.data.parse.periods import distinct_periods
from endcap.data.raw_table import Table
from endcap.errors import DataError, counted, listing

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
_NUMBERED = re.compile(r"(?:w|wk|week|semana|kw|period|t)[ _.]*(\d{1,4})", re.IGNORECASE)
_FEWEST_PERIODS, _MOST_MEASURE_ROWS = 3, 40


class _Spread(NamedTuple):
    """The header of each measure, for each product or period."""

    key: str
    cells: dict[str, dict[str, str]]  # by label, then measure


def lengthen(piece: Table, mapping: Mapping[str, str]) -> None:
    """Give a wide table a row for each product and period; leave any other as it is."""
    mapped = set(map(squash, mapping.values()))
    headers = tuple(header for header in piece.frame.columns if squash(header) not in mapped)
    has = {name for name in ("period", "product", "units", "price") if could_be(name, headers)}
    has |= {name for name, header in mapping.items() if header in piece.frame}
    if has >= {"period", "product"}:
        return
    if spread := _by_measure(headers, frozenset(has)):
        _melt(piece, spread)
    elif "period" not in has and (periods := _period_headers(headers)):
        _melt_periods(piece, periods, has)


def has_periods_across(headers: Iterable[str]) -> bool:
    """Tell whether headers name periods, alone or with a measure."""
    names = tuple(headers)
    return bool(_period_headers(names) or _by_measure(names, frozenset({"product"})))


@lru_cache(maxsize=4096)
def _measure(text: str) -> str | None:
    """Name the measure that some words stand for. "Sales" alone could be units or money."""
    if squash(text) in _LETTERS:
        return _LETTERS[squash(text)]
    if any(map(str.isdecimal, text)):
        return None
    found = senses(text)
    if found == {"sales", "each"}:  # "Unit sales"
        return "units"
    return "sales" if found == {"sales"} else _MEASURES.get(found - {"sales"})


def _split(header: str, measure_first: bool) -> tuple[str, str] | None:
    """Return the measure at one end of a header, in its longest spelling, and the label."""
    cuts = [(header[: edge.start()], header[edge.end() :]) for edge in _EDGE.finditer(header)]
    for words, label in reversed(cuts) if measure_first else [cut[::-1] for cut in cuts]:
        inner = _EDGE.split(words)[-1 if measure_first else 0]
        if label and senses(inner) and (measure := _measure(words)):
            return measure, label if "(" in label else label.rstrip(")]")
    return None


@lru_cache(maxsize=8)
def _by_measure(headers: tuple[str, ...], has: frozenset[str]) -> _Spread | None:
    """Find headers like ``q_Cola`` and ``Cola price``, or ``Units 2024-01-06``."""
    free = [header for header in headers if squash(header) not in KNOWN_HEADERS]
    best: dict[str, dict[str, str]] = {}
    for measure_first in (True, False):
        cells: dict[str, dict[str, str]] = {}
        for header in free:
            if found := _split(header, measure_first):
                cells.setdefault(found[1], {}).setdefault(found[0], header)
        if sum(map(len, cells.values())) > sum(map(len, best.values())):
            best = cells
    if not any("units" in own for own in best.values()):
        best = {
            label: {"units" if name == "sales" else name: header for name, header in own.items()}
            for label, own in best.items()
        }
    measures = {name for own in best.values() for name in own}
    if has & measures or not measures & {"units", "price"}:
        return None
    if "period" not in has and (periods := _period_headers(tuple(best))):
        return _Spread("period", {period: best[label] for label, period in periods.items()})
    best = {label: own for label, own in best.items() if not _qualifies(label)}
    needed = {"units"} & measures
    priced = [own for own in best.values() if needed <= {*own} and {"price", "revenue"} & {*own}]
    return _Spread("product", best) if len(priced) > 1 and not has & {"product", "units"} else None


def _qualifies(label: str) -> bool:
    found = senses(label)
    return squash(label) in ("ty", "net", "gross") or bool(found and found <= _QUALIFIERS)


@lru_cache(maxsize=8)
def _period_headers(headers: tuple[str, ...]) -> dict[str, str]:
    """Return the period that each header names, if enough of them do."""
    found = {}
    for header in headers:
        if match := _NUMBERED.fullmatch(header):
            found[header] = match[1]
        elif any(map(str.isdecimal, header)) and any(_is_period(header, d) for d in (True, False)):
            found[header] = header
    return found if len(found) >= _FEWEST_PERIODS else {}


def _is_period(text: str, dayfirst: bool) -> bool:
    with suppress(DataError):
        return bool(distinct_periods(pd.Series([text]), dayfirst=dayfirst))
    return False


def _melt_periods(piece: Table, periods: dict[str, str], has: Collection[str]) -> None:
    """Lengthen columns that name only a period: a column of measures says what they hold."""
    rest = [header for header in piece.frame.columns if header not in periods]
    sums = [header for header in rest if _is_a_sum(header)]
    if sums:
        piece.frame = piece.frame.drop(columns=sums)
        piece.notes.append(f"Left out {listing(map(repr, sums))}, taken as a sum over the periods.")
    keys = [header for header in rest if header not in sums]
    if column := next((h for h in keys if _holds_measures(piece.frame[h])), None):
        cells = _side_by_side(piece, column, [h for h in keys if h != column], periods)
    elif "units" in has and "units" in map(_measure, keys):
        raise DataError(
            f"{piece.origin} has a column for each period, but does not say what they hold. Add a "
            "column 'measure' that says units, price or revenue in each row."
        )
    else:
        cells = {period: {"units": header} for header, period in periods.items()}
        piece.notes.append(
            f"Took the figures under the periods of {piece.origin} as units. If they are not, add "
            "a column 'measure' that says units, price or revenue in each row."
        )
    _melt(piece, _Spread("period", cells))


def _is_a_sum(header: str) -> bool:
    found = senses(re.sub("(?i)grand", "", header))
    return found - {"units", "sales", "money"} == {"total"} or found == {"units"}


def _holds_measures(column: pd.Series) -> bool:
    cells = parse_labels(column).cat.categories
    names = set(map(_measure, cells)) if len(cells) <= _MOST_MEASURE_ROWS else set()
    return bool(names & {"price", "revenue"}) and (len(cells) == 1 or len(names - {None}) > 1)


def _side_by_side(
    piece: Table, column: str, keys: list[str], periods: dict[str, str]
) -> dict[str, dict[str, str]]:
    """Bring the rows of a product's measures into one, and return the new headers by period."""
    labels = parse_labels(piece.frame[column])
    piece.leave_out(labels.isna(), f"with no {column!r}")
    frame, labels = piece.frame, labels.dropna()
    # A pivot table names a product only in the first of its rows.
    opens = (labels == labels.iloc[0]).cumsum()
    named = frame[keys].groupby(opens).ffill() if keys else frame[keys]
    group = named.assign(all=0).groupby([*keys, "all"], observed=True, dropna=False, sort=False)
    codes = group.ngroup().to_numpy()
    repeated = pd.DataFrame({"row": codes, "measure": labels}).duplicated()
    piece.refuse(repeated, column, "repeats a product's measure", "Keep one row for each.")
    rows = named.iloc[np.unique(codes, return_index=True)[1]]
    names = _measure_names(labels.cat.categories)
    blocks = [
        frame.loc[labels == label, list(periods)]
        .set_axis(codes[labels == label])
        .reindex(range(len(rows)))
        .set_axis(rows.index)
        .add_prefix(f"{name}\t")
        for label, name in names.items()
    ]
    piece.frame = pd.concat([rows, *blocks], axis=1)
    return {p: {name: f"{name}\t{h}" for name in names.values()} for h, p in periods.items()}


def _measure_names(labels: Iterable[str]) -> dict[str, str]:
    """Give measures Endcap's names, where one label alone has the meaning."""
    found = {label: _measure(label) for label in labels}
    meanings = list(found.values())
    return {label: n if n and meanings.count(n) == 1 else label for label, n in found.items()}


def _melt(piece: Table, spread: _Spread) -> None:
    """Lay each row's cells one below another. The new rows keep their line's number."""
    frame, labels = piece.frame, list(spread.cells)
    used = [header for own in spread.cells.values() for header in own.values()]
    measures = list(dict.fromkeys(name for own in spread.cells.values() for name in own))
    rows, places = np.divmod(np.arange(len(frame) * len(labels)), len(labels))
    columns = {spread.key: pd.Categorical.from_codes(places, pd.Index(labels, dtype=str))}
    for name in measures:
        given = [place for place, label in enumerate(labels) if name in spread.cells[label]]
        cells = end_to_end([frame[spread.cells[labels[place]][name]] for place in given])
        starts = np.full(len(labels), -len(frame))
        starts[given] = np.arange(len(given)) * len(frame)
        wanted = np.maximum(starts[places] + rows, -1)
        columns[name] = cells.array.take(wanted, allow_fill=True)
    rest = frame.drop(columns=used)
    rest = rest.rename(columns={name: f"{name}_original" for name in columns})
    piece.frame = rest.take(rows).assign(**columns)
    note = (
        f"Read {piece.origin} as a wide table of {listing(measures, 10)} for "
        f"{counted(len(labels), spread.key)} ({listing(labels, 3)}). If it is not, pass "
        "layout='plain'."
    )
    piece.notes.append(note)
    if "units" in measures:
        empty = piece.frame[measures].isna().all(axis=1).to_numpy()
        if empty.any():
            piece.frame = piece.frame[~empty]
            piece.notes.append(f"Took the empty cells of {piece.origin} as no record, not as zero.")
