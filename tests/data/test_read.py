import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

from endcap.data import read_plan, read_sales
from endcap.errors import DataError, SpecificationError


def test_the_callers_frame_is_neither_changed_nor_shared(table):
    table = table.assign(price=[2.0, 0.0, 3.0, 2.5], rain=1.0)
    before = table.copy()
    frame = read_sales(table).frame
    frame.loc[0, ["price", "rain"]] = 99.0
    assert_frame_equal(table, before)


@given(st.permutations(range(12)))
def test_row_order_never_matters(order):
    keys = pd.MultiIndex.from_product([["a", "b"], ["x", "y"], [1, 2, 4]])
    frame = keys.to_frame(index=False, name=["market", "product", "period"])
    frame = frame.assign(units=np.arange(12.0), price=2.0, revenue=2 * np.arange(12.0))
    assert_frame_equal(read_sales(frame.iloc[list(order)]).frame, frame)


def test_keys_in_the_index(table):
    assert_frame_equal(read_sales(table.set_index(["upc", "week"])).frame, read_sales(table).frame)


def test_a_panel_passes_through(table):
    sales = read_sales(table.assign(deal=1))
    assert read_sales(sales) is sales
    assert read_sales(sales, columns={"display": "deal"}).frame["display"].tolist() == [1.0] * 4


def test_a_mapping_displaces_the_usual_column(table):
    sales = read_sales(table.assign(Net=1.0), columns={"price": "net"})
    assert sales.frame["price"].tolist() == [1.0] * 4
    assert sales.frame["price_original"].tolist() == [2.0, 1.5, 3.0, 2.5]
    assert "kept as 'price_original'" in sales.notes[0]


def test_bad_mappings(table):
    with pytest.raises(SpecificationError, match="unknown name 'deal'"):
        read_sales(table, columns={"deal": "display"})
    with pytest.raises(DataError, match="maps 'display' to 'deal', but there is no such"):
        read_sales(table, columns={"display": "deal"})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.drop(columns="price"), "no price or revenue column .* has store, upc"),
        (lambda t: t.assign(SKU=1), "'upc', 'SKU' .* could each be the product"),
        (lambda t: t.assign(feature=[0, 45, 0, 1]), "'feature' is outside 0 to 1 in row 1"),
        (lambda t: t.assign(units=[1, 2, np.inf, 4]), "'units' is infinite in row 2"),
        (lambda t: t.assign(week=[1, 2, 1, 1]), "product 340, period 1, in rows 2, 3"),
        (lambda t: t.assign(upc=[1, 1, 2.0**60, None]), "'upc' has codes that were rounded"),
        (lambda t: t.iloc[:0], "no rows to read"),
    ],
)
def test_tables_that_are_refused(table, change, message):
    with pytest.raises(DataError, match=message):
        read_sales(change(table))


def test_unusable_values_become_missing_with_a_note(table):
    sales = read_sales(table.assign(units=[0, -1, None, 4], price=[None, 2, 3, 0], display=None))
    assert_array_equal(sales.frame["units"], [0, np.nan, np.nan, 4])
    assert_array_equal(sales.frame["price"], [np.nan, 2, 3, np.nan])
    assert_array_equal(sales.frame["revenue"], [0, np.nan, np.nan, np.nan])
    assert sales.frame["display"].isna().all()
    assert sales.notes == [
        "Units are missing in 1 row (row 2 of the sales table).",
        "Treated negative units as missing in 1 row (row 1 of the sales table).",
        "Treated zero or negative price as missing in 1 row (row 3 of the sales table).",
        "The price is missing in 2 rows (rows 0, 3 of the sales table).",
    ]


def test_price_and_revenue_complete_each_other(table):
    sales = read_sales(table.assign(price=[None, 1.5, 3, 2.5], spend=[25, None, 90, 1000]))
    assert sales.frame["price"].tolist() == [2.5, 1.5, 3, 2.5]
    assert sales.frame["revenue"].tolist() == [25, 30, 90, 1000]
    assert [note.split(" in ")[0] for note in sales.notes] == [
        "Revenue is over 25% away from units times price",
        "Recovered a missing price from revenue and units",
        "Recovered missing revenue from units and price",
    ]


def test_copies_and_rows_without_a_key_are_left_out(table):
    sales = read_sales(pd.concat([table, table[:1], table[:1].assign(upc=" ")]))
    assert_frame_equal(sales.frame, read_sales(table).frame)
    assert sales.notes == [
        "Left out 1 row with no product (row 5 of the sales table).",
        "Left out 1 row repeating an earlier row exactly (row 4 of the sales table).",
    ]


@pytest.mark.parametrize(("units", "kept"), [([40, 60], []), ([5, 6], ["Total"])])
def test_total_is_a_product_unless_it_sums_the_others(table, units, kept):
    sales = read_sales(pd.concat([table, table[:2].assign(upc="Total", units=units)]))
    assert sales.products == ["012", "340", *kept]


def test_a_code_formatted_as_a_number(table):
    assert read_sales(table.assign(upc=["1,111,009"] * 2 + ["1.111.009"] * 2)).products == [
        "1.111.009",
        "1111009",
    ]


def test_similar_labels_are_pointed_out(table):
    sales = read_sales(table.assign(upc=["Cola", "COLA", "b", "b"]))
    assert sales.products == ["COLA", "Cola", "b"]
    assert "similar product values 'COLA', 'Cola' in 2 rows" in sales.notes[0]


def test_promotion_is_part_of_the_key(table):
    frame = read_sales(table.assign(week=1, promotion=["none", "display"] * 2)).frame
    assert frame["promotion"].tolist() == ["display", "none"] * 2
    assert frame["units"].tolist() == [20, 10, 40, 30]


def test_a_plan_keeps_its_rows_in_order(table):
    plan = read_plan(table.drop(columns="store").assign(units="unknown", feat=None).iloc[[3, 0]])
    expected = {"product": ["340", "012"], "period": [2, 1], "price": [2.5, 2.0], "feature": np.nan}
    assert_frame_equal(plan, pd.DataFrame(expected))


def test_a_panel_is_a_plan(table):
    sales = read_sales(table)
    assert_frame_equal(read_plan(sales), sales.frame.drop(columns="units"))
    assert "units" in sales.frame


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"price": [1, 0, None, 2]}, "'price' is missing or not positive in rows 1, 2 of the plan"),
        ({"upc": ["a", "a", "b", None]}, "'upc' is empty in row 3"),
        ({"week": 1, "price": 2.0}, "duplicate keys.* rows 0, 1 of the plan"),
    ],
)
def test_plans_that_are_refused(table, change, message):
    with pytest.raises(DataError, match=message):
        read_plan(table.assign(**change))
