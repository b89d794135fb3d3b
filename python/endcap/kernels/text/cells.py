"""Entry point of the kernel that splits regular text. Arrow's parser stands as its twin."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from endcap._arrays import Flags
from endcap.kernels import loader


def text_cells(
    text: bytes, delimiter: str, rows: int, merged: Flags
) -> list[tuple[NDArray[np.int32], Any]] | None:
    """Return each column's codes and its cells as an Arrow array, or None if the text is irregular.

    Regular text is UTF-8 with `rows` whole lines, in which quotes only wrap cells. An empty cell
    has the code -1. Equal cells share a code in the columns that are `merged`.
    """
    import pyarrow

    codes, counts, offsets, letters = loader.native.text_cells(
        np.frombuffer(text, np.uint8), delimiter, rows, merged
    )
    if not counts.size:
        return None
    buffers = map(pyarrow.py_buffer, (offsets, letters))
    cells = pyarrow.LargeStringArray.from_buffers(len(offsets) - 1, *buffers)
    return [
        (own, cells[end - count : end])
        for own, count, end in zip(codes, counts, counts.cumsum(), strict=True)
    ]
