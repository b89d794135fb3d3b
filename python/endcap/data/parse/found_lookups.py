"""Use the tables that lie beside the sales in a workbook, an archive or a folder."""

from collections.abc import Mapping
from dataclasses import replace

from endcap.data.parse.column_names import find_header, squash
from endcap.data.parse.lookups import join_lookup, key_header
from endcap.data.raw_table import ReadOptions, Table
from endcap.errors import DataError, listing


def join_found_lookups(
    table: Table, lookups: dict[str, Table], mapping: Mapping[str, str], options: ReadOptions
) -> None:
    """Join the one table that describes the products, and the markets, unless `lookups` has it.

    What is joined is added to `lookups`. A table that cannot be joined never stops the read.
    """
    given = {lookup.origin for lookup in lookups.values()}
    unused = [other for other in table.others.values() if other.origin not in given]
    for key in ("product", "market"):
        if options.layout == "plain" or key in lookups or key not in table.headers:
            continue
        found = [other for other in unused if _describes(other, table, key)]
        unused = [other for other in unused if all(other is not own for own in found)]
        if found[1:]:
            table.notes.append(
                f"Joined none of {listing(other.origin for other in found)}, which could each "
                f"describe the {key}s. Name one with {key}s=."
            )
        elif found and (lookup := _joined(table, found[0], key, mapping, options)):
            lookups[key] = lookup
    if unused:
        table.notes.append(f"Found no sales in {listing((t.origin for t in unused), 10)}.")


def _describes(other: Table, sales: Table, key: str) -> bool:
    """Tell whether a table has this key and more, and is not keyed by product and market both."""
    header = key_header(other, sales, key)
    if header is None or other.frame.shape[1] < 2:
        return False
    second = "market" if key == "product" else "product"
    rival = second in sales.headers and find_header(other, sales.header(second))
    own = squash(header) == squash(sales.header(key))
    return not rival or (own and other.frame[header].is_unique)


def _joined(
    sales: Table, other: Table, key: str, mapping: Mapping[str, str], options: ReadOptions
) -> Table | None:
    lookup, origin = replace(other, notes=list(other.notes)), other.origin
    try:
        join_lookup(sales, lookup, key, mapping, options)
    except DataError as error:
        sales.notes.append(f"Did not join {origin}. {error}")
        return None
    sales.notes.append(
        f"Joined {origin} to the sales by {lookup.header(key)!r}, as the table of {key}s. To "
        "leave it out, pass layout='plain'."
    )
    return lookup
