"""One small table, written in the ways that people and spreadsheets write it."""

import gzip
import tempfile
from pathlib import Path

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from endcap.data import read_sales
from endcap.errors import DataError, SpecificationError

CLEAN = """\
week,upc,brand,units,price,feature
2024-01-06,007,Nestlé,1200,2.5,0
2024-01-13,007,Nestlé,30,1.75,1
2024-01-06,120,NA,8,1050.25,
"""
EXPECTED = pd.DataFrame(
    {
        "market": "all",
        "product": ["007", "007", "120"],
        "period": pd.to_datetime(["2024-01-06", "2024-01-13", "2024-01-06"]).as_unit("ns"),
        "units": [1200.0, 30.0, 8.0],
        "price": [2.5, 1.75, 1050.25],
        "revenue": [3000.0, 52.5, 8402.0],
        "feature": [0.0, 1.0, None],
        "brand": ["Nestlé", "Nestlé", "NA"],
    }
)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def with_dates(first, second):
    return CLEAN.replace("2024-01-06", first).replace("2024-01-13", second)


SAME_TABLE = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "padding": CLEAN.replace(",", ", ").replace("NA", '"NA"'),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "short row": CLEAN.replace("25,\n", "25\n"),
    "decimal commas": EUROPEAN,
    "european thousands": EUROPEAN.replace("1200", "1.200").replace("1050,25", "1.050,25 €"),
    "spaces in numbers": EUROPEAN.replace("1200", "1\xa0200"),
    "dollars": CLEAN.replace("1200", '"1,200"').replace("1050.25", '"$1,050.25"'),
    "flags": CLEAN.replace(",0\n", ",No\n").replace(",1\n", ",Y\n").replace(",\n", ",n/a\n"),
    "percentages": CLEAN.replace(",0\n", ",0%\n").replace(",1\n", ",100 %\n"),
    "headers": CLEAN.replace("week,upc,brand,units", "Week End Date, UPC ,BRAND,Unit-Sales"),
    "currency in a header": CLEAN.replace("price", "Price ($)"),
    "titles": "Weekly sales, by product\n\nsep=,\n" + CLEAN,
    "totals": CLEAN + "\n,,,,,\nGrand Total,,,1238,,\nSource: simulated\n",
    "repeated header": CLEAN + CLEAN.splitlines()[0],
    "protected code": CLEAN.replace("007", '="007"'),
    "day first": with_dates("06/01/2024", "13/01/2024"),
    "month first": with_dates("1/6/24", "1/13/24 12:00 AM"),
    "month names": with_dates("06-Jan-24", '"Saturday, January 13th, 2024"'),
    "compact dates": with_dates("20240106", "20240113"),
    "zero padding": CLEAN + "\0" * 300,
    "end-of-file mark": CLEAN + "\x1a",
    "full-width digits": CLEAN.replace("1.75", "１．７５")
    .replace("120,", "１２０,")
    .replace("13", "１３"),
    "grouped dates": with_dates('"20,240,106"', "20 240 113"),
    "serial weeks": with_dates("45297", "45304"),
    "serial dates": with_dates("45297", "45304").replace("week", "date"),
}


@pytest.mark.parametrize("form", SAME_TABLE)
def test_the_same_table(read, form):
    assert_frame_equal(read(SAME_TABLE[form]).frame, EXPECTED)


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas, pa.Table.from_pandas])
def test_tables_in_memory(convert):
    assert_frame_equal(read_sales(convert(EXPECTED)).frame, EXPECTED)


def test_parquet_whatever_its_name(read):
    assert_frame_equal(read(EXPECTED.to_parquet()).frame, EXPECTED)


def test_notes_count_lines_as_an_editor_does(read):
    assert read(CLEAN).notes == []
    assert read("Title\n" + CLEAN + "\n2024-01-13,120,NA,-2,3,0\n").notes == [
        "Skipped 1 line above the header of sales.csv.",
        "Left out 1 row with nothing in any cell (line 6 of sales.csv).",
        "Treated negative units as missing in 1 row (line 7 of sales.csv).",
    ]


def test_dates_that_read_both_ways(read):
    content = with_dates("01/02/2024", "01/03/2024")
    with pytest.raises(DataError, match=r"'week', such as '01/02/2024'.*dayfirst=True"):
        read(content)
    assert read(content, dayfirst=True).frame["period"][1] == pd.Timestamp("2024-03-01")
    assert read(content, dayfirst=False).frame["period"][1] == pd.Timestamp("2024-01-03")


@pytest.mark.parametrize(("cell", "point", "comma"), [("1.250", 1.25, 1250), ("1,250", 1250, 1.25)])
def test_numbers_that_read_both_ways(read, cell, point, comma):
    content = f"week;product;units;price\n1;a;3;{cell}\n"
    with pytest.raises(
        DataError, match=r"'price' has numbers that read two ways in line 2.*decimal="
    ):
        read(content)
    assert read(content, decimal=".").frame["price"][0] == point
    assert read(content, decimal=",").frame["price"][0] == comma


