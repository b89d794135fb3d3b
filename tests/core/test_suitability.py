import numpy as np
import pandas as pd
import pytest

import endcap as ec
from endcap.core.registry import assess
from endcap.data.trips import read_trips


@pytest.fixture(scope="module")
def stores():
    return ec.datasets.simulate_stores(products=4, markets=3).sales.frame.drop(columns="revenue")


def trips_of(frame, products):
    keys = {"household": [1, 2], "period": frame["period"][0], "market": frame["market"][0]}
    return read_trips(pd.DataFrame(keys | {"product": products}))


def test_the_choice_follows_the_data(stores):
    def chosen(frame, trips=None):
        return assess(ec.read_sales(frame), trips).chosen

    moving = np.random.default_rng(0).uniform(0.5, 1, len(stores))
    assert chosen(stores) == "var"
    assert chosen(stores.assign(promotion=stores["price"] < stores["regular_price"])) == "var"
    assert chosen(ec.read_sales(stores).split_by_promotion()) == "promo-logit"
    assert chosen(stores.assign(category=stores["product"] < "C")) == "ecm"
    assert chosen(stores.assign(distribution=moving)) == "tier"
    assert chosen(stores.assign(distribution=1.0)) == "var"
    assert chosen(stores, trips_of(stores, ["A", None])) == "household-store"


@pytest.mark.parametrize(
    ("products", "reason"), [(["A", "B"], "bought nothing too"), (["Z", None], "no trip bought")]
)
def test_trips_that_do_not_help(stores, products, reason):
    suitability = assess(ec.read_sales(stores), trips_of(stores, products))
    assert suitability.choose()[0] == "var"
    assert reason in suitability.verdicts["household-store"].reason


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda frame: frame.assign(price=2.0), "no price ever changes"),
        (lambda frame: frame.assign(units=0), "in a row .* the most is 0"),
    ],
)
def test_data_that_suit_no_model(stores, change, reason):
    sales = ec.read_sales(change(stores).drop(columns=["feature", "display"]))
    with pytest.raises(ec.DataError, match=f"No model suits.*{reason}"):
        assess(sales).choose()


def test_a_short_file_is_left_to_the_assortment_model(stores):
    short = stores.groupby(["market", "product"]).head(3).drop(columns=["feature", "display"])
    suitability = assess(ec.read_sales(short))
    assert suitability.chosen == "assortment"
    assert suitability.verdicts["var"].reason.endswith("the most is 3")


def test_real_data(frat, shared):
    split = ec.read_sales(shared / "data/frat/by_promotion.csv.gz", category="COLD CEREAL")
    assert assess(split).chosen == "promo-logit"
    assert assess(frat.select(market=frat.markets[:3])).chosen == "ecm"
    assert assess(ec.read_sales(shared / "data/tuna.csv")).chosen == "var"
