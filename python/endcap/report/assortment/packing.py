"""Packs tables for the page. `unpack` in tables.js reverses it."""

import base64
import zlib
from typing import Any

import numpy as np
import pandas as pd

EXACT, ROUGH = 24, 12  # significant bits: all of a float32's, or enough to show three digits


def packed(values: np.ndarray, bits: int = EXACT) -> dict[str, Any]:
    """Round numbers to some significant bits, and compress them.

    The first bytes of all the numbers come first, then the second bytes, and so on. Neighbours are
    then alike, and the rounded ends are runs of zeros.
    """
    with np.errstate(over="ignore"):
        floats = np.ascontiguousarray(values, "<f4").ravel()
    words, spare = np.where(np.isnan(floats), np.float32(np.nan), floats).view("<u4"), EXACT - bits
    words = ((words + ((1 << spare) >> 1)) >> spare << spare).astype("<u4")
    planes = words.view(np.uint8).reshape(-1, 4).T.tobytes()
    packer = zlib.compressobj(strategy=zlib.Z_RLE)
    return {"packed": base64.b64encode(packer.compress(planes) + packer.flush()).decode()}


def packed_table(table: pd.DataFrame, bits: int = EXACT) -> dict[str, Any]:
    """Pack each column: numbers as they are, and text as codes for its distinct values."""
    found = {}
    for name, column in table.items():
        if column.dtype.kind in "biuf":
            values = column.to_numpy(float, na_value=np.nan)
            found[str(name)] = packed(values, bits if column.dtype.kind == "f" else EXACT)
        else:
            codes, labels = pd.factorize(column)
            found[str(name)] = packed(codes) | {"labels": pd.Index(labels).astype(str).tolist()}
    return found
