"""Recognise a table that has a row for each product and period, and its markets across."""

import numpy as np

from endcap.data.layouts.wide_headers import Spread, by_label, is_a_sum
from endcap.data.parse.guess.contents import Column
from endcap.data.parse.header_words import UNKNOWN, senses
from endcap.data.raw_table import Table

_PLACES = frozenset(("store", "area"))
# Markets rise and fall together, and are of a size. It takes more of them if they have bare names.
_FEWEST_NAMED, _TOGETHER, _MOST_TIMES_LARGER = 3, 0.3, 20


def markets_across(piece: Table, headers: tuple[str, ...], *, priced: bool) -> Spread | None:
    """Find headers like ``Units Leeds``; or like ``Store 7``, if a column has the price."""
    for measure_first in (True, False):
        labelled = by_label([h for h in headers if not is_a_sum(h)], measure_first)
        cells = {
            label: own
            for label, own in labelled.items()
            if "units" in own and _could_be_a_place(label)
            if {"price", "revenue", "sales"} & {*own} or (priced and senses(label) & _PLACES)
        }
        if len(cells) > 1 and len(cells) == sum("units" in own for own in labelled.values()):
            return Spread("market", cells)
    if not priced or any(senses(h) & {"units", "sales"} and not is_a_sum(h) for h in headers):
        return None
    places = [Column(h, piece.frame[h]) for h in headers if _could_be_a_place(h)]
    places = [column for column in places if column.whole]
    fewest = 2 if all(column.senses & _PLACES for column in places) else _FEWEST_NAMED
    if len(places) >= fewest and _move_together(places):
        return Spread("market", {column.header: {"units": column.header} for column in places})
    return None


def _could_be_a_place(label: str) -> bool:
    return UNKNOWN in senses(label) and senses(label) <= {UNKNOWN, "code", *_PLACES}


def _move_together(columns: list[Column]) -> bool:
    units = np.nan_to_num([column.numbers for column in columns])
    sizes = units.mean(axis=1)
    if not units.std(axis=1).all() or sizes.max() > _MOST_TIMES_LARGER * sizes.min():
        return False
    return bool(np.corrcoef(units).min() > _TOGETHER)
