"""Make one label of several columns."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from endcap.data.parse.labels import parse_labels


def joined_labels(columns: list[pd.Series], join: Callable[[list[str]], str]) -> pd.Series:
    """Join the cells a distinct combination at a time; a row with an empty one has no label."""
    parts = [parse_labels(column).cat for column in columns]
    codes = np.zeros(len(columns[0]), dtype=np.int64)
    for part in parts:
        codes = pd.factorize(codes * (len(part.categories) + 1) + part.codes.to_numpy() + 1)[0]
    first = np.unique(codes, return_index=True)[1]
    cells = [np.array([*part.categories, ""])[part.codes.to_numpy()[first]] for part in parts]
    labels = pd.Series([join(list(row)) if all(row) else "" for row in zip(*cells, strict=True)])
    return parse_labels(labels).take(codes).set_axis(columns[0].index)
