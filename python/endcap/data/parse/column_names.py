"""The columns of a sales table, and the headers that they usually go by."""

import re
from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache

from endcap.data.parse.labels import narrow
from endcap.data.raw_table import Table
from endcap.errors import DataError, SpecificationError, listing

KEYS = ("market", "product", "period", "promotion")
LABELS = ("market", "product", "promotion", "category", "brand", "tier")
AMOUNTS = ("units", "price", "revenue", "regular_price", "cost", "traffic")
SHARES = ("feature", "display", "distribution", "acv")
ATTRIBUTES = ("category", "brand", "tier", "size")
NAMES = tuple(dict.fromkeys((*KEYS, *AMOUNTS, *SHARES, *ATTRIBUTES)))

# Each string is a rank. A header of a later rank is used only if the earlier ranks have none,
# and two headers of one rank are ambiguous. The column's own name comes before them all.
# "Sales" and "volume" are absent on purpose: they can count items, weight or money.
_SPELLINGS = {
    "period": (
        "date week_end week_ending week_end_date week_ending_date week_start week_start_date "
        "week_date period_end period_end_date",
        "week week_id week_num week_no week_number wk period_id periods time",
        "day month quarter year",
    ),
    "market": (
        "store store_id store_num store_no store_nbr store_number store_code market_id outlet shop",
        "store_name market_name markets chain retailer region geography location",
    ),
    "product": (
        "upc sku ean gtin barcode product_id product_code item_id item_code item_nbr sku_id",
        "item article product_name item_name products",
    ),
    "units": ("unit_sales units_sold sales_units quantity quantity_sold qty move",),
    "price": (
        "unit_price price_per_unit avg_price average_price avg_unit_price shelf_price "
        "selling_price sell_price actual_price price_$ price_€ price_£",
    ),
    "revenue": (
        "spend dollars dollar_sales sales_value value_sales sales_amount turnover "
        "revenue_$ revenue_€ revenue_£ sales_$ sales_€ sales_£ $_sales",
    ),
    "regular_price": ("base_price base_unit_price reg_price normal_price non_promo_price",),
    "cost": ("unit_cost cost_per_unit wholesale_price",),
    "traffic": ("store_traffic customer_count footfall",),
    "feature": ("feat featured",),
    "display": ("disp displayed",),
    "distribution": ("weighted_distribution acv_distribution",),
    "category": ("category_name product_category",),
    "brand": ("brand_name", "manufacturer"),
    "tier": ("price_tier quality_tier",),
    "size": ("product_size pack_size package_size",),
}


@lru_cache(maxsize=4096)
def squash(header: str) -> str:
    """Drop the case, spacing and punctuation of a header, but keep signs that change its sense."""
    return re.sub(r"[^\w$€£%]|_", "", narrow(header).casefold())


_RANKS = {
    name: [{squash(word) for word in rank.split()} for rank in (name, *_SPELLINGS.get(name, ()))]
    for name in NAMES
}
KNOWN_HEADERS = frozenset(word for ranks in _RANKS.values() for rank in ranks for word in rank)


def could_be(name: str, headers: Iterable[str]) -> bool:
    """Tell whether any of the headers is a usual spelling of a column."""
    return any(squash(header) in rank for header in headers for rank in _RANKS[name])


def check_mapping(
    columns: Mapping[str, str] | None, names: Collection[str] = (*NAMES, "name")
) -> dict[str, str]:
    """Return the caller's `columns` option, refusing names that Endcap does not have.

    An empty header, or None, says that the table has no such column.
    """
    mapping = {
        name: "" if header is None else str(header) for name, header in (columns or {}).items()
    }
    if unknown := [name for name in mapping if name not in names]:
        raise SpecificationError(
            f"columns has the unknown name {unknown[0]!r}. It maps Endcap's names to yours, as in "
            f"{{'display': 'deal'}}, and the names are {', '.join(names)}."
        )
    headers = [squash(header) for header in mapping.values() if header]
    if len(set(headers)) < len(headers):
        raise SpecificationError(f"columns uses one column for two names: {mapping}.")
    return mapping


def find_header(table: Table, header: str) -> str | None:
    """Return the table's column of that name, in whatever case and spacing."""
    alike = (column for column in table.frame if header and squash(str(column)) == squash(header))
    return header if header in table.frame else next(map(str, alike), None)


def check_mapped_headers(mapping: Mapping[str, str], tables: Collection[Table]) -> None:
    """Refuse a mapping to a column that none of the tables has."""
    for name, header in mapping.items():
        if header and not any(find_header(table, header) for table in tables):
            present = listing((column for table in tables for column in table.frame), 30)
            raise DataError(
                f"columns maps {name!r} to {header!r}, but there is no such column among {present}."
            )


def name_columns(table: Table, mapping: Mapping[str, str], names: Collection[str] = NAMES) -> None:
    """Rename the columns that stand for any of `names`; the others keep their headers."""
    found = {name: find_header(table, mapping[name]) for name in names if name in mapping}
    table.headers = {name: header for name, header in found.items() if header}
    free = [column for column in table.frame.columns if column not in table.headers.values()]
    for name in names:
        unwanted = name in table.headers or mapping.get(name) == ""
        if not unwanted and (header := _recognise(table, name, free)):
            table.headers[name] = header

    renames = {header: name for name, header in table.headers.items()}
    for name in (*table.headers, *(name for name in names if mapping.get(name) == "")):
        if name in table.frame and name not in renames:
            renames[name] = f"{name}_original"
            other = repr(table.headers[name]) if name in table.headers else "nothing"
            table.notes.append(
                f"Column {name!r} is kept as {renames[name]!r}, since {other} takes its place."
            )
    table.frame = table.frame.rename(columns=renames)


def require(table: Table, *choices: str) -> None:
    """Refuse a table that has none of these columns."""
    if not any(name in table.frame for name in choices):
        present = listing((table.header(name)[:40] for name in table.frame.columns), 30)
        raise DataError(
            f"There is no {' or '.join(choices)} column in {table.origin}, which has {present}. "
            f"Say which it is with columns={{{choices[0]!r}: ...}}."
        )


def in_order(columns: Iterable[str]) -> list[str]:
    """Put Endcap's columns first, in their fixed order."""
    return sorted(columns, key=lambda name: NAMES.index(name) if name in NAMES else len(NAMES))


def usual_headers(name: str, headers: Collection[str]) -> list[str]:
    """Return the headers that are the likeliest of a column's usual spellings."""
    for rank in _RANKS.get(name, [{name}]):
        if matches := [header for header in headers if squash(header) in rank]:
            return matches
    return []


def _recognise(table: Table, name: str, headers: list[str]) -> str | None:
    if len(matches := usual_headers(name, headers)) > 1:
        raise DataError(
            f"Columns {listing(map(repr, matches))} of {table.origin} could each be the "
            f"{name}. Choose one, as in columns={{{name!r}: {matches[0]!r}}}."
        )
    return matches[0] if matches else None
