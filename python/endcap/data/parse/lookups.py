"""Join a table of product or market attributes to the sales rows."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from endcap.data.parse.column_names import (
    ATTRIBUTES,
    NAMES,
    could_be,
    find_header,
    name_columns,
    require,
    squash,
)
from endcap.data.parse.column_types import type_labels, type_numbers
from endcap.data.parse.header_words import senses
from endcap.data.parse.labels import factorize, parse_labels
from endcap.data.parse.sales_rows import drop_repeats, sharing_a_key
from endcap.data.raw_table import ReadOptions, Table
from endcap.errors import DataError, counted, listing

_SUPPLIES = {"product": (*ATTRIBUTES, "regular_price", "cost"), "market": ("traffic",)}
_KEY_SENSES = {
    "product": ({"product", "code"}, {"product"}, {"code"}, {"product", "name"}),
    "market": ({"store", "code"}, {"store"}, {"store", "name"}),
}
_VERSION = "upc_ver_uc"


def join_lookup(
    sales: Table, lookup: Table, key: str, mapping: Mapping[str, str], options: ReadOptions
) -> None:
    """Add the lookup's columns to the sales table, which never gains or loses a row."""
    require(sales, key)
    name_lookup(lookup, sales, key, mapping)
    _rename_clashes(lookup, sales, key)
    type_labels(lookup)
    lookup.leave_out(lookup.frame[key].isna(), f"with no {key}")
    _keep_one_version(lookup, sales, key)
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
    elif not could_be(key, lookup.frame.columns) and (header := key_header(lookup, sales, key)):
        mapping = {**mapping, key: find_header(lookup, mapping.get(key, header)) or header}
    name_columns(lookup, mapping, (key, *_SUPPLIES[key]))
    require(lookup, key)
    for name in ("category", "brand") if key == "product" else ():
        alike = [header for header in lookup.frame.columns if senses(header) - {"name"} == {name}]
        if len(alike) == 1 and name not in lookup.frame and name not in sales.frame:
            lookup.frame[name], lookup.headers[name] = lookup.frame[alike[0]], alike[0]
            lookup.notes.append(
                f"Took {alike[0]!r} of {lookup.origin} as the {name}. If it is not, name the right "
                f"column with columns={{{name!r}: ...}}."
            )


def key_headers(key: str, headers: Iterable[str]) -> list[str]:
    """Return the headers that could name a product or a market, the likeliest first."""
    names = list(headers)
    usual = [header for header in names if could_be(key, [header])]
    return usual + [h for wanted in _KEY_SENSES[key] for h in names if senses(h) == wanted]


def key_header(lookup: Table, sales: Table, key: str) -> str | None:
    """Return the lookup's header for a key of the sales, if it has one."""
    own = find_header(lookup, sales.header(key))
    return own or next(iter(key_headers(key, lookup.frame.columns)), None)


def _rename_clashes(lookup: Table, sales: Table, key: str) -> None:
    """Keep a store's ``size``, say, from passing for the product's."""
    for name in lookup.frame.columns.drop(key):
        if name in sales.frame or (name in NAMES and name not in lookup.headers):
            lookup.frame = lookup.frame.rename(columns={name: f"{key}_{name}"})
            lookup.notes.append(
                f"Column {lookup.headers.pop(name, name)!r} of {lookup.origin} is kept as "
                f"'{key}_{name}', since the name {name!r} is taken."
            )


def _keep_one_version(lookup: Table, sales: Table, key: str) -> None:
    """Kilts lists a UPC again when its product changes. Keep the version that was last sold."""
    header = find_header(lookup, _VERSION) or find_header(lookup, f"{key}_{_VERSION}")
    if key != "product" or not header or not sharing_a_key(lookup).any():
        return
    codes, versions = lookup.frame[key].astype(str).str.lstrip("0"), _versions(lookup, header)
    ranks, reason = versions, "of a UPC's earlier versions"
    if own := find_header(sales, _VERSION):
        sold = _versions(sales, own).groupby(sales.frame[key].array, observed=True)
        last = sold.max().rename(lambda code: code.lstrip("0")).groupby(level=0).max()
        ranks = versions.mask(versions == codes.map(last), np.inf)
        reason = "of the versions of a UPC that were not the last sold"
        if mixed := [code for code, count in sold.nunique().items() if count > 1]:
            lookup.notes.append(f"Took all versions of a UPC as one product: {listing(mixed)}.")
    lookup.leave_out(ranks < ranks.groupby(codes).transform("max"), reason)


def _versions(table: Table, header: str) -> pd.Series:
    labels = parse_labels(table.frame[header]).cat
    numbers = np.append(pd.to_numeric(labels.categories.to_series(), errors="coerce"), np.nan)
    return pd.Series(numbers[labels.codes], table.frame.index)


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
    """Use a vendor's own lookup sheets where the caller gave none."""
    others = {squash(name): other for name, other in table.others.items()}
    for key, sheet in sheets.items():
        if key not in lookups and squash(sheet) in others:
            lookups[key] = others[squash(sheet)]
