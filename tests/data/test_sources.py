"""Sets of files, workbooks, padded text, filters, and files read in many pieces."""

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from endcap.data import read_sales
from endcap.errors import DataError
from tests.support.vendors import FORMS, write_workbook, write_zip

HEADER = "week,upc,units,price\n"


def test_a_pattern_stacks_files_and_names_their_lines(tmp_path):
    (tmp_path / "s1.csv").write_text(HEADER + "1,a,1,2\n2,a,1,2\n")
    (tmp_path / "s2.csv").write_text("UPC;Week;Price;Units\na;3;2;1\na;4;2;-1\n")
    (tmp_path / "items.csv").write_text("upc,brand\na,Acme\n")
    assert read_sales(tmp_path / "s*.csv").notes == [
        "Stacked 2 tables: s1.csv, s2.csv.",
        "Treated negative units as missing in 1 row (line 3 of s2.csv).",
    ]
    assert any(note.startswith("Joined items.csv") for note in read_sales(tmp_path).notes)
    (tmp_path / "s3.csv").write_text("5,a,1,2\n6,a,1,2\n")
    with pytest.raises(DataError, match=r"s1\.csv and s3\.csv differ in the columns"):
        read_sales(tmp_path)
    with pytest.raises(DataError, match="no data files"):
        read_sales(tmp_path / "*.parquet")


def test_a_path_leads_into_an_archive(tmp_path):
    members = {"sales.csv": HEADER + "1,a,1,2\n", "items.csv": "upc,brand\na,Acme\n"}
    path = write_zip(tmp_path / "data.zip", members | {"__MACOSX/._sales.csv": "\0"})
    assert read_sales(path, products=path / "items.csv").frame["brand"].tolist() == ["Acme"]
    with pytest.raises(DataError, match=r"no file 'x\.csv' in data\.zip, which has 'items"):
        read_sales(path / "x.csv")


def test_partitions_come_back_as_columns(table, tmp_path):
    table.to_parquet(tmp_path, partition_cols=["upc"])
    assert_frame_equal(read_sales(tmp_path).frame, read_sales(table).frame)


def test_two_sheets_of_sales_need_a_choice(table, tmp_path):
    sheets = {"About": [["Made on Monday"]], "North": table, "South": table.assign(store=8)}
    path = write_workbook(tmp_path / "book.xlsx", sheets)
    with pytest.raises(DataError, match=r"'North' and 'South' .* sheet='North'"):
        read_sales(path)
    assert read_sales(path, sheet="south").markets == ["8"]
    assert read_sales(path, sheet="*").markets == ["7", "8"]


def test_a_sheets_numbers_are_not_reread_by_its_texts_decimal_mark(table, tmp_path):
    path = write_workbook(tmp_path / "a.xlsx", {"S": table.assign(price=[1.234, "2,5", "n/a", 3])})
    assert read_sales(path).frame["price"].fillna(0).tolist() == [1.234, 2.5, 0, 3]


def test_formulas_and_code_are_never_evaluated(read, tmp_path):
    code = "__import__('os').abort()"
    frame = read(f"week,upc,units,price,{code}\n1,=1+1,1,2,@SUM(A1)\n").frame
    assert frame.loc[0, ["product", code]].tolist() == ["=1+1", "@SUM(A1)"]
    with pytest.raises(DataError, match=r"not numbers.*'=1\+1'"):
        read(HEADER + "1,a,=1+1,2\n")
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER.strip().split(","))
        sheet.write_row(1, 0, [1, "a", 3])
        sheet.write_formula(1, 3, "=1+1", value=7)
    assert read_sales(tmp_path / "a.xlsx").frame["price"].tolist() == [7]


def test_padded_text_with_spaces_in_names_and_empty_cells(read):
    text = (
        "Week End Date  Product       Units  Unit Price  Display\n"
        "-------------  -----------  ------  ----------  -------\n"
        "2024-01-06     GREEN TEA        12        2.49\n"
        "2024-01-13     GREEN TEA         0              yes\n"
    )
    frame = read(text).frame[["product", "units", "price", "display"]].fillna(-1)
    assert frame.to_numpy().tolist() == [["GREEN TEA", 12, 2.49, -1], ["GREEN TEA", 0, -1, 1]]
    with pytest.raises(DataError, match=r"Line 3 .* has 5 cells, but the header has 4"):
        read("week upc units price\n1 a 2 3\n2 a b 2 3\n")


def test_codes_that_a_small_float_has_rounded(table):
    with pytest.raises(DataError, match="codes that were rounded"):
        read_sales(table.assign(upc=np.float32([1111009477] * 2 + [3] * 2)))


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr("endcap.data.files.encoding._FIRST_BYTES", 200)
    monkeypatch.setattr("endcap.data.files.encoding._BLOCK_BYTES", 97)
    monkeypatch.setattr("endcap.data.files.columnar._PIECE_CELLS", 70)
    monkeypatch.setattr("endcap.data.files.delimited._FEWEST_TO_JUDGE", 1)
    monkeypatch.setattr("endcap.data.parse.plain_numbers._FEWEST_ROWS", 1)


