import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from endcap.kernels import loader
from endcap.kernels.text.cells import text_cells


def rows_of(columns):
    cells = [[*distinct.to_pylist(), ""] for _, distinct in columns]
    decoded = (
        [own[code] for code in codes] for (codes, _), own in zip(columns, cells, strict=True)
    )
    return [list(row) for row in zip(*decoded, strict=True)]


@given(
    st.lists(st.lists(st.text("a\0é, ", max_size=11), min_size=3, max_size=3), min_size=1),
    st.sampled_from([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]),
    st.sampled_from(["\n", "\r\n"]),
)
def test_regular_text_comes_back(rows, quoting, ending):
    text = io.StringIO()
    csv.writer(text, quoting=quoting, lineterminator=ending).writerows(rows)
    columns = text_cells(text.getvalue().encode(), ",", len(rows), np.array([True, False, True]))
    assert rows_of(columns) == rows
    assert len(columns[0][1]) == len({row[0] for row in rows} - {""})


@settings(max_examples=500)
@given(st.text('aa,,"\r\n', max_size=9), st.integers(1, 2))
def test_any_text_is_declined_or_split_as_the_csv_module_does(text, rows):
    if (columns := text_cells(text.encode(), ",", rows, np.ones(2, bool))) is not None:
        assert rows_of(columns) == list(csv.reader(io.StringIO(text, newline="")))


def test_many_distinct_cells_short_and_long():
    cells = [str(7**power * number) for power in (0, 12) for number in range(3000)] * 2
    columns = text_cells("\n".join(cells).encode(), ",", len(cells), np.ones(1, bool))
    assert rows_of(columns) == [[cell] for cell in cells]
    assert len(columns[0][1]) == len(set(cells))


def test_impossible_sizes_do_not_crash():
    assert text_cells(b"a,b\n", ",", 2**60, np.ones(2, bool)) is None
    with pytest.raises(ValueError, match="needs rows and columns"):
        loader.native.text_cells(np.zeros(3, np.uint8), ",", 1, np.ones(0, bool))
