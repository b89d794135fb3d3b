"""Read codes and names as text."""

import re
import unicodedata

import numpy as np
import pandas as pd

_SPREADSHEET_TEXT = re.compile(r'="(.*)"|\'(\d+)|(\d+)\.0')


def as_label(value: object) -> str:
    """Write one code or name as text: 12, 12.0 and ``" 12 "`` are all ``"12"``."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    text = unicodedata.normalize("NFC", str(value)).replace("\xa0", " ").strip()
    match = _SPREADSHEET_TEXT.fullmatch(text)
    return match[match.lastindex or 0] if match else text


def parse_labels(column: pd.Series) -> pd.Categorical:
    """Return a column as sorted categories of text, in which only an empty cell is missing."""
    codes, distinct = pd.factorize(column)
    labels = [as_label(value) for value in distinct.tolist()]
    categories = pd.Index(sorted(set(labels) - {""}), dtype=str)
    recoded = np.append(categories.get_indexer(pd.Index(labels, dtype=str)), -1)
    return pd.Categorical.from_codes(recoded[codes], categories=categories)


def as_text(column: pd.Series) -> pd.Series:
    """Expand categories of text to pandas' ordinary text type."""
    return column.astype(column.cat.categories.dtype)
