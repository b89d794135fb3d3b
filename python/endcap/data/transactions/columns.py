"""Decide what becomes of the columns of a line that are neither its key nor its amount."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from endcap._arrays import Floats
from endcap.data.parse.column_names import ATTRIBUTES, NAMES
from endcap.data.parse.header_words import senses, words
from endcap.data.parse.labels import rows_where
from endcap.data.parse.numbers import MISSING_WORDS
from endcap.data.prepare.flags import as_shares, is_flag_header
from endcap.data.transactions.discounts import discount_columns

PER_UNIT = ("regular_price", "cost")

_NO = MISSING_WORDS | {"0", "0.0", "no", "n", "false", "nein", "non", "nao"}
_STATUS = frozenset(("status", "state", "type", "event", "estado", "tipo", "statut", "typ"))
_UNDONE = re.compile(
    r"cancel\w*|void(ed)?|refund(ed)?|return(ed)?|failed|declined|credit (note|memo)|storn\w+|"
    r"retoure?|an+ul+(ad[oa]|[eé]e?)|devol\w+|rembours\w+",
    re.IGNORECASE,
)
_OF_A_LINE = frozenset(("receipt", "person", "date", "week", "month", "year", "row", "money"))
_OF_A_LINE |= {"other", "cut", "units"}
_AGREEING = 0.9


@dataclass(frozen=True)
class Roles:
    """The other columns of a table of lines.

    Attributes
    ----------
    statuses : list of str
        May mark a line as cancelled or returned.
    discounts : list of str
    flags : list of str
        Become the share of a period's lines that have them.
    attributes : dict
        The key, product or market, that each describes.
    names : list of str
        The attributes that could be the products' names.
    dropped : list of str
    """

    statuses: list[str]
    discounts: list[str]
    flags: list[str]
    attributes: dict[str, str]
    names: list[str]
    dropped: list[str]

    @classmethod
    def of(cls, frame: pd.DataFrame, named: str | None) -> "Roles":
        """Judge from the first lines; `named` is the caller's column of names."""
        used = ("market", "product", "period", "units", "price", "revenue", *PER_UNIT)
        others = [header for header in frame.columns if header not in used]
        statuses = [h for h in others if _is_undoing_flag(h) or _STATUS & {*words(h)}]
        discounts = discount_columns(frame)
        supports = ("feature", "display", "distribution", "promotion")
        flags = [h for h in others if h in supports or _is_flag(frame[h])]
        wording = ({"name"}, {"name", "product"}, {"product"})
        names = [h for h in others if h == named or senses(h) in wording]
        attributes = {h: "product" for h in others if h in ATTRIBUTES or h in names}
        for header in others:
            free = header not in (*NAMES, *discounts, *flags, *attributes)
            if free and not senses(header) & _OF_A_LINE and (key := _described(frame, header)):
                attributes[header] = key
        dropped = [h for h in others if h not in (*flags, *attributes)]
        return cls(statuses, discounts, flags, attributes, names, dropped)


def undone_lines(column: pd.Series) -> NDArray[np.bool_]:
    """Mark the lines that a status or a flag calls cancelled, void or returned."""
    if _is_undoing_flag(str(column.name)):
        return rows_where(column, lambda cell: cell.casefold() not in _NO)
    return rows_where(column, _UNDONE.fullmatch)


def flag_values(column: pd.Series) -> Floats:
    """Return a flag as numbers. Where it names promotions, any name counts as one."""
    shares = as_shares(column)
    if shares is None or column.name == "promotion":
        return rows_where(column, lambda cell: cell.casefold() not in _NO).astype(float)
    return shares


def _is_flag(column: pd.Series) -> bool:
    """Tell whether a column flags or names promotions; "Email" may hold addresses instead."""
    header = str(column.name)
    named = "promotion" in senses(header)
    return is_flag_header(header) and (named or as_shares(column) is not None)


def _is_undoing_flag(header: str) -> bool:
    own = [word for word in words(header) if word not in ("is", "was", "flag", "ind", "at", "yn")]
    return len(own) == 1 and bool(_UNDONE.fullmatch(own[0]))


def _described(frame: pd.DataFrame, header: str) -> str | None:
    """Return the key that a column goes with, if it varies and nearly always does so with one."""
    counts = frame[header].value_counts()
    for key in ("market", "product"):
        if key in frame and len(counts) and frame[key].nunique() <= len(frame) / 2:
            pairs = frame.groupby([key, header], observed=True).size()
            astray = pairs.sum() - pairs.groupby(level=0, observed=True).max().sum()
            if astray < (1 - _AGREEING) * (counts.sum() - counts.max()):
                return key
    return None
