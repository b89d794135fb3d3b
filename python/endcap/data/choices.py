"""Match the products, markets and categories that a user asks for to a table's own labels."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from endcap.data.parse.labels import as_label
from endcap.errors import DataError, listing

Selection = str | int | Iterable[str | int] | None


def labels_of(frame: pd.DataFrame, name: str) -> list[str]:
    """Return a column's distinct labels, sorted; none if there is no such column."""
    return sorted(frame[name].dropna().unique()) if name in frame else []


def selected_rows(frame: pd.DataFrame, options: Mapping[str, Selection]) -> NDArray[np.bool_]:
    """Mark the rows that match every option that is given, of which there must be some."""
    keep = np.ones(len(frame), dtype=bool)
    given = {name: values for name, values in options.items() if values is not None}
    for name, values in given.items():
        if name not in frame:
            raise DataError(
                f"The sales have no {name} column. Name it with columns={{{name!r}: ...}}, "
                "or join it on with products=."
            )
        known = labels_of(frame, name)
        wanted = (
            values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
        )
        keep &= frame[name].isin([match_label(name, value, known) for value in wanted]).to_numpy()
    if not keep.any():
        asked = " and ".join(f"{name}={values!r}" for name, values in given.items())
        raise DataError(f"No row has {asked}. Widen the selection.")
    return keep


def match_label(name: str, value: object, known: list[str]) -> str:
    """Return the known label that a user's value stands for, or name the near ones."""
    label = as_label(value)
    if label in known:
        return label
    # A number cannot carry the leading zeros of its code.
    padded = [code for code in known if code.isdigit() and code.lstrip("0") == label.lstrip("0")]
    if len(padded) == 1 and not isinstance(value, str):
        return padded[0]
    folded = {candidate.casefold(): candidate for candidate in known}
    near = get_close_matches(label.casefold(), folded)
    near += [candidate for candidate in folded if label.casefold() in candidate]
    matches = dict.fromkeys(padded + [folded[candidate] for candidate in near])
    hint = "Near matches" if matches else "The panel has"
    raise DataError(
        f"There is no {name} {label!r}. {hint}: {listing(map(repr, matches or known))}."
    )