def test_code_pages(read):
    assert "read as Windows-1252, which gives 'Nestlé'" in read(CLEAN.encode("cp1252")).notes[0]
    cyrillic = CLEAN.replace("Nestlé", "Чай").encode("cp1251")
    with pytest.raises(DataError, match=r"Line 2 .* not UTF-8.*encoding="):
        read(cyrillic)
    assert read(cyrillic, encoding="cp1251").frame["brand"][0] == "Чай"
    with pytest.raises(SpecificationError, match="not 'klingon'"):
        read(CLEAN, encoding="klingon")


@pytest.mark.parametrize(
    ("page", "first", "second"),
    [
        ("cp1250", "Żywiec Zdrój", "Łaciate masło"),
        ("cp1250", "Tvarůžky olomoucké", "Čerstvé mléko"),
        ("cp1250", "Győri édes", "Túró Rudi"),
        ("cp1254", "Pınar Süt", "Doğuş Çay"),
        ("cp1257", "Rokiškio sūris", "Žemaitijos varškė"),
        ("cp1251", "Простоквашино", "Домик в деревне"),
        ("cp1253", "Παπαδοπούλου", "Γάλα φρέσκο"),
        ("cp932", "カルビー", "お茶"),
        ("cp949", "농심 신라면", "오뚜기 진라면"),
        ("gbk", "康师傅", "农夫山泉"),
        ("cp1252", "Crème brûlée", "Müller Süßrahm"),
    ],
)
def test_code_pages_that_the_names_show(read, page, first, second):
    sales = read(CLEAN.replace("Nestlé", first).replace("NA", second).encode(page))
    assert sales.frame["brand"].tolist() == [first, first, second]
    assert f"gives {first!r}" in sales.notes[0]


def test_a_spreadsheets_errors_are_missing_with_a_note(read):
    sales = read(CLEAN.replace("1.75", "#DIV/0!"))
    assert sales.frame["price"].isna().tolist() == [False, True, False]
    assert sales.notes[0] == "Read #DIV/0! in 'price' as missing in 1 row (line 3 of sales.csv)."


def test_other_columns_are_numbers_only_if_they_surely_are(read):
    frame = read(
        "week,sku,units,price,visits,rain,holiday,zip,zone\n1,a,1,2,7,0.5,no,02134,NA\n"
        "2,a,1,2,9,,yes,10001,NA\n"
    ).frame
    expected = {
        "visits": [7, 9],
        "rain": [0.5, None],
        "holiday": [0, 1],
        "zip": ["02134", "10001"],
        "zone": ["NA", "NA"],
    }
    assert_frame_equal(frame[list(expected)], pd.DataFrame(expected))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (CLEAN.splitlines()[0], "only a header"),
        (b"PK\x03\x04\x14\x00\x00\x00\x08\x00", "incomplete zip"),
        (CLEAN.replace("NA", "N\0A"), "not plain text"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:40], "incomplete gzip"),
        (b"PAR1 and no more", "damaged Parquet"),
        (CLEAN.encode().replace(b"NA", b"N\xe9"), "Line 4 of sales.csv is not UTF-8"),
        (CLEAN[:-5], "cut short in line 4"),
        (CLEAN.replace("2.5", "2,5"), "Line 2 of sales.csv has 7 cells"),
        (CLEAN.replace(",0\n", ',"0\n'), "quote opens in line 2"),
        (CLEAN.replace("1.75", "#####"), "'price' .* line 3 of sales.csv: '#####'"),
        (CLEAN.replace("1.75", '"1,75"'), "'price' .* line 3 of sales.csv: '1,75'"),
        (CLEAN.replace("1.75", "5%"), "'price' has values that are not numbers"),
        (CLEAN.replace("120,", "1.11101E+11,"), "'upc' has codes that were rounded"),
        (CLEAN.replace("01-13", "02-30"), "'2024-02-30'.* line 3 of sales.csv"),
        (with_dates("2024-01", "2024-02"), "'2024-01', which could be a week or a month"),
        (CLEAN.replace("brand", "price"), "two columns named 'price'"),
    ],
)
def test_broken_files_are_refused(read, content, message):
    with pytest.raises(DataError, match=message):
        read(content)


def test_sources_that_are_not_tables(tmp_path):
    with pytest.raises(DataError, match=r"Cannot open .*absent\.csv"):
        read_sales(tmp_path / "absent.csv")
    with pytest.raises(DataError, match="from a list"):
        read_sales([1, 2])


@given(
    rows=st.dictionaries(
        st.tuples(st.sampled_from(["01", "1a", "NA", 'é, "x"; y', "a\nb"]), st.integers(1, 60)),
        st.tuples(st.integers(0, 10**6), st.integers(1, 10**6)),
        min_size=1,
    ),
    marks=st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("\t", ",")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_write_then_read(rows, marks, encoding):
    frame = pd.DataFrame(
        [(*key, float(units), cents / 100) for key, (units, cents) in sorted(rows.items())],
        columns=["product", "period", "units", "price"],
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sales.csv")
        frame.to_csv(path, index=False, sep=marks[0], decimal=marks[1], encoding=encoding)
        assert_frame_equal(read_sales(path).frame[frame.columns], frame, check_exact=True)
