import numpy as np
import pandas as pd
import pytest

import endcap as ec
from endcap.models.hierarchical_ecm.characteristics import measure
from endcap.models.hierarchical_ecm.system_history import SystemHistory


def chosen(sales, **options):
    model = ec.HierarchicalECM(sales, **options)
    return model._moderators.values, " ".join(model._notes)


def test_appendix_b_by_hand():
    frame = pd.DataFrame(
        {
            "category": [*"xxxxyy"],
            "product": [*"aabbcc"],
            "period": [1, 2] * 3,
            "units": [30, 10, 10, 10, 5, 5],
            "price": [1.0, 2.0, 3.8, 4.0, 2.0, 2.0],
            "regular_price": [2.0, 2.0, 4.0, 4.0, 2.0, 2.0],
            "feature": [0.5, 0, 0.5, 0.2, 0, 0],
        }
    )
    sales = ec.read_sales(frame)
    history = SystemHistory.of_systems(sales.frame, sales.calendar, ())
    found = measure(history, history.complete(()))
    depth = (np.log(2) - np.log(0.95)) / 2
    expected = {
        "budget_share": 64 / 74,
        "market_concentration": 0.625 * np.log(0.625) + 0.375 * np.log(0.375),
        "price_dispersion": 2 / 3,
        "promotion_frequency": 0.5,
        "promotion_depth": depth,
        "feature_frequency": (0.75 + 0.2) / 2,
        "relative_promotion_frequency": 1,
        "relative_promotion_depth": np.log(2) / depth,
        "relative_feature_frequency": 0.25 / 0.475,
        "brand_size": 0.625,
        "price_segment": 2 / 3,
    }
    assert found.iloc[0].to_dict() == pytest.approx(expected)
    assert np.isnan(found["promotion_depth"][2])
    assert found.loc[2, ["brand_size", "price_dispersion"]].tolist() == [1, 0]


def test_auto_keeps_what_the_categories_can_identify(simulation):
    values, notes = chosen(simulation.sales)
    by_category = values.groupby(np.arange(24) // 3).nunique().max() == 1
    assert by_category.sum() == 3
    assert len(values.columns) == 5
    assert "24 brands in 8 categories cannot tell apart" in notes


def test_too_many_named_moderators_are_refused(frame):
    names = ["budget_share", "price_dispersion", "promotion_depth", "promotion_frequency"]
    with pytest.raises(
        ec.SpecificationError, match=r"4 categories cannot .* 'promotion_frequency'"
    ):
        chosen(frame, moderators=names)
    assert set(chosen(frame, moderators=names[:3])[0]) == set(names[:3])


def test_the_users_come_from_columns_or_a_table(frame):
    table = pd.DataFrame({"bulky": [4, 3, 2, 1]}, [f"category {c}" for c in "4321"]).rename_axis(
        "category"
    )
    sales = frame.assign(premium=frame["product"].str.endswith("A"))
    values, _ = chosen(sales, moderators=["premium", "auto"], characteristics=table)
    assert values["bulky"].tolist() == np.repeat([1, 2, 3, 4], 3).tolist()
    assert values["premium"].tolist() == [1, 0, 0] * 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"moderators": ["colour"]}, r"no moderator 'colour'.*brand_size"),
        ({"moderators": ["category"]}, "must hold numbers"),
        ({"moderators": pd.DataFrame()}, "characteristics="),
        ({"characteristics": pd.DataFrame({"x": [1]})}, "'category', 'product' or 'market'"),
        ({"characteristics": pd.DataFrame({"product": ["1A"], "x": 1})}, "no value for 1B"),
        ({"characteristics": pd.DataFrame({"product": ["1A"] * 2, "x": 1})}, "several rows for 1A"),
    ],
)
def test_bad_moderators_are_named(frame, options, message):
    with pytest.raises((ec.DataError, ec.SpecificationError), match=message):
        chosen(frame, **options)
