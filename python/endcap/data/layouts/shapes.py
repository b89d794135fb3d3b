"""Bring a table to a row for each product and period, with the period in one column."""

from collections.abc import Mapping

from endcap.data.layouts import m5, wide
from endcap.data.layouts.pivots import repeat_labels
from endcap.data.parse.split_periods import join_parts
from endcap.data.raw_table import ReadOptions, Table


def reshape(piece: Table, mapping: Mapping[str, str], options: ReadOptions, *, plan: bool) -> None:
    """Rearrange a piece that has just been read, before its columns are named."""
    if options.layout == "plain":
        return
    if piece.others and m5.file_kind(piece) == "sales":
        m5.lengthen(piece, daily=options.period not in (None, "week"))
    else:
        repeat_labels(piece)
        wide.lengthen(piece, mapping, plan=plan)
        join_parts(piece, mapping)
