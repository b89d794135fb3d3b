"""The layouts of household panels."""

from collections.abc import Mapping

import numpy as np

from endcap.data.layouts import steps
from endcap.data.layouts.layout import Layout, run
from endcap.data.layouts.stores import IRI_WEEKS, iri_code
from endcap.data.parse.column_names import find_header
from endcap.data.raw_table import Table

_COLUPC_DIGITS = 13


def _split_colupc(code: str) -> str:
    if not code.isdecimal() or len(code := code.lstrip("0")) > _COLUPC_DIGITS:
        return code
    code = code.zfill(_COLUPC_DIGITS)
    return iri_code([code[:2], code[2], code[3:8], code[8:]])


def _date_of(week: str) -> str:
    number, ending = IRI_WEEKS
    numbered = week.isdecimal() and len(week) < 5
    if not numbered:
        return week
    return str(np.datetime64(ending) + np.timedelta64(7 * (int(week) - number), "D"))


def _like_iri_stores(table: Table) -> None:
    """Write products and weeks as the store files have them, and name the trips."""
    visit = [name for name in ("WEEK", "IRI_KEY", "MINUTE") if find_header(table, name)]
    table.frame["TRIP-KEY"] = steps.joined(table, visit, "-".join)
    for name, rewrite in (("COLUPC", _split_colupc), ("WEEK", _date_of)):
        header = str(find_header(table, name))
        table.frame[header] = steps.relabelled(table.frame[header], rewrite)
    table.notes += [
        "Dated each week by its last day: week {} ends on {}.".format(*IRI_WEEKS),
        f"Took a household's purchases with the same {', '.join(visit)} as one trip. IRI's panel "
        "files have no trips without a purchase in the category.",
    ]


TRIP_LAYOUTS = (
    Layout(
        "IRI panel",
        signature="PANID WEEK UNITS IRI_KEY COLUPC",
        columns={"market": "IRI_KEY", "product": "COLUPC", "trip": "TRIP-KEY"},
        prepare=(_like_iri_stores,),
    ),
    # Its day and its week are both whole numbers, and the usual spellings choose the week.
    Layout("dunnhumby baskets", signature="BASKET_ID PRODUCT_ID QUANTITY SALES_VALUE STORE_ID"),
)


def adapt_trips(table: Table, mapping: Mapping[str, str]) -> dict[str, str]:
    """Bring a vendor's household panel to plain form, and return the mapping to read it with."""
    for layout in TRIP_LAYOUTS:
        if layout.fits(table):
            run(layout.prepare, table)
            return layout.mapping(table, mapping)
    return dict(mapping)
