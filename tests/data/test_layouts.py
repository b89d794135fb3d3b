"""Vendors' files, written out by hand and then from a panel."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import endcap as ec
from endcap.data import read_plan, read_sales
from endcap.data.trips import read_trips
from endcap.errors import DataError
from tests.support import vendors

DOMINICKS = """\
STORE,UPC,WEEK,MOVE,QTY,PRICE,SALE,PROFIT,OK,PRICE_HEX,PROFIT_HEX
2,317,1,12,3,6.00,B,25,1,4018,4039
2,317,2,0,1,0,,0,1,0000,0000
2,317,3,5,1,2.50,,-10,1,4004,C024
2,317,4,900,1,0.10,S,0,0,3FB9,0000
"""
IRI = (
    "IRI_KEY WEEK SY GE VEND  ITEM  UNITS DOLLARS  F    D PR\r\n"
    " 681530 1114  0  1 28000  4246     2     5.98 NONE 0 0\r\n"
    " 681530 1115  0  1 28000  4246    10    19.90 A+   2 1\r\n"
    " 681530 1116  0  1 28000  42"
)
NIELSENIQ = """\
store_code_uc\tupc\tweek_end\tunits\tprmult\tprice\tfeature\tdisplay
9\t0012\t20230107\t4\t2\t5.00\t-1\t
9\t0012\t20230114\t6\t1\t3.00\t1\t0
"""


def dates(frame):
    return frame["period"].astype(str).tolist()


def test_dominicks(read):
    products = pd.DataFrame({"COM_CODE": 311, "UPC": [317], "DESCRIP": "OATS", "SIZE": "14 OZ"})
    sales = read(DOMINICKS, products=products, columns={"display": "deal"})
    assert dates(sales.frame) == ["1989-09-20", "1989-09-27", "1989-10-04"]
    assert_array_equal(sales.frame[["units", "display"]].T, [[12, 0, 5], [1, 0, 0]])
    assert_allclose(sales.frame[["price", "cost"]].T, [[2, np.nan, 2.5], [1.5, np.nan, 2.75]])
    assert sales.frame["size"].tolist() == ["14 OZ"] * 3
    assert "Left out 1 row that 'OK' marks as suspect (line 5 of sales.csv)." in sales.notes
    assert_frame_equal(read_sales(sales.frame).frame, sales.frame)


def test_iri(read):
    sales = read(IRI)
    assert sales.products == ["00-01-28000-04246"]
    assert dates(sales.frame) == ["2001-01-07", "2001-01-14"]
    assert_allclose(sales.frame[["price", "feature", "display"]], [[2.99, 0, 0], [1.99, 1, 1]])
    assert "Left out line 4 of sales.csv, which is cut short." in sales.notes
    with pytest.raises(DataError, match=r"'F' has an unknown code in line 3 .*'Z'"):
        read(IRI.replace("A+", "Z "))


@pytest.mark.parametrize("store", ["store_code_uc", "store"])
def test_price_multiples_apply_once(read, tmp_path, store):
    frame = read(NIELSENIQ.replace("store_code_uc", store)).frame
    expected = [[2.5, 10, np.nan, np.nan], [3, 18, 1, 0]]
    assert_array_equal(frame[["price", "revenue", "feature", "display"]], expected)
    assert_frame_equal(read_sales(frame).frame, frame)
    assert read_plan(tmp_path / "sales.csv")["price"].tolist() == [2.5, 3]


def test_a_unit_price_is_not_divided_again(read):
    sales = read(NIELSENIQ.replace("price", "unit_price"))
    assert sales.frame["price"].tolist() == [5, 3]
    assert any("price of one item" in note for note in sales.notes)


def test_the_plain_layout_applies_nothing(read):
    frame = read(DOMINICKS, layout="plain", columns={"units": "MOVE"}).frame
    assert (frame["period"].tolist(), frame["price"][0]) == ([1, 2, 3, 4], 6)


def test_dunnhumbys_workbook_brings_its_lookups(tmp_path):
    sheets = {
        "Glossary": [["VARIABLE NAME", "DESCRIPTION"], ["UPC", "its bar code"]],
        "dh Store Lookup": [["STORE_ID", "SEG_VALUE_NAME"], [7, "VALUE"], [7, "UPSCALE"]],
        "dh Products Lookup": [
            ["UPC", "MANUFACTURER", "CATEGORY"],
            [1, "NA", "TEA"],
            [2, "B", "JAM"],
        ],
        "dh Transaction Data": [
            ["WEEK_END_DATE", "STORE_NUM", "UPC", "UNITS", "SPEND"],
            *([pd.Timestamp("2009-01-14"), 7, upc, 2, 5.0] for upc in (1, 2)),
        ],
    }
    path = vendors.write_workbook(tmp_path / "frat.xlsx", sheets, "Breakfast")
    sales = read_sales(path)
    assert sales.frame[["product", "brand"]].to_numpy().tolist() == [["1", "NA"], ["2", "B"]]
    assert sales.frame["SEG_VALUE_NAME"].isna().all()
    assert "Found no sales in sheet 'Glossary' of frat.xlsx." in sales.notes
    assert read_sales(path, category="JAM").products == ["2"]
    assert read_sales(path, products=path).categories == ["JAM", "TEA"]


@pytest.mark.parametrize("delimiter", ["\t", " ", ","])
def test_iri_panels_match_the_store_files(read, tmp_path, delimiter):
    lines = [
        "PANID WEEK MINUTE UNITS OUTLET DOLLARS IRI_KEY COLUPC",
        "1100 1114 500 2 GR 5.98 681530 12800004246",
        "1100 1114 500 1 GR 1.00 681530 8849999800711",
        "1100 1114 900 1 GR 2.99 681530 12800004246",
    ]
    path = tmp_path / "panel.dat"
    path.write_text("\n".join(lines).replace(" ", delimiter))
    frame, stores = read_trips(path).frame, read(IRI).frame
    keys = ["market", "product", "period"]
    assert frame.loc[0, keys].tolist() == stores.loc[0, keys].tolist()
    assert (frame["product"][1], frame["trip"].nunique()) == ("88-04-99998-00711", 2)
    with pytest.raises(DataError, match="Read them with read_trips"):
        read_sales(path)


def test_dunnhumbys_baskets_go_by_week():
    headers = "household_key BASKET_ID DAY PRODUCT_ID QUANTITY SALES_VALUE STORE_ID WEEK_NO"
    baskets = pd.DataFrame([[5, 70, 9, 123, 2, 3.0, 364, 2]], columns=headers.split())
    assert read_trips(baskets).frame.iloc[0].tolist() == ["5", "70", 2, "364", "123", 2]


@pytest.fixture(scope="module")
def simulated():
    frame = ec.datasets.simulate_stores(products=3, markets=2).sales.frame
    frame = frame[frame["period"].isin(frame["period"].unique()[:20])]
    week = frame["period"].rank(method="dense") - 1
    frame = frame.assign(
        product=frame["product"].map({"A": "1111009477", "B": "2840004768", "C": "88491201426"}),
        period=pd.Timestamp("2009-01-14") + pd.to_timedelta(7 * week, "D"),
        units=frame["units"].round() + 1,
        price=frame["price"].round(2),
        brand=frame["product"].map({"A": "NA", "B": "NA", "C": "Acme"}),
    )
    frame["revenue"] = (frame["units"] * frame["price"]).round(2)
    return read_sales(frame).frame


def check_layout(frame, layout, form, path):
    carried = {
        "plain": ["units", "price", "revenue", "regular_price", "feature", "display", "brand"],
        "dominicks": ["units", "price"],
        "iri": ["units", "revenue", "feature", "display"],
        "nielseniq": ["units", "price", "feature", "display"],
    }[layout]
    columns = ["market", "product", "period", *carried]
    vendors.FORMS[form](
        frame[columns] if layout == "plain" else getattr(vendors, layout)(frame), path
    )
    found = read_sales(path).frame
    if layout == "iri":
        found["product"] = found["product"].str.replace("-", "").str.lstrip("0")
        found["period"] -= pd.Timedelta(days=4)
        found = found.sort_values(columns[:3], ignore_index=True)
    assert_frame_equal(found[columns], frame[columns], rtol=1e-12)


def check_export(frame, vendor, form, path):
    split = read_sales(frame).split_by_promotion().frame
    vendors.FORMS[form](vendors.export(split, vendor), path)
    columns = ["market", "product", "period", "promotion", "units", "revenue", "price", "acv"]
    assert_frame_equal(read_sales(path).frame[columns], split[columns], rtol=1e-9, atol=1e-7)


@pytest.mark.parametrize("form", vendors.FORMS)
@pytest.mark.parametrize("layout", ["plain", "dominicks", "iri", "nielseniq"])
def test_every_layout_in_every_form(simulated, layout, form, tmp_path):
    check_layout(simulated, layout, form, tmp_path / "sales")


# Stata's names cannot hold an export's headers.
@pytest.mark.parametrize("form", [form for form in vendors.FORMS if form != "stata"])
@pytest.mark.parametrize("vendor", ["nielsen", "circana"])
def test_every_export_in_every_form(simulated, vendor, form, tmp_path):
    check_export(simulated, vendor, form, tmp_path / "sales")


@pytest.fixture(scope="module")
def cereal(frat):
    return frat.select(category="COLD CEREAL", market=frat.markets[:4]).frame


@pytest.mark.parametrize(
    ("layout", "form"),
    [("plain", "excel"), ("dominicks", "zip"), ("iri", "padded"), ("nielseniq", "stata")],
)
def test_frat_in_each_layout(cereal, layout, form, tmp_path):
    check_layout(cereal, layout, form, tmp_path / "sales")


@pytest.mark.parametrize("vendor", ["nielsen", "circana"])
def test_frat_as_an_export(cereal, vendor, tmp_path):
    check_export(cereal, vendor, "csv", tmp_path / "sales")
