"""Join a table of product or market attributes to the sales rows."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from endcap.data.parse.column_names import (
    ATTRIBUTES,
    NAMES,
    find_header,
    name_columns,
    require,
    squash,
)
from endcap.data.parse.column_types import type_labels, type_numbers
from endcap.data.parse.labels import factorize
from endcap.data.parse.sales_rows import drop_repeats, sharing_a_key
from endcap.data.raw_table import ReadOptions, Table
from endcap.errors import DataError, counted, listing

_SUPPLIES = {"product": (*ATTRIBUTES, "regular_price", "cost"), "market": ("traffic",)}


def join_lookup(
    sales: Table, lookup: Table, key: str, mapping: Mapping[str, str], options: ReadOptions
) -> None:
    """Add the lookup's columns to the sales table, which never gains or loses a row."""
    require(sales, key)
    name_lookup(lookup, sales, key, mapping)
    _rename_clashes(lookup, sales, key)
    type_labels(lookup)
    lookup.leave_out(lookup.frame[key].isna(), f"with no {key}")
    type_numbers(lookup, options)
    _blank_disagreements(lookup, key)
    drop_repeats(lookup)

    codes, wanted = factorize(sales.frame[key])
    rows = _matching_rows(wanted, sales, lookup, key)
    for name, column in lookup.frame.drop(columns=key).items():
        values = column.reset_index(drop=True).reindex(rows).reset_index(drop=True)
        sales.frame[name] = values.take(codes).set_axis(sales.frame.index)
    sales.notes += lookup.notes


def name_lookup(lookup: Table, sales: Table, key: str, mapping: Mapping[str, str]) -> None:
    """Give a lookup's key and attributes Endcap's names."""
    # The sales table's own header is the best clue to the key, when the lookup has it too.
    if find_header(lookup, sales.header(key)):
        mapping = {**mapping, key: sales.header(key)}
    name_columns(lookup, mapping, (key, *_SUPPLIES[key]))
    require(lookup, key)


def _rename_clashes(lookup: Table, sales: Table, key: str) -> None:
    """Keep a store's ``size``, say, from passing for the product's."""
    for name in lookup.frame.columns.drop(key):
        if name in sales.frame or (name in NAMES and name not in lookup.headers):
            lookup.frame = lookup.frame.rename(columns={name: f"{key}_{name}"})
            lookup.notes.append(
                f"Column {lookup.headers.pop(name, name)!r} of {lookup.origin} is kept as "
                f"'{key}_{name}', since the name {name!r} is taken."
            )


def _blank_disagreements(lookup: Table, key: str) -> None:
    """Leave a covariate unknown where a key is listed with two values of it.

    Endcap's own columns shape the models, so a conflict in one of them stays an error.
    """
    if not sharing_a_key(lookup).any():
        return
    frame = lookup.frame
    for name in frame.columns.difference(list(lookup.headers)):
        variants = frame.groupby(key, observed=True)[name].transform("nunique", dropna=False)
        lookup.note(variants > 1, f"Left {name!r} empty in {{rows}} that disagree on one {key}")
        frame[name] = frame[name].mask(variants > 1)


def _matching_rows(wanted: pd.Index, sales: Table, lookup: Table, key: str) -> NDArray[np.intp]:
    """Return the lookup's row for each of the wanted keys, or -1."""
    listed = pd.Index(lookup.frame[key].tolist(), dtype=str)
    rows = listed.get_indexer(wanted)

    # Spreadsheets strip leading zeros, often from just one of the two files.
    unpadded, wanted_unpadded = listed.str.lstrip("0"), wanted.str.lstrip("0")
    if (rows < 0).any() and unpadded.is_unique and wanted_unpadded.is_unique:
        exact, rows = rows, unpadded.get_indexer(wanted_unpadded)
        if count := int((rows != exact).sum()):
            lookup.notes.append(
                f"Matched {counted(count, key)} to {lookup.origin} by ignoring leading zeros."
            )
    if (rows < 0).all():
        raise DataError(
            f"No {key} of {sales.origin} ({listing(wanted, 3)}) is in column "
            f"{lookup.header(key)!r} of {lookup.origin} ({listing(listed, 3)}). "
            "Give the column that links them the same name in both."
        )
    if (rows < 0).any():
        lookup.notes.append(
            f"Left the attributes empty for {counted(int((rows < 0).sum()), key)} not in "
            f"{lookup.origin}: {listing(wanted[rows < 0])}."
        )
    return np.asarray(rows)


def take_lookup_sheets(table: Table, sheets: Mapping[str, str], lookups: dict[str, Table]) -> None:
    """Use a vendor's own lookup sheets where the caller gave none, and name what is not used."""
    unused = {squash(name): other for name, other in table.others.items()}
    for key, sheet in sheets.items():
        if key not in lookups and squash(sheet) in unused:
            lookups[key] = unused.pop(squash(sheet))
    joined = {lookup.origin for lookup in lookups.values()}
    if names := [other.origin for other in unused.values() if other.origin not in joined]:
        table.notes.append(f"Found no sales in {listing(names, 10)}.")
