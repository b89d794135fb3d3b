import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import endcap as ec

HEADER = "household,trip,week,product,quantity\n"


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "trips.csv").write_text(text)
        return ec.read_trips(tmp_path / "trips.csv", **options)

    return read


def test_usual_headers_need_no_mapping_and_codes_stay_text(read):
    trips = read(
        "Card ID;Basket;Date;Store;UPC;Qty\n007;2;13.01.2024;01;;\n007;1;6.1.2024;01;042;1,5\n"
    )
    assert trips.frame.columns.tolist() == [
        "household",
        "trip",
        "period",
        "market",
        "product",
        "quantity",
    ]
    assert trips.frame.iloc[0].tolist() == [
        "007",
        "1",
        pd.Timestamp("2024-01-06"),
        "01",
        "042",
        1.5,
    ]
    assert trips.frame["product"].isna().tolist() == [False, True]
    assert trips.frame["quantity"][1] == 0
    assert trips.notes == []
    assert ec.read_trips(trips) is trips


def test_a_frame_with_float_codes_reads_as_its_file_and_is_unchanged(read, tmp_path):
    expected = read(HEADER + "1,1,1,12,2\n1,2,1,,\n2,3,2,7,1\n").frame
    table = pd.read_csv(tmp_path / "trips.csv").rename(columns={"household": "who"})
    before = table.copy()
    pd.testing.assert_frame_equal(
        ec.read_trips(table, columns={"household": "who"}).frame, expected
    )
    pd.testing.assert_frame_equal(table, before)


@pytest.mark.parametrize(
    ("rows", "note", "quantities"),
    [
        ("1,1,1,a,2\n1,1,1,a,1", "Added up", [3]),
        ("1,1,1,a,2\n1,1,1,,", "trips that have another row", [2]),
        ("1,1,1,a,-1", "zero or negative quantity", [0]),
        ("1,1,1,a,\n1,2,1,a,2", "missing quantity as one", [1, 2]),
        ("1,1,1,NA,NA", "such as NA", [0]),
        ("1,1,1,,3", "quantity with no product", [0]),
        (",1,1,a,1\n1,2,1,a,2", "1 row with no household (line 2", [2]),
        ("1,1,,a,1\n1,2,1,a,2", "no period", [2]),
        ("1,1,1,a,1\n1,1,2,a,2", "share a code", [1, 2]),
    ],
)
def test_every_change_has_a_note(read, rows, note, quantities):
    trips = read(HEADER + rows + "\n")
    assert trips.frame["quantity"].tolist() == quantities
    assert [note in text for text in trips.notes] == [True]


def test_trips_and_quantities_are_optional(read):
    trips = read("household,week,product\n1,1,a\n1,1,\n1,1,a\n")
    assert trips.frame["quantity"].tolist() == [1, 0, 1]
    assert "each row as a trip" in trips.notes[0]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("trip,week,product\n1,1,a\n", {}, "no household column"),
        ("hh,panid,week,product\n1,1,1,a\n", {}, "could each be the household"),
        (HEADER + "1,3.1E+10,1,a,1\n", {}, "rounded as numbers"),
        (HEADER + "1,1,1,a,few\n", {}, "'quantity' has values that are not numbers in line 2"),
        (HEADER + ",1,1,a,1\n", {}, "no trips to read"),
        (HEADER + "1,1,1,a,1\n", {"columns": {"units": "quantity"}}, "unknown name"),
        (HEADER + "1,1,1,a,1\n", {"columns": {"market": "shop"}}, "no such column"),
    ],
)
def test_bad_tables_are_refused(read, text, options, message):
    with pytest.raises((ec.DataError, ec.SpecificationError), match=message):
        read(text, **options)


def test_households_can_be_selected(read):
    trips = read(HEADER + "1,1,1,a,1\n2,2,1,,\n3,3,1,,\n")
    assert trips.select(household=[3, "1"]).households == ["1", "3"]
    with pytest.raises(ec.DataError, match="no household '9'"):
        trips.select(household=9)


ROW = st.tuples(
    st.integers(1, 3), st.integers(1, 3), st.sampled_from(["a", "b", None]), st.integers(1, 4)
)


@settings(max_examples=6)
@given(st.lists(ROW, min_size=1, max_size=12))
def test_no_trip_or_unit_is_lost_in_any_order(rows):
    table = pd.DataFrame(rows, columns=["household", "trip", "product", "quantity"]).assign(week=1)
    frame = ec.read_trips(table).frame
    assert frame["quantity"].sum() == table.dropna()["quantity"].sum()
    assert (
        frame.groupby(["household", "trip"]).ngroups == table.groupby(["household", "trip"]).ngroups
    )
    pd.testing.assert_frame_equal(ec.read_trips(table[::-1]).frame, frame)
    pd.testing.assert_frame_equal(ec.read_trips(frame).frame, frame)
