from dataclasses import replace

import pytest

from endcap.data import read_sales


def test_frat_with_its_lookups(frat):
    assert (len(frat.frame), len(frat.products), len(frat.markets)) == (524_950, 55, 77)
    assert len(frat.categories) == 4
    assert frat.frame["brand"].notna().all()
    assert frat.frame["price"].isna().sum() == 24
    assert str(frat.calendar) == "steps of 7 days from 2009-01-14"


def test_the_regular_price_is_near_frats_base_price(frat):
    frame = frat.frame[["market", "product", "period", "price"]]
    estimate = replace(frat, frame=frame).with_regular_price().frame["regular_price"]
    error = estimate / frat.frame["regular_price"] - 1
    assert error.abs().mean() < 0.03
    assert abs(error.mean()) < 0.005


def test_steps_match_frats_base_price_in_most_rows(frat):
    frame = frat.frame[["market", "product", "period", "price"]]
    estimate = replace(frat, frame=frame).with_regular_price(shape="steps").frame["regular_price"]
    assert ((estimate - frat.frame["regular_price"]).abs() < 0.005).mean() > 0.5


@pytest.mark.parametrize(
    ("name", "columns", "shape", "column"),
    [
        ("orange_juice.csv.gz", {"display": "deal"}, (106_139, 11, 83), "display"),
        ("tuna.csv", None, (2366, 7, 1), "traffic"),
        ("journey_categories.csv", None, (4940, 95, 1), "category"),
        ("journey_soda_sales.csv", None, (624, 12, 1), "brand"),
        ("frat/by_promotion.csv.gz", None, (24_085, 55, 2), "acv"),
    ],
)
def test_files_read_as_they_are(shared, name, columns, shape, column):
    sales = read_sales(shared / "data" / name, columns=columns).with_regular_price()
    assert (len(sales.frame), len(sales.products), len(sales.markets)) == shape
    assert sales.frame[column].notna().all()
    assert (sales.frame["regular_price"] > 0).all()
