import pandas as pd
import pytest

from endcap.data import read_sales
from endcap.errors import DataError


def test_attributes_are_joined_without_doubling_rows(table):
    products = pd.DataFrame({"UPC": ["340", "012", "012"], "Manufacturer": ["NA", "Acme", "Acme"]})
    markets = pd.DataFrame({"STORE_ID": [7.0, 8.0], "state": ["OH", "KY"]})
    sales = read_sales(table, products=products, markets=markets)
    assert sales.frame["brand"].tolist() == ["Acme", "Acme", "NA", "NA"]
    assert sales.frame["state"].tolist() == ["OH"] * 4
    assert sales.notes == [
        "Left out 1 row repeating an earlier row exactly (row 2 of the products table)."
    ]


def test_a_store_listed_in_two_segments_has_neither(table):
    markets = pd.DataFrame({"store": 7, "segment": ["value", "upscale"], "area": 900})
    sales = read_sales(table, markets=markets)
    assert sales.frame["segment"].isna().all()
    assert sales.frame["area"].tolist() == [900] * 4
    assert sales.notes[0].startswith("Left 'segment' empty in 2 rows that disagree on one market")


def test_a_mapping_reaches_into_lookups(table):
    products = pd.DataFrame({"code": ["012", "340"], "aisle": ["soup", "tea"]})
    sales = read_sales(table, products=products, columns={"product": "code", "category": "aisle"})
    assert sales.categories == ["soup", "tea"]


def test_lost_zeros_and_unlisted_products_get_notes(table):
    sales = read_sales(table, products=pd.DataFrame({"upc": [12], "category": ["soup"]}))
    assert sales.frame["category"].fillna("?").tolist() == ["soup", "soup", "?", "?"]
    assert sales.notes == [
        "Matched 1 product to the products table by ignoring leading zeros.",
        "Left the attributes empty for 1 product not in the products table: 340.",
    ]


def test_a_stores_size_is_not_the_products(table):
    markets = pd.DataFrame({"store": [7], "market": ["Ohio"], "size": [5000]})
    frame = read_sales(table, markets=markets).frame
    assert frame.loc[0, ["market", "market_original"]].tolist() == ["7", "Ohio"]
    assert frame["market_size"].tolist() == [5000] * 4
    assert "size" not in frame


@pytest.mark.parametrize(
    ("products", "message"),
    [
        ({"upc": ["012", "012"], "brand": ["a", "b"]}, "product 012, in rows 0, 1 of the products"),
        ({"upc": ["9"], "brand": ["a"]}, r"No product of the sales table \(012, 340\)"),
        ({"name": ["012"]}, "no product column in the products table"),
    ],
)
def test_lookups_that_are_refused(table, products, message):
    with pytest.raises(DataError, match=message):
        read_sales(table, products=pd.DataFrame(products))
