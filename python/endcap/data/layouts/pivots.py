"""Repeat the labels that a pivot table writes only in the first of their rows."""

import operator

import numpy as np
import pandas as pd

from endcap.data.parse.header_words import senses
from endcap.data.parse.labels import rows_where
from endcap.data.raw_table import Table
from endcap.errors import listing

_LABELS = frozenset(("product", "store", "area", "category", "brand", "date", "week", "month"))
_FEWEST_BLANKS = 0.5  # as a share of the rows


def repeat_labels(piece: Table) -> None:
    """Fill the leading columns downward, if they are mostly empty and each subdivides the last."""
    frame = piece.frame
    if not piece.written or len(frame) < 2 or not (pd.isna(cell := frame.iat[1, 0]) or cell == ""):
        return
    rows, opened, filled = np.arange(len(frame)), np.zeros(len(frame), bool), []
    for header in frame.columns[:-1]:
        blank = rows_where(frame[header], operator.not_)
        if blank[0] or blank.mean() < _FEWEST_BLANKS or _LABELS.isdisjoint(senses(header)):
            break
        # A subtotal has an outer label and no inner one, and so it stays without.
        opened |= ~blank
        above = np.maximum.accumulate(np.where(opened, rows, 0))
        frame[header] = frame[header].take(above).set_axis(frame.index)
        filled.append(header)
    if filled:
        piece.notes.append(
            f"Repeated the labels of {listing(map(repr, filled))} in the empty cells below them, "
            "as in a pivot table. To leave those empty, pass layout='plain'."
        )
