"""Find what a table calls its products, besides their codes."""

import numpy as np
import pandas as pd

from endcap.data.parse.column_names import NAMES
from endcap.data.parse.header_words import senses, words
from endcap.data.parse.labels import as_label

# The senses of a header of names, the surest first.
_HEADERS = ({"product", "name"}, {"name"}, {"product"})
_MOST_VARYING = 0.5


def product_names(frame: pd.DataFrame, header: str | None = None) -> dict[str, str]:
    """Return each product's commonest name, with its size if another product has the same name.

    The names are in the column `header`, or else in the first that is headed and filled like names.
    """
    for column in [header] if header else _candidates(frame):
        rows, lengths = _runs(frame, column)
        counts = lengths.groupby([rows["product"], rows[column]], observed=True).sum()
        pairs = counts.sort_values(ascending=False, kind="stable").index
        names = {code: name for code, cell in pairs[::-1] if (name := _tidy(cell))}
        if header or _are_names(names, counts):
            return _with_sizes(dict(sorted(names.items())), rows)
    return {}


def _candidates(frame: pd.DataFrame) -> list[str]:
    texts = [c for c in frame.columns if c not in NAMES and frame[c].dtype.kind == "O"]
    found = [column for wanted in _HEADERS for column in texts if senses(column) == wanted]
    return [column for column in found if not {"upc", "ean", "gtin", "sku"} >= set(words(column))]


def _runs(frame: pd.DataFrame, column: str) -> tuple[pd.DataFrame, pd.Series]:
    """Return the first row and the length of each run of one product and name, to spare hashing."""
    changes = np.arange(len(frame)) == 0
    for name in ("product", column):
        cells = frame[name].array
        changes[1:] |= pd.Series(cells[1:] != cells[:-1]).to_numpy(bool, na_value=True)
    starts = np.flatnonzero(changes)
    rows = frame[frame.columns.intersection(["product", column, "size"])].take(starts)
    return rows, pd.Series(np.diff(starts, append=len(frame)), rows.index)


def _are_names(names: dict[str, str], counts: pd.Series) -> bool:
    """Tell whether the cells are words that go with the product, rather than with the row."""
    usual = counts.groupby(level=0, observed=True).max().sum() > _MOST_VARYING * counts.sum()
    worded = any(name != code and any(map(str.isalpha, name)) for code, name in names.items())
    return bool(usual and worded and (len(names) == 1 or len(set(names.values())) > 1))


def _with_sizes(names: dict[str, str], frame: pd.DataFrame) -> dict[str, str]:
    repeated = pd.Series(names, dtype=object).duplicated(keep=False)
    if "size" not in frame or not repeated.any():
        return names
    sizes = frame.groupby("product", observed=True)["size"].first().dropna()
    for code in sizes.index.intersection(repeated.index[repeated]):
        if (size := _tidy(sizes[code])) not in names[code]:
            names[code] = f"{names[code]} {size}"
    return names


def _tidy(cell: object) -> str:
    return " ".join(as_label(cell).split())
