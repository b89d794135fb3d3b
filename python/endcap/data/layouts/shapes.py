"""Bring a table to a row for each product and period, with the period in one column."""

from collections.abc import Mapping

from endcap.data.raw_table import ReadOptions, Table


def reshape(piece: Table, mapping: Mapping[str, str], options: ReadOptions) -> None:
    """Rearrange a piece that has just been read, before its columns are named."""
