"""Find the columns that flag promotions under other names than feature and display."""

from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from endcap.data.parse.column_names import NAMES
from endcap.data.parse.header_words import senses
from endcap.data.parse.labels import distinct_cells
from endcap.data.parse.numbers import parse_numbers
from endcap.errors import listing

SUPPORT = ("display", "feature")

_FLAGS = frozenset((*SUPPORT, "promotion"))
_NOT_FLAGS = frozenset(("other", "cut", "price", "regular", "cost", "money", "units"))
_CUT, _SMALL_CUT = 0.05, 0.01
_NEARLY_ALL = 0.85


def is_flag_header(header: str) -> bool:
    """Tell whether a header speaks of promotion, and not of its depth or of a rival's."""
    found = senses(header)
    return header not in NAMES and bool(found & _FLAGS) and not found & _NOT_FLAGS


def as_shares(column: pd.Series) -> NDArray[np.float64] | None:
    """Return a column as numbers from 0 to 1, or None if it holds anything else."""
    if column.dtype.kind in "biuf":
        values = column.to_numpy(dtype=np.float64, na_value=np.nan)
    else:
        codes, cells = distinct_cells(column)
        values = parse_numbers(cells, ".", shares=True)[codes]
    return None if ((values < 0) | (values > 1)).any() else values


def find_flags(
    frame: pd.DataFrame, keep: Collection[str] = ()
) -> tuple[dict[str, tuple[str, ...]], list[str]]:
    """Return the flags for each kind of support that sorted sales lack, and those of price cuts."""
    headers = [header for header in frame.columns if is_flag_header(header) and header not in keep]
    if not headers or "promotion" in frame:
        return {}, []
    free = [name for name in SUPPORT if name not in frame or frame[name].isna().all()]
    slots: dict[str, tuple[str, ...]] = {}
    cuts = []
    # Flags that name their kind choose first, so that a plain "promo" takes what is left.
    for header in sorted(headers if free else (), key=lambda h: senses(h).isdisjoint(free)):
        values = as_shares(frame[header])
        if values is None or not np.fmax.reduce(values) > np.fmin.reduce(values):
            continue
        if _marks_price_cuts(frame, values):
            cuts.append(header)
        else:
            slot = min(free, key=lambda name: name not in senses(header))
            slots[slot] = (*slots.get(slot, ()), header)
    return slots, cuts


def joined(frame: pd.DataFrame, headers: Iterable[str]) -> NDArray[np.float64]:
    """Return the largest of some flags in each row."""
    shares = (as_shares(frame[header]) for header in headers)
    return np.asarray(np.fmax.reduce([values for values in shares if values is not None]))


def suspicion(headers: tuple[str, ...]) -> str:
    """Word the first sentence of the note on flags that are not in use."""
    others = f", like {listing(map(repr, headers[1:]))}" if headers[1:] else ""
    return f"Column {headers[0]!r} looks like a promotion flag{others}."


def flag_notes(frame: pd.DataFrame) -> list[str]:
    """Return the notes on the flags of sorted sales that have just been read."""
    slots, cuts = find_flags(frame)
    return [
        f"{suspicion(headers)} A model that ignores it credits the price with its effect. To use "
        f"it as the {slot}, pass columns={ {slot: headers[0]} }."
        for slot, headers in slots.items()
    ] + [
        f"Column {header!r} only marks the price cuts, so it is not taken for a feature or a "
        "display. The elasticities include whatever support comes with a cut."
        for header in cuts
    ]


def _marks_price_cuts(frame: pd.DataFrame, flag: NDArray[np.float64]) -> bool:
    """Tell whether the flag goes up when the price falls, and at hardly any other time."""
    price = frame["price"].to_numpy()
    fall = 1 - price[1:] / price[:-1]
    known = ~np.isnan(fall + flag[1:] + flag[:-1])
    for name in ("market", "product"):
        labels = frame[name].array
        known &= np.asarray(labels[1:] == labels[:-1])
    flagged = flag[1:][known & (fall > _CUT)] > 0
    cut = fall[known & (flag[1:] > 0) & (flag[:-1] == 0)] > _SMALL_CUT
    return all(marks.size and marks.mean() >= _NEARLY_ALL for marks in (flagged, cut))
