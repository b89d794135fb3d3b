"""Join the pieces of a file, and the files of a set, into one table."""

from dataclasses import replace

import numpy as np
import pandas as pd

from endcap.data.parse.column_names import squash
from endcap.data.parse.labels import recoded
from endcap.data.raw_table import Table
from endcap.data.threads import for_each_column
from endcap.errors import DataError, counted, listing


def stack(parts: list[list[Table]], origin: str) -> Table:
    """Stack pieces by column name, emptying them on the way; `origin` names a set of parts."""
    first, pieces = parts[0][0], [piece for part in parts for piece in part]
    notes = list(dict.fromkeys(note for piece in pieces for note in piece.notes))
    if len(pieces) == 1:
        return replace(first, notes=notes)
    table = replace(first, notes=notes)
    labels = [part[0].frame.index.append([p.frame.index for p in part[1:]]) for part in parts]
    if len(parts) > 1:
        for piece in pieces[1:]:
            _match_columns(piece, first)
        sizes = [int(index.max()) + 1 if len(index) else 0 for index in labels]
        starts = np.cumsum([0, *sizes[:-1]]).tolist()
        labels = [index + start for index, start in zip(labels, starts, strict=True)]
        table.parts = [(start, part[0].origin) for start, part in zip(starts, parts, strict=True)]
        table.origin = origin
        # The mark of a comma-separated file says nothing about the others.
        marks = {piece.delimiter for piece in pieces}
        table.delimiter = first.delimiter if len(marks) == 1 else ";"
        origins = listing(name for _, name in table.parts)
        notes.append(f"Stacked {counted(len(parts), 'table')}: {origins}.")
    index = labels[0].append(labels[1:])
    # The rows of a wide table share their lines.
    if not (index.is_monotonic_increasing and (first.written or index.is_unique)):
        index = pd.RangeIndex(len(index))
    names = list(first.frame.columns)
    columns = [[piece.frame[name] for piece in pieces] for name in names]
    for piece in pieces:
        piece.frame = pd.DataFrame()
    joined = for_each_column(end_to_end, columns, len(index))
    table.frame = pd.DataFrame(dict(zip(names, joined, strict=True)), copy=False).set_axis(index)
    return table


def _match_columns(piece: Table, first: Table) -> None:
    """Give a piece the first's headers, whatever their order, case and spacing."""
    own = {squash(name): name for name in first.frame.columns}
    if len(own) == first.frame.shape[1]:
        piece.frame = piece.frame.rename(columns=lambda name: own.get(squash(name), name))
    differing = set(piece.frame.columns) ^ set(first.frame.columns)
    if differing or piece.frame.columns.has_duplicates:
        raise DataError(
            f"{first.origin} and {piece.origin} differ in the columns "
            f"{listing(map(repr, sorted(differing)))}. Read only tables that are alike, with a "
            "pattern such as 'folder/sales_*.csv'."
        )


def end_to_end(pieces: list[pd.Series]) -> pd.Series:
    """Join the pieces of a column, and let go of them."""
    columns = [column for column in pieces if len(column)] or pieces[:1]
    pieces.clear()
    encoded = [column for column in columns if isinstance(column.dtype, pd.CategoricalDtype)]
    if len(encoded) == len(columns) and len({c.cat.categories.dtype for c in encoded}) == 1:
        return _united([column.cat.categories for column in columns], columns)
    plain = [_decoded(column) for column in columns]
    if len({column.dtype for column in plain}) > 1:
        # A common type would turn long codes into floats, and flags into numbers.
        plain = [column.astype(object) for column in plain]
    return pd.concat(plain, ignore_index=True)


def _united(categories: list[pd.Index], columns: list[pd.Series]) -> pd.Series:
    places, distinct = pd.factorize(categories[0].append(categories[1:]))
    ends = np.cumsum([len(own) for own in categories])
    codes = [
        recoded(column.cat.codes.to_numpy(), own, len(distinct))
        for column, own in zip(columns, np.split(places, ends[:-1]), strict=True)
    ]
    return pd.Series(pd.Categorical.from_codes(np.concatenate(codes), distinct, validate=False))


def _decoded(column: pd.Series) -> pd.Series:
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return column
    return pd.Series(column.cat.categories.array.take(column.cat.codes.to_numpy(), allow_fill=True))
