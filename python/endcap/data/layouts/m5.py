"""The M5 competition's three files: daily units in columns, a calendar, and weekly prices."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from endcap.data.files.paths import Part
from endcap.data.files.stacking import stack
from endcap.data.parse.column_types import type_numbers
from endcap.data.parse.labels import as_text, parse_labels
from endcap.data.parse.periods import for_pandas, parse_periods
from endcap.data.raw_table import ReadOptions, Table
from endcap.errors import DataError, counted, listing

_SIGNATURES = {
    "sales": {"item_id", "store_id", "d_1", "d_2"},
    "calendar": {"date", "wm_yr_wk", "weekday"},
    "prices": {"item_id", "store_id", "wm_yr_wk", "sell_price"},
}
_SERIES = ["store_id", "item_id"]


def file_kind(table: Table) -> str | None:
    """Say which of the three files a table is. One that has been joined already is none."""
    headers = set(table.frame.columns)
    kinds = [kind for kind, signature in _SIGNATURES.items() if signature <= headers]
    joined = kinds == ["prices"] and len(headers) > len(_SIGNATURES["prices"])
    joined |= kinds == ["calendar"] and "item_id" in headers
    return kinds[0] if len(kinds) == 1 and not joined else None


def sales_part(parts: Callable[[], Iterator[Part]]) -> Part | None:
    """Return the longest sales file, whose pieces carry the calendar and the prices with them."""
    others: dict[str, Table] = {}
    widths, origins = {}, []
    for part in parts():
        first = next(part.pieces)
        origins.append(first.origin)
        if (kind := file_kind(first)) == "sales":
            widths[first.origin] = first.frame.shape[1]
        elif kind:
            others[kind] = stack([[first, *part.pieces]], first.origin)
    if not widths:
        return None
    if lacking := {"calendar", "prices"} - others.keys():
        raise DataError(
            f"{min(widths)} has the M5 layout, and needs its {' and '.join(sorted(lacking))}. Read "
            "the folder or zip file that holds it with calendar.csv and sell_prices.csv."
        )
    others["prices"].frame = _price_grid(others["prices"])
    chosen = max(widths, key=widths.__getitem__)
    used = (chosen, *(table.origin for table in others.values()))
    notes = [f"Joined the M5 files {listing(used)}."]
    if unused := [origin for origin in origins if origin not in used]:
        notes.append(f"Did not read {listing(unused)}.")

    def pieces() -> Iterator[Table]:
        for part in parts():
            if (first := next(part.pieces)).origin == chosen:
                for piece in chain([first], part.pieces):
                    yield replace(piece, notes=[*piece.notes, *notes], others=others)

    return Part(pieces(), alone=True)


def lengthen(piece: Table, *, daily: bool) -> None:
    """Give a piece of the sales a row for each week, or day, in which an item had a price."""
    calendar, prices = piece.others["calendar"].frame, piece.others["prices"].frame
    frame, piece.others = piece.frame, {}
    headers = [header for header in frame.columns if header.startswith("d_")]
    numbered = [f"d_{day}" for day in range(1, len(calendar) + 1)]
    places = pd.Index(calendar.get("d", numbered)).get_indexer(pd.Index(headers))
    if (places < 0).any():
        raise DataError(f"The calendar lacks the day {headers[places.argmin()]} of {piece.origin}.")
    order = np.argsort(dates := parse_periods(calendar["date"])[places])
    dates, weeks = dates[order], _text(calendar["wm_yr_wk"]).to_numpy()[places[order]]
    units = np.column_stack([_units(piece, headers[place]) for place in order])
    if not daily:
        starts = np.flatnonzero(np.append(True, weeks[1:] != weeks[:-1]))
        whole = np.diff(starts, append=len(weeks)) == 7
        units = np.add.reduceat(units, starts, axis=1)[:, whole]
        cut = len(dates) - 7 * int(whole.sum())
        dates, weeks = dates[starts[whole] + 6], weeks[starts[whole]]
        piece.notes.append(
            "Summed the days to the weeks that the prices are for, dated by their last day"
            + f", and left out {counted(cut, 'day')} of partial weeks" * bool(cut)
            + ". To keep the days, pass period='day'."
        )
    series = pd.MultiIndex.from_arrays([_text(frame[name]) for name in _SERIES])
    price = prices.reindex(series).reindex(columns=weeks).to_numpy()
    rows, times = np.nonzero(~np.isnan(price) | (units > 0))
    if len(rows) < units.size:
        piece.notes.append("Left out the periods with no price and no sales, as not on the shelf.")
    kept = frame.drop(columns=[*headers, "id"], errors="ignore").take(rows)
    piece.frame = kept.rename(columns={"dept_id": "category"}).assign(
        period=for_pandas(dates)[times], units=units[rows, times], price=price[rows, times]
    )


def _text(column: pd.Series) -> pd.Series:
    return as_text(parse_labels(column))


def _numbers(table: Table, header: str) -> NDArray[np.float64]:
    frame = table.frame[header].to_frame("units")
    column = replace(table, frame=frame, headers={"units": header})
    type_numbers(column, ReadOptions())
    return column.frame["units"].to_numpy()


def _units(piece: Table, header: str) -> NDArray[np.float64]:
    """Parse a day's column, quickly if its few distinct cells are plain counts."""
    cells = piece.frame[header].array
    if isinstance(cells, pd.Categorical) and "".join(text := cells.categories.tolist()).isdecimal():
        return np.array([*text, "nan"], np.float64).take(cells.codes)
    return _numbers(piece, header)


def _price_grid(prices: Table) -> pd.DataFrame:
    """Lay the prices out with a row for each store and item, and a column for each week."""
    stores, items, weeks = (parse_labels(prices.frame[n]).cat for n in (*_SERIES, "wm_yr_wk"))
    keyed = ((stores.codes >= 0) & (items.codes >= 0) & (weeks.codes >= 0)).to_numpy()
    pairs = stores.codes.to_numpy(np.int64) * len(items.categories) + items.codes.to_numpy()
    rows, pairs = pd.factorize(pairs[keyed])
    cells = rows, weeks.codes.to_numpy()[keyed]
    grid = np.full((len(pairs), len(weeks.categories)), np.nan)
    grid[cells] = values = _numbers(prices, "sell_price")[keyed]
    differing = np.zeros(len(keyed), bool)
    differing[keyed] = (grid[cells] != values) & ~np.isnan(values)
    prices.refuse(differing, "sell_price", "has a second price for a week", "Keep one.")
    store, item = np.divmod(pairs, len(items.categories))
    index = pd.MultiIndex.from_arrays([stores.categories[store], items.categories[item]])
    return pd.DataFrame(grid, index, weeks.categories, copy=False)
