import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from endcap.data import read_plan, read_sales
from endcap.errors import DataError

ROW = {
    "Products": "TEA 20CT",
    "Periods": "1 w/e 07/29/23",
    "Units": 1000,
    "$": "$2,000.00",
    "%ACV": 90,
    "Feat w/o Disp Units": 200,
    "Feat w/o Disp $": 300,
    "Feat w/o Disp %ACV": 10,
    "Disp w/o Feat Units": None,
    "Disp w/o Feat $": None,
    "Disp w/o Feat %ACV": None,
    "Feat & Disp Units": 100,
    "Feat & Disp $": 125,
    "Feat & Disp %ACV": 0.5,
    "Price Decr Units": 150,
    "Any Promo Units": 450,
    "No Promo Units": 550,
    "Base Unit Price": 2.5,
    "Units YA": 7,
}


def export(without=(), **changes):
    return pd.DataFrame([ROW | changes]).drop(columns=list(without))


def test_none_is_the_total_less_the_three_cells(read):
    titles = "Category review\nGeography: Total US, Food\n\n"
    sales = read(titles + export().to_csv(index=False))
    assert sales.markets == ["Total US, Food"]
    assert sales.frame["promotion"].tolist() == ["feature", "feature_display", "none"]
    assert_allclose(
        sales.frame[["units", "price", "acv", "regular_price"]],
        [[200, 1.5, 0.1, 2.5], [100, 1.25, 0.005, 2.5], [700, 2.25, 0.795, 2.5]],
    )
    assert list(sales.frame.columns[-2:]) == ["regular_price", "acv"]
    assert not any("add up" in note for note in sales.notes)


def test_totals_alone_are_not_split():
    row = {"Time": "Week Ending 01-15-23", "Product": "a", "UPC 13 digit": "001", "Unit Sales": 4}
    row |= {"Dollar Sales": 8, "Base Dollar Sales": 9, "Base Unit Sales": 3, "% ACV": "0.5%"}
    frame = read_sales(pd.DataFrame([row])).frame
    columns = ["product", "price", "regular_price", "distribution"]
    assert frame.loc[0, columns].tolist() == ["001", 2, 3, 0.005]


@pytest.mark.parametrize(
    ("table", "note"),
    [
        (export(**{"No Promo Units": 700}), "do not add up to 'Units'"),
        (export(without=["Feat & Disp $"]), "Gave feature_display the average price"),
        (export(without=["Feat & Disp %ACV"]), "There is no acv"),
        (export(**{"%ACV": 0.9, "Feat w/o Disp %ACV": 0.1}), "as shares from 0 to 1"),
        (pd.concat([export(), export(Periods="52 w/e 07/29/23")]), "for longer periods"),
    ],
)
def test_what_is_assumed_is_noted(table, note):
    assert any(note in sentence for sentence in read_sales(table).notes)


def test_a_blank_beside_sales_is_unknown_and_not_zero():
    frame = read_sales(export(**{"Feat & Disp $": None})).frame
    assert_allclose(frame["revenue"], [300, np.nan, np.nan])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (export(Units=250), "'Units' is less than its feature and display cells"),
        (export(without=["Feat & Disp Units"]), "no units for both.*layout='plain'"),
        (export(**{"%ACV": 900}), "'%ACV' is outside 0 to 100"),
        (export(**{"Unit Sales": 5}), "are the same measure"),
        (export(Periods="1 w/e 07/08/23"), "dayfirst="),
        (pd.concat([export(Periods=f"4 w/e 07/{day}/23") for day in (22, 29)]), "overlap"),
    ],
)
def test_exports_that_are_refused(table, message):
    with pytest.raises(DataError, match=message):
        read_sales(table)


def test_a_split_export_is_not_a_plan():
    with pytest.raises(DataError, match="would not keep its rows"):
        read_plan(export(Price=2))


@pytest.mark.parametrize("order", [1, -1])
def test_nested_totals_are_found_above_or_below_their_items(order):
    a, b, c, d = np.random.default_rng(0).integers(50, 900, (4, 5))
    lines = {"TEA": a + b + c + d, "X CO": a + b, "a": a, "b": b, "Y CO": c + d, "c": c, "Total": d}
    lines |= {"TEA": lines["TEA"] + a[::-1], "Z CO": a[::-1], "e": a[::-1]}
    rows = [
        (name, f"1 w/e 07/{1 + 7 * week}/23", sold, 2 * sold)
        for name, units in list(lines.items())[::order]
        for week, sold in enumerate(units)
    ]
    sales = read_sales(pd.DataFrame(rows, columns=["Products", "Periods", "Units", "$"]))
    assert sales.products == ["Total", "a", "b", "c", "e"]


def test_a_brands_total_in_a_plain_file(table):
    extra = [("Acme total", [40, 60], "Acme"), ("9", [1, 2], "Other")]
    rows = [table[:2].assign(upc=upc, units=units, brand=brand) for upc, units, brand in extra]
    assert read_sales(pd.concat([table.assign(brand="Acme"), *rows])).products == [
        "012",
        "340",
        "9",
    ]
