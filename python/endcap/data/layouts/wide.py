"""Lengthen a table that has a column for each product, period or market."""

import re
from collections.abc import Collection, Iterable, Mapping

import numpy as np
import pandas as pd

from endcap.data.files.stacking import end_to_end
from endcap.data.layouts.steps import relabelled
from endcap.data.layouts.wide_headers import (
    Spread,
    by_measure,
    is_a_sum,
    measure_of,
    month_headers,
    period_headers,
)
from endcap.data.layouts.wide_markets import markets_across
from endcap.data.parse.column_names import could_be, find_header, squash
from endcap.data.parse.currencies import without_currency
from endcap.data.parse.header_words import UNKNOWN, senses
from endcap.data.parse.labels import distinct_cells, parse_labels
from endcap.data.parse.split_periods import part_of
from endcap.data.raw_table import Table
from endcap.errors import DataError, counted, listing

_MOST_MEASURE_ROWS = 40
_NAME_THE_MEASURE = "column 'measure' that says units, price or revenue in each row"


def lengthen(piece: Table, mapping: Mapping[str, str], *, plan: bool) -> None:
    """Give a wide table a row for each product and period; leave any other as it is."""
    mapped = set(map(squash, mapping.values()))
    headers = tuple(header for header in piece.frame.columns if squash(header) not in mapped)
    # A year alone is only a part of the period.
    years = [header for header in headers if part_of(header) == "year"]
    rest = [header for header in headers if header not in years]
    has = {name for name in ("period", "product", "units", "price") if could_be(name, rest)}
    has |= {name for name, header in mapping.items() if find_header(piece, header)}
    if any(senses(header) - {"code", "name"} == {"product"} for header in headers):
        has.add("product")
    if any(senses(header) - {"sales"} == {"units"} for header in headers):
        has.add("count")  # the units of a row, or else their total over the periods
    if has >= {"period", "product"}:
        if not plan:  # It has no units to look for.
            _melt_markets(piece, headers, has)
            _widen_measures(piece, has)
    elif spread := by_measure(headers, frozenset(has)):
        _melt(piece, spread)
    elif "period" not in has and (periods := period_headers(headers)):
        _melt_periods(piece, "period", periods)
    elif "period" not in has and years and (months := month_headers(headers)):
        _melt_periods(piece, "month", months)
    elif "product" in has and not plan:
        _melt_markets(piece, headers, has)


def _melt_markets(piece: Table, headers: tuple[str, ...], has: set[str]) -> None:
    """Lengthen a table with no column of units or of markets, if its markets run across."""
    if has & {"units", "count", "market"} or could_be("market", headers):
        return
    if any(measure_of(header) in ("units", "sales") for header in headers):
        return
    priced = "price" in has or "price" in map(measure_of, headers)
    if spread := markets_across(piece, headers, priced=priced):
        _drop_sums(piece, spread.headers, "markets")
        _melt(piece, spread)


def _widen_measures(piece: Table, has: set[str]) -> None:
    """Give each measure its column, if one column names the measures and the last holds them."""
    *keys, value = piece.frame.columns
    if has & {"units", "count", "price"} or not senses(value) <= {"money", UNKNOWN}:
        return
    texts = (header for header in keys if senses(header) <= {UNKNOWN, "name"})
    if column := next((header for header in texts if _holds_measures(piece.frame[header])), None):
        keys.remove(column)
        names = _side_by_side(piece, column, keys, {value: value})[value]
        piece.frame = piece.frame.rename(columns={header: name for name, header in names.items()})
        piece.notes.append(f"Made a column of {value!r} for each {column!r}: {listing(names, 10)}.")


def _drop_sums(piece: Table, spread: Collection[str], noun: str) -> None:
    if sums := [
        header for header in piece.frame.columns if header not in spread and is_a_sum(header)
    ]:
        piece.frame = piece.frame.drop(columns=sums)
        piece.notes.append(f"Left out {listing(map(repr, sums))}, taken as a sum over the {noun}.")


def _melt_periods(piece: Table, key: str, periods: dict[str, str]) -> None:
    """Lengthen columns that name only a period: a column of measures says what they hold."""
    _drop_sums(piece, periods, "periods")
    keys = [header for header in piece.frame.columns if header not in periods]
    if column := next((h for h in keys if _holds_measures(piece.frame[h])), None):
        cells = _side_by_side(piece, column, [h for h in keys if h != column], periods)
    elif _holds_money(piece, next(iter(periods))):
        raise DataError(
            f"The figures under the periods of {piece.origin} look like money, and units are "
            f"needed too. Give each product a row for each, with a {_NAME_THE_MEASURE}."
        )
    else:
        cells = {period: {"units": header} for header, period in periods.items()}
        piece.notes.append(
            f"Took the figures under the periods of {piece.origin} as units. If they are not, add "
            f"a {_NAME_THE_MEASURE}."
        )
    _melt(piece, Spread(key, cells))


def _holds_money(piece: Table, header: str) -> bool:
    """Look for a currency in a column's cells, or for a title that speaks only of money."""
    title = senses(" ".join(cell for cells in piece.titles for cell in cells))
    if title & {"money", "price"} and "units" not in title:
        return True
    return bool(without_currency(distinct_cells(piece.frame[header])[1])[1])


def _holds_measures(column: pd.Series) -> bool:
    cells = parse_labels(column).cat.categories
    names = set(map(measure_of, cells)) if len(cells) <= _MOST_MEASURE_ROWS else set()
    return bool(names & {"price", "revenue"}) and (len(cells) == 1 or len(names - {None}) > 1)


def _side_by_side(
    piece: Table, column: str, keys: list[str], periods: dict[str, str]
) -> dict[str, dict[str, str]]:
    """Bring the rows of a product's measures into one, and return the new headers by period."""
    spellings: dict[str, str] = {}
    labels = relabelled(piece.frame[column], lambda cell: spellings.setdefault(squash(cell), cell))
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
    found = {label: measure_of(label) for label in labels}
    meanings = list(found.values())
    return {label: n if n and meanings.count(n) == 1 else label for label, n in found.items()}


def _melt(piece: Table, spread: Spread) -> None:
    """Lay each row's cells one below another. The new rows keep their line's number."""
    frame, labels = piece.frame, list(spread.cells)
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
    rest = frame.drop(columns=spread.headers)
    outlines = {re.sub(r"\d", "0", header) for header in spread.headers}
    if odd := [header for header in rest.columns if re.sub(r"\d", "0", header) in outlines]:
        raise DataError(
            f"The header {odd[0]!r} of {piece.origin} names no {spread.key}. Correct it."
        )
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
