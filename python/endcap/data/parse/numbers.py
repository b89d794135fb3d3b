"""Read numbers as people write them: $1,234.50, 1.234,50 €, 12.5%, (3), yes."""

import re
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from endcap.data.parse.currencies import SIGNS

MISSING_WORDS = frozenset(
    (
        "",
        "na",
        "n/a",
        "n.a.",
        "#n/a",
        "<na>",
        "nan",
        "nat",
        "null",
        "none",
        "\\n",
        ".",
        "-",
        "–",
        "—",
    )
)
SPREADSHEET_ERRORS = frozenset(("#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"))
FLAGS = {"yes": 1.0, "y": 1.0, "true": 1.0, "no": 0.0, "n": 0.0, "false": 0.0}

_CURRENCY = re.compile(rf"[A-Z]{{0,2}}\$|[{SIGNS}]|\b(USD|EUR|GBP|CHF|CAD|AUD|JPY|kr|zł)\b")
_NO_CENTS = re.compile(r"(?<=\d[.,])[-–]{1,2}$")
_GROUPING_SPACE = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    # Groups of two are Indian: 12,34,567.
    whole = rf"\d+|[1-9]\d{{0,2}}(\{thousands}\d{{2,3}})*\{thousands}\d{{3}}"
    return re.compile(rf"[+-]?(({whole})(\{decimal}\d*)?|\{decimal}\d+)([eE][+-]?\d+)?")


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


def shown_decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark of the first cell that reads only one way."""
    for cell in cells:
        if "." in cell or "," in cell:
            bare = _bare(cell.removesuffix("%"))
            marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(bare)]
            if len(marks) == 1:
                return marks[0]
    return None


def reads_either_way(cell: str) -> bool:
    """Tell whether a cell, like 1,234, changes its value with the decimal mark."""
    return bool(_EITHER_WAY.fullmatch(_bare(cell.removesuffix("%"))))


def parse_numbers(cells: list[str], decimal: str, *, shares: bool) -> NDArray[np.float64]:
    """Parse cells: NaN for a missing one and infinity for one that is not a number.

    Only `shares` may be written as percentages or as yes and no.
    """
    if decimal == "." and not re.search(r"[^0-9.eE+\- ]", "".join(cells)):
        with suppress(ValueError):
            return np.array([cell or "nan" for cell in cells], dtype=np.float64)
    return np.array([_parse(cell, decimal, shares) for cell in cells], dtype=np.float64)


def _parse(cell: str, decimal: str, shares: bool) -> float:
    word = cell.casefold()
    if word in MISSING_WORDS or word in SPREADSHEET_ERRORS:
        return np.nan
    if shares and word in FLAGS:
        return FLAGS[word]
    percent = shares and cell.endswith("%")
    bare = _bare(cell[:-1] if percent else cell)
    if not _NUMBER[decimal].fullmatch(bare):
        return np.inf
    digits = bare.replace("," if decimal == "." else ".", "").replace(",", ".")
    return float(digits) / 100 if percent else float(digits)


def _bare(cell: str) -> str:
    """Strip currency signs and grouping spaces, and put a minus sign in front."""
    text = _GROUPING_SPACE.sub("", _CURRENCY.sub("", cell)).strip().replace("−", "-")
    text = _NO_CENTS.sub("00", text)
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1].strip()
    return "-" + text.strip("- ") if text.count("-") == 1 and "-" in (text[0], text[-1]) else text
