"""The layouts of data vendors, each a small declaration over the one reader."""

from endcap.data.layouts.exports import EXPORT, meaning
from endcap.data.layouts.layout import PLAIN, Layout
from endcap.data.layouts.stores import DOMINICKS, DUNNHUMBY, IRI, NIELSENIQ, PRICE_MULTIPLES
from endcap.data.layouts.trips import IRI_PANEL, TRIP_LAYOUTS, adapt_trips
from endcap.data.parse.column_names import KNOWN_HEADERS, squash
from endcap.data.raw_table import Table
from endcap.errors import DataError

__all__ = ["LAYOUT_HEADERS", "PLAIN", "Layout", "adapt_trips", "could_mark_a_layout", "recognise"]

_LAYOUTS = (DOMINICKS, IRI, NIELSENIQ, DUNNHUMBY, EXPORT, PRICE_MULTIPLES)
LAYOUT_HEADERS = frozenset(
    squash(header) for layout in (*_LAYOUTS, *TRIP_LAYOUTS) for header in layout.signature.split()
)


def could_mark_a_layout(header: str) -> bool:
    """Tell whether a header means anything to the reader or to a layout."""
    word = squash(header)
    return word in KNOWN_HEADERS or word in LAYOUT_HEADERS or meaning(header) is not None


def recognise(table: Table, choice: str) -> Layout:
    """Return the layout of a table of sales, unless the caller has chosen the plain one."""
    if choice == "plain":
        return PLAIN
    if IRI_PANEL.fits(table):
        raise DataError(
            f"There are households' purchases in {table.origin} ({IRI_PANEL.name}), not sales by "
            "period. Read them with read_trips."
        )
    return next((layout for layout in _LAYOUTS if layout.fits(table)), PLAIN)
