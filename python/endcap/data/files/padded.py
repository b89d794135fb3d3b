"""Split text whose columns are set out with spaces."""

import re
from itertools import pairwise
from typing import Any

import numpy as np

from endcap.data.files.header_row import PADDING, Header
from endcap.errors import DataError


def split_padded(block: bytes, header: Header, line: int, origin: str, notes: list[str]) -> Any:
    """Return an Arrow table of text for the lines of a block, the first of which is `line`."""
    import pyarrow
    import pyarrow.compute as compute

    width, lines = len(header.cells), block.replace(b"\r\r\n", b"\n").splitlines()
    trimmed = compute.ascii_trim_whitespace(pyarrow.array(lines, pyarrow.string()))
    if header.delimiter == " ":
        words = compute.ascii_split_whitespace(trimmed)
    else:
        words = compute.split_pattern_regex(trimmed, PADDING[header.delimiter])
    counts = compute.list_value_length(words).to_numpy()
    blank = compute.binary_length(trimmed).to_numpy() == 0
    odd = (counts != width) & ~blank
    if odd[-1] and counts[-1] < width and not odd[:-1].any() and not block.endswith((b"\n", b"\r")):
        notes.append(f"Left out line {line + len(lines) - 1} of {origin}, which is cut short.")
        odd, blank = odd[:-1], blank[:-1]

    if not odd.any():
        cells, starts = words.flatten(), words.offsets.to_numpy()[: len(blank)]
        columns = [cells.take(pyarrow.array(starts + i, mask=blank)) for i in range(width)]
    else:
        text = [row.decode() for row in lines]
        if (edges := _column_edges(text, header)) is None:
            first = int(odd.argmax())
            raise DataError(
                f"Line {line + first} of {origin} has {counts[first]} cells, but the header has "
                f"{width}, and the columns do not line up. Correct it, or save the file as CSV."
            )
        columns = [
            pyarrow.array([row[start:end].strip() or None for row in text], pyarrow.string())
            for start, end in pairwise([0, *edges, None])
        ]
    return pyarrow.table({str(i): cells for i, cells in enumerate(columns)})


def _column_edges(lines: list[str], header: Header) -> list[int] | None:
    """Find, between each two headers, the one widest gutter that no line writes in."""
    reach = len(header.text)
    letters = np.array(lines, dtype=f"U{reach}").view(np.uint32).reshape(len(lines), reach)
    gutters = "".join(np.where((letters <= ord(" ")).all(axis=0), " ", "x"))
    edges, end = [], header.text.find(header.cells[0]) + len(header.cells[0])
    for cell in header.cells[1:]:
        start = header.text.find(cell, end)
        runs = sorted(re.finditer(" +", gutters[end:start]), key=lambda run: -len(run[0]))
        if not runs or (runs[1:] and len(runs[0][0]) == len(runs[1][0])):
            return None
        edges.append(end + runs[0].start())
        end = start + len(cell)
    return edges
