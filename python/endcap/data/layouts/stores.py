"""The layouts of store-level files."""

from endcap.data.layouts import steps
from endcap.data.layouts.layout import Layout
from endcap.data.parse.column_names import find_header
from endcap.data.parse.numbers import MISSING_WORDS
from endcap.data.raw_table import Table

IRI_WEEKS = (1114, "2001-01-07")


def iri_code(parts: list[str]) -> str:
    """Write IRI's system, generation, vendor and item as its product files do."""
    return "-".join(part.zfill(width) for part, width in zip(parts, (2, 2, 5, 5), strict=True))


def _join_iri_code(table: Table) -> None:
    parts = ["SY", "GE", "VEND", "ITEM"]
    code = steps.joined(table, parts, iri_code)
    table.frame = table.frame.drop(columns=[find_header(table, part) for part in parts])
    table.frame["-".join(parts)] = code


def _flag_deals(table: Table) -> None:
    """Add ``deal``, and drop the copies of price and profit in hexadecimal."""
    copies = [name for name in table.frame.columns if name.upper().endswith("_HEX")]
    table.frame = table.frame.drop(columns=copies)
    if (sale := find_header(table, "SALE")) and not find_header(table, "deal"):
        table.frame["deal"] = steps.relabelled(
            table.frame[sale], lambda code: "0" if code.casefold() in {*MISSING_WORDS, "0"} else "1"
        ).astype(int)


def _drop_suspect_rows(table: Table) -> None:
    if "ok" in table.headers:
        table.leave_out(table.frame["ok"] == 0, f"that {table.header('ok')!r} marks as suspect")


def _cost_from_margin(table: Table) -> None:
    if "margin" in table.headers and "cost" not in table.frame:
        price = table.frame["price"]
        table.frame["cost"] = (price * (1 - table.frame["margin"] / 100)).where(price > 0)
        table.notes.append(f"Took the cost from the percentage in {table.header('margin')!r}.")


DOMINICKS = Layout(
    "Dominick's",
    signature="STORE UPC WEEK MOVE QTY PRICE",
    columns={"units": "MOVE", "multiple": "QTY", "margin": "PROFIT", "ok": "OK"},
    prepare=(_flag_deals,),
    convert=(
        _drop_suspect_rows,
        steps.weeks_from(1, "1989-09-20"),
        steps.price_per_unit,
        _cost_from_margin,
    ),
)
IRI = Layout(
    "IRI store",
    signature="IRI_KEY WEEK SY GE VEND ITEM UNITS DOLLARS",
    columns={"market": "IRI_KEY", "product": "SY-GE-VEND-ITEM", "feature": "F", "display": "D"},
    prepare=(_join_iri_code,),
    recode=(
        steps.coded("feature", "F", {"NONE": 0, "A+": 1, "A": 1, "B": 1, "C": 1}),
        steps.coded("display", "D", {"0": 0, "1": 1, "2": 1}),
    ),
    convert=(steps.weeks_from(*IRI_WEEKS),),
)
NIELSENIQ = Layout(
    "NielsenIQ",
    signature="store_code_uc upc week_end",
    columns={"market": "store_code_uc", "multiple": "prmult"},
    recode=(steps.unknown_if_minus_one,),
    convert=(steps.price_per_unit,),
)
DUNNHUMBY = Layout(
    "dunnhumby",
    signature="WEEK_END_DATE STORE_NUM UPC UNITS SPEND",
    lookups={"product": "dh Products Lookup", "market": "dh Store Lookup"},
)
# An extract of NielsenIQ's data may have lost the other headers and still price in multiples.
PRICE_MULTIPLES = Layout(
    "plain, with price multiples",
    signature="prmult",
    columns={"multiple": "prmult"},
    recode=NIELSENIQ.recode,
    convert=NIELSENIQ.convert,
)
