import numpy as np
import pandas as pd
import pytest

import endcap as ec


@pytest.fixture
def stores():
    """One week: two stores of a chain in the north, and one in the south that lacks product b."""
    return pd.DataFrame(
        {
            "store": [1, 1, 2, 2, 3],
            "upc": ["a", "b", "a", "b", "a"],
            "week": 1,
            "units": [10, 20, 30, 40, 0],
            "price": [2.0, 3.0, 1.0, 3.0, 2.0],
            "feature": [0, 0, 1, 0, 0],
            "display": [0, 1, 1, 1, 0],
            "area": ["north"] * 4 + ["south"],
            "baskets": [100, 100, 300, 300, 400],
            "traffic": [1000, 1000, 2000, 2000, 500],
        }
    )


def test_stores_are_summed_by_level_and_weighed(stores):
    split = ec.read_sales(stores).split_by_promotion(weights="baskets").frame
    assert split[["product", "promotion", "units", "acv", "traffic"]].to_numpy().tolist() == [
        ["a", "feature_display", 30, 0.375, 3500],
        ["a", "none", 10, 0.625, 3500],
        ["b", "display", 60, 0.5, 3500],
    ]


def test_chains_stay_apart(stores):
    split = ec.read_sales(stores).split_by_promotion(by="area", weights="baskets")
    assert split.frame.query("market == 'north'")["acv"].tolist() == [0.75, 0.25, 1]
    assert split.frame.query("market == 'south'")[["units", "price"]].to_numpy().tolist() == [
        [0, 2]
    ]
    pd.testing.assert_frame_equal(ec.read_sales(split.frame).frame, split.frame)


def test_unknown_support_is_left_out_with_a_note(stores):
    stores["display"] = [np.nan, 1, 1, 1, 0]
    assert "Left out 1 store row with no value for display." in (
        ec.read_sales(stores).split_by_promotion().notes
    )


def test_what_cannot_be_split_is_refused(stores):
    sales = ec.read_sales(stores)
    with pytest.raises(ec.SpecificationError, match="by='region'"):
        sales.split_by_promotion(by="region")
    with pytest.raises(ec.DataError, match="positive numbers"):
        sales.split_by_promotion(weights="area")
    with pytest.raises(ec.DataError, match="already split"):
        sales.split_by_promotion().split_by_promotion()
    with pytest.raises(ec.DataError, match="no feature or display"):
        ec.read_sales(stores.drop(columns=["feature", "display"])).split_by_promotion()


def test_vendors_names_for_the_levels_are_read():
    names = ["No Promotion", "Display Only", "Feat w/o Disp", "Feature & Display"]
    table = pd.DataFrame(
        {"week": 1, "upc": "a", "promotion": names, "acv": 0.2, "units": 1, "price": 2}
    )
    assert set(ec.read_sales(table).frame["promotion"]) == {
        "none",
        "display",
        "feature",
        "feature_display",
    }
    with pytest.raises(ec.DataError, match="'TPR'"):
        ec.read_sales(table.assign(promotion=["TPR", *names[1:]]))


def test_frats_split_totals_are_reproduced(frat, shared):
    expected = ec.read_sales(shared / "data" / "frat" / "by_promotion.csv.gz").select(
        category="FROZEN PIZZA"
    )
    found = frat.select(category="FROZEN PIZZA").split_by_promotion()
    totals = [s.frame.groupby(["product", "promotion"])["units"].sum() for s in (found, expected)]
    pd.testing.assert_series_equal(*totals, rtol=1e-3)
