"""Read codes and names as text."""

import re
import unicodedata
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

_SPREADSHEET_TEXT = re.compile(r'="(.*)"|\'(\d+)|(\d+)\.0')
# Points and spaces also part the digits of real article numbers, so only commas are taken out.
_GROUPED_CODE = re.compile(r"[1-9]\d{0,2}(,\d{3}){2,}")
_STRETCH = 1 << 17
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x3000: 0x20, 0xFFE5: 0xA5}


def narrow(text: str) -> str:
    """Write the full-width digits, letters and signs of East Asian keyboards as ASCII."""
    return text if text.isascii() else text.translate(_FULL_WIDTH)


def as_label(value: object) -> str:
    """Write one code or name as text: 12, 12.0 and ``" 12 "`` are all ``"12"``."""
    # Beyond 2**53 a float has lost digits, and its exponent is left to show that.
    if isinstance(value, float | np.floating) and abs(float(value)) < 2**53 and value % 1 == 0:
        return str(int(value))
    text = unicodedata.normalize("NFC", str(value)).replace("\xa0", " ").strip()
    if not text.isascii() and narrow(text).isdecimal():
        text = narrow(text)
    if _GROUPED_CODE.fullmatch(text):
        return text.replace(",", "")
    match = _SPREADSHEET_TEXT.fullmatch(text)
    return match[match.lastindex or 0] if match else text


def recoded(codes: NDArray[Any], new: ArrayLike, count: int) -> NDArray[Any]:
    """Replace each code by its new one, of `count` in all, in the smallest type; -1 stays."""
    table = np.append(new, -1).astype(np.min_scalar_type(-count - 2))
    return codes if np.array_equal(table[:-1], np.arange(len(table) - 1)) else table.take(codes)


def factorize(column: pd.Series) -> tuple[NDArray[Any], pd.Index]:
    """Return codes into a column's distinct values, -1 if missing; categories are not rehashed."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return pd.factorize(column)
    codes, categories = column.cat.codes.to_numpy(), column.cat.categories
    used = np.zeros(len(categories) + 1, dtype=bool)
    for start in range(0, len(codes), _STRETCH):
        used[codes[start : start + _STRETCH]] = True
        if used[:-1].all():
            return codes, categories
    return recoded(codes, used[:-1].cumsum() - 1, len(categories)), categories[used[:-1]]


def distinct_cells(column: pd.Series) -> tuple[NDArray[Any], list[str]]:
    """Return codes into a column's distinct cells, as trimmed text; the last is the empty cell."""
    codes, distinct = factorize(column)
    return codes, [*(narrow(str(cell)).strip() for cell in distinct.tolist()), ""]


def rows_where(column: pd.Series, test: Callable[[str], object]) -> NDArray[np.bool_]:
    """Mark the rows whose trimmed text passes a test, trying each distinct cell once."""
    codes, cells = distinct_cells(column)
    passed = np.array([bool(test(cell)) for cell in cells])
    return np.asarray(passed[codes] if passed[:-1].any() else (codes < 0) & passed[-1])


def parse_labels(column: pd.Series) -> pd.Series:
    """Return a column as sorted categories of text, in which only an empty cell is missing."""
    codes, distinct = factorize(column)
    labels = [as_label(value) for value in distinct.tolist()]
    ranks = {label: rank for rank, label in enumerate(sorted(set(labels) - {""}))}
    codes = recoded(codes, [ranks.get(label, -1) for label in labels], len(ranks))
    values = pd.Categorical.from_codes(codes, pd.Index(list(ranks), dtype=str), validate=False)
    return pd.Series(values, index=column.index)


def as_text(labels: pd.Series) -> pd.Series:
    """Expand categories of text to pandas' ordinary text type."""
    categories = labels.cat.categories
    text = categories.array.take(labels.cat.codes.to_numpy(), allow_fill=True)
    return pd.Series(text, index=labels.index, dtype=categories.dtype)
