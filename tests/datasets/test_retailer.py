"""The simulated grocer, whose truth is checked against its own plans and sales."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import endcap as ec

WEEK = pd.Timedelta(weeks=1)


@pytest.fixture(scope="module", params=["nested", "mixed"])
def grocer(request):
    return ec.datasets.simulate_retailer(products=40, markets=8, shoppers=request.param)


def future(grocer, weeks):
    last = grocer.complete[grocer.complete["period"] == grocer.complete["period"].max()]
    last = last.assign(price=last["regular_price"], feature=0.0, display=0.0)
    return pd.concat([last.assign(period=last["period"] + n * WEEK) for n in weeks]).reset_index()


def test_the_panel_is_what_the_reader_makes_of_the_rows_with_sales(grocer):
    sold = grocer.complete.query("units > 0").drop(columns="available")
    read = ec.read_sales(sold)
    pd.testing.assert_frame_equal(read.frame, grocer.sales.frame)
    assert (read.calendar, read.notes) == (grocer.sales.calendar, [])
    assert (grocer.complete.groupby("product")["units"].mean() < 1).mean() > 0.1


def test_sales_scatter_about_their_expected_values_more_than_poisson_counts(grocer):
    history = grocer.complete.assign(mean=grocer.expected(grocer.complete))
    sums = history.groupby(history["price"] < history["regular_price"])[["units", "mean"]].sum()
    np.testing.assert_allclose(sums["units"], sums["mean"], rtol=0.025)
    assert ((history["mean"] == 0) == (history["available"] == 0)).all()
    assert ((history["units"] - history["mean"]) ** 2).sum() > 1.5 * history["mean"].sum()


def test_the_truth_is_what_plans_of_one_product_give(grocer):
    # Weeks long after the history have empty pantries, but other shocks and seasons.
    plain = future(grocer, range(8, 15))
    truth = grocer.truth.set_index(["product", "driver", "horizon"])["truth"]
    for product in plain["product"].unique()[::6]:
        own = plain[plain["product"] == product]
        first = own["period"] == own["period"].min()
        base = grocer.expected(own)

        def extra(first=first, own=own, base=base, **changes):
            return (grocer.expected(own.assign(**changes)) - base) / base[first].sum()

        cut = extra(price=own["price"] * (1 - 0.2 * first))
        dearer = extra(price=own["price"] * 1.001, regular_price=own["price"] * 1.001)
        found = {
            ("promo_price", "immediate"): np.log1p(cut[first].sum()) / np.log(0.8),
            ("promo_price", "cumulative"): np.log1p(cut.sum()) / np.log(0.8),
            ("regular_price", "long_run"): dearer[first].sum() / 0.001,
            ("feature", "immediate"): extra(feature=1)[first].sum(),
            ("display", "immediate"): extra(display=1)[first].sum(),
        }
        assert found == pytest.approx(truth[product].to_dict(), rel=0.06)


def test_a_promotion_takes_from_its_brand_most_and_from_no_other_category(grocer):
    plan = future(grocer, [1])
    star = plan.loc[plan["units"].idxmax()]
    own = plan["product"] == star["product"]
    cut = plan.assign(price=plan["price"] * (1 - 0.3 * own))
    ratio = (grocer.expected(cut) / grocer.expected(plan))[~own]
    rivals = plan[~own]
    near = rivals["category"] == star["category"]
    kin = near & (rivals["brand"] == star["brand"])
    assert ratio[kin].mean() < ratio[near & ~kin].mean() < 1
    assert (ratio[~near] == 1).all()


def test_stockpiling_crosses_the_end_of_the_history(grocer):
    last = grocer.complete[grocer.complete["period"] == grocer.complete["period"].max()]
    after = future(grocer, [1])
    both = pd.concat([last.assign(price=last["regular_price"] / 2), after], ignore_index=True)
    assert grocer.expected(both)[len(last) :].sum() < 0.95 * grocer.expected(after).sum()


@settings(max_examples=15, derandomize=True, deadline=None)
@given(*[st.integers(1, 7)] * 3, st.sampled_from(["nested", "mixed"]), st.integers(0, 99))
def test_any_size_gives_finite_truths_and_rows_that_stand_alone(
    products, markets, periods, shoppers, seed
):
    grocer = ec.datasets.simulate_retailer(
        products=products, markets=markets, periods=periods, shoppers=shoppers, seed=seed
    )
    assert np.isfinite(grocer.truth["truth"]).all()
    some = grocer.complete.iloc[::-3]
    np.testing.assert_allclose(grocer.expected(some), grocer.expected(grocer.complete)[some.index])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda plan: plan.drop(columns="price"), "no column price"),
        (lambda plan: plan.assign(market="Leeds"), "no market 'Leeds'"),
        (lambda plan: plan.assign(period=pd.Timestamp("2022-12-31")), "before 2023-01-07"),
        (lambda plan: pd.concat([plan, plan]), "repeats"),
        (lambda plan: plan.assign(display=np.nan), "missing or negative display"),
    ],
)
def test_bad_plans_are_refused(grocer, spoil, message):
    with pytest.raises(ec.DataError, match=message):
        grocer.expected(spoil(grocer.complete.head(1)))


@pytest.mark.parametrize("options", [{"shoppers": "probit"}, {"products": 2, "categories": 3}])
def test_bad_options_are_refused(options):
    with pytest.raises(ec.SpecificationError):
        ec.datasets.simulate_retailer(**options)