@pytest.fixture
def stores():
    keys = pd.MultiIndex.from_product([["1", "2"], ["007", "08", "8"], range(1, 9)])
    frame = keys.to_frame(index=False, name=["store", "upc", "week"])
    category = frame["upc"].map({"007": "TÉ", "08": "JAM", "8": "TÉ"})
    return frame.assign(units=range(48), price=2.25, category=category, zip="0123", rain=0.5)


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("form", FORMS)
def test_filtering_while_reading_is_selecting_afterwards(stores, form, tmp_path):
    FORMS[form](stores, tmp_path / "sales")
    for wanted in ({}, {"category": "JAM"}, {"market": 2, "product": [7, "8"]}):
        found = read_sales(tmp_path / "sales", **wanted)
        assert_frame_equal(found.frame, read_sales(stores).select(**wanted).frame)
    assert "Left out 32 rows without market 2 and one of the 2 product values." in found.notes


def test_a_category_can_come_from_the_lookup(stores):
    items = stores[["upc", "category"]].drop_duplicates()
    # The other category is never looked at, so its fault is not met.
    sales = stores.drop(columns="category").assign(price=np.where(stores["upc"] == "007", "?", "2"))
    assert read_sales(sales, products=items, category="JAM").products == ["08"]
    with pytest.raises(DataError, match=r"no category 'jam'\. Near matches: 'JAM'"):
        read_sales(sales, products=items, category="jam")
    with pytest.raises(DataError, match="No row has category 'JAM' and product '007'"):
        read_sales(stores, category="JAM", product="007")
    with pytest.raises(DataError, match="no category column"):
        read_sales(stores.drop(columns="category"), category="JAM")


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_late_lines_keep_their_numbers(read, ending):
    rows = HEADER + "".join(f"{week},a,1,2.5\n" for week in range(1, 60))
    with pytest.raises(DataError, match="not numbers in line 61 of"):
        read((rows + "60,a,x,2\n").replace("\n", ending))


@pytest.mark.usefixtures("small_blocks")
def test_an_encoding_cannot_change_part_way(read):
    rows = HEADER + "0,é,1,2\n" + "".join(f"{week},a,1,2\n" for week in range(1, 60))
    with pytest.raises(DataError, match=r"Line 62 .* not in the encoding of those before"):
        read(rows.encode() + "60,é,1,2\n".encode("cp1252"))


@given(
    st.lists(
        st.text('ab,"\n é', min_size=1, max_size=6).map("x{}y".format), min_size=1, max_size=25
    ),
    st.integers(5, 60),
    st.sampled_from(["utf-8", "utf-16"]),
)
def test_blocks_may_end_anywhere(tmp_path_factory, names, size, encoding):
    frame = pd.DataFrame(
        {"period": range(len(names)), "units": 1.0, "price": 2.5, "product": names}
    )
    frame["product"] = frame["product"].mask(frame["product"].str.count(",") > 2, "z")
    path = tmp_path_factory.mktemp("blocks") / "sales.csv"
    frame.to_csv(path, index=False, encoding=encoding)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("endcap.data.files.encoding._FIRST_BYTES", 80)
        patch.setattr("endcap.data.files.encoding._BLOCK_BYTES", size)
        found = read_sales(path).frame.sort_values("period", ignore_index=True)
    assert_frame_equal(found[frame.columns], frame)


def test_a_large_file_takes_the_quick_paths_to_the_same_panel(tmp_path):
    random, size = np.random.default_rng(0), 60_000
    keys = {"week": np.arange(size) // 600, "upc": [f"{i % 600:04}" for i in range(size)]}
    frame = pd.DataFrame(keys).assign(
        units=random.poisson(9, size), price=random.uniform(1, 5, size)
    )
    frame = frame.assign(visits=random.poisson(5, size), zip="01234")
    frame.loc[[5, size - 5], "price"] = np.nan
    frame.to_csv(tmp_path / "sales.csv", index=False)
    expected = read_sales(frame).frame
    assert_frame_equal(read_sales(tmp_path / "sales.csv").frame, expected, check_exact=True)
    assert expected["units"].tolist() == frame.sort_values(["upc", "week"])["units"].tolist()


def test_a_point_that_groups_thousands_is_not_taken_by_the_quick_path(read):
    rows = "".join(f"{week};a;1.200;2,5\n" for week in range(1, 1500))
    assert set(read(HEADER.replace(",", ";") + rows).frame["units"]) == {1200}
