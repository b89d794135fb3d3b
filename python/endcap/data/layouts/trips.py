"""The layouts of household panels."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from endcap.data.layouts import steps
from endcap.data.layouts.layout import Layout, run
from endcap.data.layouts.stores import IRI_WEEKS, iri_code
from endcap.data.parse.column_names import find_header
from endcap.data.parse.labels import as_text, parse_labels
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
    browsing = table.frame[str(find_header(table, "COLUPC"))].isna()
    if "MINUTE" in visit:
        _fill_minutes(table, browsing)
    table.frame["TRIP-KEY"] = steps.joined(table, visit, "-".join)
    for name, rewrite in (("COLUPC", _split_colupc), ("WEEK", _date_of)):
        header = str(find_header(table, name))
        table.frame[header] = steps.relabelled(table.frame[header], rewrite)
    table.notes += [
        "Dated each week by its last day: week {} ends on {}.".format(*IRI_WEEKS),
        f"Took a household's purchases with the same {', '.join(visit)} as one trip."
        + " IRI's panel files have no trips without a purchase in the category."
        * (not browsing.any()),
    ]


def _fill_minutes(table: Table, browsing: pd.Series) -> None:
    """Put the purchases of a year without MINUTE on the week's first trip to that store."""
    header = str(find_header(table, "MINUTE"))
    minutes = as_text(parse_labels(table.frame[header]))
    if minutes.hasnans:
        visits = steps.joined(table, ["PANID", "WEEK", "IRI_KEY"], "-".join)
        first = minutes.where(browsing).groupby(visits, observed=True).transform("first")
        table.note(minutes.isna(), "Took a week's purchases in a store as one trip in {rows}")
        table.frame[header] = minutes.fillna(first).fillna("0")


def align_iri_files(pieces: list[Table]) -> None:
    """Give IRI's panel files of all years, and its files of trips, the same columns."""
    if any(map(IRI_PANEL.fits, pieces)) and all(map(_IRI_TRIPS.fits, pieces)):
        headers = {header.upper(): header for piece in pieces for header in piece.frame.columns}
        for piece in pieces:
            for header in headers.values():
                if not find_header(piece, header):
                    piece.frame[header] = pd.Series(None, piece.frame.index, str)


IRI_PANEL = Layout(
    "IRI panel",
    signature="PANID WEEK UNITS IRI_KEY COLUPC",
    columns={"market": "IRI_KEY", "product": "COLUPC", "trip": "TRIP-KEY"},
    prepare=(_like_iri_stores,),
)
_IRI_TRIPS = Layout("IRI trips", signature="PANID WEEK IRI_KEY")
TRIP_LAYOUTS = (
    IRI_PANEL,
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
