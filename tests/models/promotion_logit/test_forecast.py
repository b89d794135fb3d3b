import numpy as np
import pandas as pd
import pytest

import endcap as ec


def week(**columns):
    return pd.DataFrame({"market": "chain 01", "period": 90, "price": 2.5} | columns)


@pytest.fixture(scope="module")
def by_item(chains):
    """Brand A is sold as two items, one three times the other."""
    frame = chains.sales.frame.drop(columns="revenue")
    own = frame[frame["brand"] == "A"]
    items = [
        own.assign(product=name, units=part * own["units"])
        for name, part in (("a1", 0.75), ("a2", 0.25))
    ]
    return ec.PromotionLogit(
        pd.concat([frame.drop(own.index), *items], ignore_index=True), random=()
    ).fit()


def test_held_out_weeks_are_unbiased_and_covered(frame):
    later = frame["period"] > 50
    fit = ec.PromotionLogit(frame[~later], random=(), trend=0).fit()
    predicted, actual = fit.predict(frame[later], level=0.9), frame.loc[later, "units"]
    assert (actual / predicted["units"]).mean() == pytest.approx(1, abs=0.02)
    assert actual.between(predicted["lower"], predicted["upper"]).mean() == pytest.approx(
        0.9, abs=0.04
    )


def test_rivals_that_a_plan_leaves_out_are_as_they_were(plain, frame):
    past = frame.query("period == 40")
    own = past.query("product == 'B'")
    pd.testing.assert_frame_equal(plain.predict(own), plain.predict(past).loc[own.index])
    last = (
        frame.query("market == 'chain 01' and promotion == 'none'")
        .groupby("product")["price"]
        .last()
    )
    full = plain.predict(week(product=last.index, price=last.to_numpy()))
    pd.testing.assert_frame_equal(plain.predict(week(product=["A"], price=last["A"])), full.head(1))


@pytest.mark.parametrize(("last", "listed"), [(70, True), (60, False)])
def test_a_rival_leaves_the_shelf_after_a_quarter(frame, last, listed):
    fit = ec.PromotionLogit(frame.query("product != 'C' or period <= @last"), random=()).fit()

    def stays(period):
        alone = fit.predict(week(product=["A"], period=period))
        without = fit.predict(week(product=["A", "C"], period=period, available=[1, 0]))
        return alone["units"][0] != pytest.approx(without["units"][0])

    assert stays(90) == listed
    assert stays(last)
    assert not stays(last + 1)  # That week has rows, and none for C.


def test_a_week_without_rows_has_the_rivals_of_its_time(frame):
    rows = frame.query("period != 30 and (product != 'C' or period < 50)")
    fit = ec.PromotionLogit(rows, random=()).fit()
    earlier = rows.query("market == 'chain 01' and promotion == 'none' and period < 30")
    last = earlier.groupby("product")["price"].last()
    plan = week(product=last.index, price=last.to_numpy(), period=30)
    pd.testing.assert_frame_equal(fit.predict(plan.head(1)), fit.predict(plan).head(1))


def test_cost_can_be_a_covariate(frame):
    costs = np.random.default_rng(0).uniform(1, 2, len(frame))
    fit = ec.PromotionLogit(frame.assign(cost=costs), random=(), covariates=["cost"]).fit()
    assert fit.fitted()["fitted"].sum() == pytest.approx(frame["units"].sum(), rel=0.03)


def test_unsplit_rows_are_the_sum_of_their_levels(plain):
    split = week(product="A", promotion=["none", "display", "feature_display"], acv=[0.5, 0.3, 0.2])
    whole = week(product=["A"], display=0.5, feature=0.2)
    assert plain.predict(whole)["units"].item() == pytest.approx(
        plain.predict(split)["units"].sum()
    )
    named = plain.predict(week(product=["A"], promotion="feature"))["units"].item()
    assert named == pytest.approx(plain.predict(week(product=["A"], feature=1))["units"].item())


def test_delisting_sends_sales_to_rivals(plain):
    stocked, delisted = (
        plain.predict(week(product=["A", "B"], distribution=[d, 1])) for d in (1, 0)
    )
    assert delisted["units"][0] == 0
    assert delisted["units"][1] > 1.02 * stocked["units"][1]


def test_traffic_scales_the_forecast(plain):
    low, high = (
        plain.predict(week(product=["A"], traffic=n))["units"].item() for n in (1000, 3000)
    )
    assert high == pytest.approx(3 * low)


def test_a_brands_sales_go_to_its_items(by_item):
    items = by_item.predict(week(product=["a1", "a2"], display=1))["units"]
    assert items[0] == pytest.approx(3 * items[1])
    assert by_item.predict(week(product=["A"], display=1))["units"].item() == pytest.approx(
        items.sum()
    )
    with pytest.raises(ec.DataError, match="both A and its items"):
        by_item.predict(week(product=["A", "a1"]))


def test_the_representative_store_forecasts_totals(frame):
    fit = ec.PromotionLogit(frame, stores="representative", random=()).fit()
    assert fit.predict(frame)["units"].sum() == pytest.approx(frame["units"].sum(), rel=0.03)


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        (week(product=["A"], market="chain 99"), "not fitted to market"),
        (week(product=["A"], promotion="coupon", acv=1), "is not one of"),
        (week(product="A", promotion=["none", "display"]), "no column 'acv'"),
        (week(product="A", promotion=["none", "display"], acv=0.8), "sums to as much as 1.6"),
        (week(product=["A"], display=np.nan), "no number for 'display'"),
    ],
)
def test_bad_plans_are_refused(plain, plan, message):
    with pytest.raises(ec.DataError, match=message):
        plain.predict(plan)
