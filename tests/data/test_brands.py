import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import endcap as ec
from endcap.data.prepare.brands import aggregate_brands


@pytest.fixture
def skus():
    """SKU a has three quarters of the brand's volume, and b is absent in the last week."""
    return pd.DataFrame(
        {
            "product": [*"aaabb"],
            "brand": "x",
            "category": "tea",
            "period": [1, 2, 3, 1, 2],
            "units": [10, 40, 10, 15, 5],
            "price": [2.0, 1.0, 2.0, 3.0, 4.0],
            "regular_price": [2.0, 2.0, 2.0, 4.0, 4.4],
            "display": [0, 1, 0, 1, 1],
            "grams": [100, 100, 100, 300, 300],
            "traffic": [7, 8, 9, 7, 8],
        }
    )


def summed(table, **options):
    return aggregate_brands(ec.read_sales(table).frame, **options)


def test_weights_are_static_and_an_absent_sku_is_at_its_regular_price(skus):
    frame, notes = summed(skus)
    assert frame["units"].tolist() == [25, 45, 10]
    assert frame["revenue"].tolist() == [65, 60, 20]
    np.testing.assert_allclose(frame["price"], [2.25, 1.75, 2.6])
    np.testing.assert_allclose(frame["regular_price"], [2.5, 2.6, 2.6])
    assert frame["display"].tolist() == [0.25, 1, 0]
    assert frame["traffic"].tolist() == [7, 8, 9]
    assert frame.loc[0, ["product", "brand", "category"]].tolist() == ["x", "x", "tea"]
    assert "1 absent SKU price" in notes[0]
    assert "Dropped grams" in notes[1]


def test_sizes_turn_units_into_volume(skus):
    frame, _ = summed(skus, size="grams")
    assert frame["units"].tolist() == [5500, 5500, 1000]
    assert frame["price"][0] == pytest.approx((2 / 100 + 3 / 300) / 2)


def test_a_brand_in_two_categories_is_two_products(skus):
    jam, nameless = (
        skus.assign(product=skus["product"] + "2", category="jam"),
        skus[:1].assign(product="c", brand=None),
    )
    frame, notes = summed(pd.concat([skus, jam, nameless], ignore_index=True))
    assert frame["product"].unique().tolist() == ["jam: x", "tea: x"]
    assert "1 row with no brand" in notes[0]


def test_unknown_units_are_not_taken_for_zero(skus):
    frame, notes = summed(skus.assign(units=[np.nan, 40, 10, 15, 5]))
    assert frame["units"].isna().tolist() == [True, False, False]
    assert "unknown in 1 brand row" in notes[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [({"by": "maker"}, "no column 'maker'"), ({"size": "brand"}, "positive number")],
)
def test_bad_options_are_named(skus, options, message):
    with pytest.raises((ec.DataError, ec.SpecificationError), match=message):
        summed(skus, **options)


@settings(max_examples=5)
@given(st.lists(st.integers(0, 50), min_size=12, max_size=12))
def test_switching_between_skus_moves_no_price_and_loses_no_units(units):
    keys = pd.MultiIndex.from_product(
        [[*"mn"], [*"ab"], [1, 2, 3]], names=["market", "product", "period"]
    )
    table = pd.DataFrame(
        {"units": units, "price": np.repeat([1.0, 3, 2, 5], 3), "brand": "x"}, keys
    )
    frame, _ = summed(table.reset_index())
    assert frame["units"].sum() == sum(units)
    assert (frame.groupby("market")["price"].nunique() == 1).all()
    assert frame["price"].between(1, 5).all()
