import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import endcap as ec

STORES = ec.datasets.simulate_stores(products=2, markets=4, periods=14).sales.frame
STORES["state"] = np.where(STORES["market"] < "003", "N", "S")


@pytest.fixture
def shelf():
    """The paper's example: stores of 50, 30 and 20 sell the item, and one of 100 does not."""
    rows = {
        "store": [1, 2, 3, 4, 1, 2, 3, 4],
        "product": list("aaaabbbb"),
        "units": [0, 10, 5, 5, 100, 30, 20, 5],
        "price": [9.0, 2, 2, 3, 1, 1, 1, 1],
        "cost": [5.0, 1, 1, 2, 1, 1, 1, 1],
        "display": [0, 1, 0, 0, 0, 0, 0, 0],
        "traffic": [7, 8, 9, 10] * 2,
        "area": [1, 1, 1, 5] * 2,
        "town": list("wxyz") * 2,
    }
    return ec.read_sales(pd.DataFrame(rows).assign(week=1, brand="B"))


def test_each_column_is_summed_in_its_own_way(shelf):
    summed = shelf.aggregate()
    expected = {"units": 20, "price": 2.25, "cost": 1.25, "traffic": 34, "display": 0.25}
    expected |= {"distribution": 0.5, "brand": "B", "market": "all"}
    assert summed.frame.iloc[0][list(expected)].to_dict() == expected
    assert "town" not in summed.frame
    assert "differ within a sum: town" in " ".join(summed.notes)
    assert shelf.aggregate(weights="area").frame["distribution"].tolist() == [7 / 8, 1]


@settings(max_examples=4)
@given(st.integers(0, 99), st.sampled_from([1, 2, 7]))
def test_totals_are_kept_and_summing_twice_is_summing_once(seed, periods):
    sales = ec.read_sales(STORES.sample(frac=0.9, random_state=seed))
    regions = sales.aggregate(by="state", periods=periods)
    np.testing.assert_allclose(regions.frame["revenue"].sum(), sales.frame["revenue"].sum())
    assert regions.calendar.step == 7 * periods
    columns = ["period", "units", "price", "regular_price", "distribution"]
    national = sales.aggregate(periods=periods).frame[columns]
    pd.testing.assert_frame_equal(regions.aggregate().frame[columns], national)
    pd.testing.assert_frame_equal(ec.read_sales(regions.frame).frame, regions.frame)


def test_one_sale_in_a_longer_period_counts_and_a_part_period_is_left_out():
    rare = STORES[(STORES["product"] == "B") | (STORES["period"] == STORES["period"].min())]
    summed = ec.read_sales(rare).aggregate(periods=4)
    assert summed.frame["distribution"].tolist() == [1, 1, 1, 1]
    assert "Left out 8 store rows in 1 longer period" in summed.notes[0]


def test_months_say_how_many_weeks_they_hold():
    summed = ec.read_sales(STORES).select(product="A").aggregate(periods="month")
    assert summed.frame["period"].astype(str).tolist() == ["2023-01-01", "2023-02-01", "2023-03-01"]
    assert "periods_summed" not in summed.frame
    longer = ec.datasets.simulate_stores(products=1, markets=1, periods=18).sales
    assert longer.aggregate(periods="month").frame["periods_summed"].tolist() == [4, 4, 4, 5]
    assert len(longer.aggregate(periods="quarter").frame) == 1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"by": "county"}, "no column 'county'"),
        ({"weights": "town"}, "stores' sizes"),
        ({"periods": 0}, "at least 1"),
        ({"periods": "year"}, "'month', 'quarter'"),
        ({"periods": "month"}, "needs dates"),
        ({"periods": 4}, "only in part"),
    ],
)
def test_bad_options_are_refused(shelf, options, words):
    with pytest.raises(ValueError, match=words):
        shelf.aggregate(**options)


def test_tiers_follow_price_per_size_within_a_measure():
    sizes = ["1,5 l", "6 x 330ml", "500 ML", "16 fl oz", "1,000 ml", "25cl", "12 CT"]
    rows = pd.DataFrame({"product": list("abcdefg"), "size": sizes, "week": 1, "units": 1})
    tiered = ec.read_sales(rows.assign(price=2.0)).with_tiers()
    assert " ".join(tiered.frame["tier"]) == "value value mid premium mid premium mid"
    assert "do not convert" in tiered.notes[-1]
    unsized = ec.read_sales(rows.drop(columns="size").assign(price=range(1, 8))).with_tiers(2)
    assert unsized.frame["tier"].tolist() == ["value"] * 3 + ["premium"] * 4
