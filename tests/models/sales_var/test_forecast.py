import numpy as np
import pandas as pd
import pytest

import endcap as ec


def quiet(plan):
    """The plan at regular prices and without support."""
    return plan.assign(price=plan["regular_price"], feature=0.0, display=0.0)


def test_forecasts_are_unbiased_and_their_intervals_cover():
    frame = ec.datasets.simulate_stores(markets=80, shared_shocks=0, seed=2).sales.frame
    later = frame["period"] >= "2024-10-01"
    predicted = ec.SalesVAR(frame[~later]).fit(draws=100).predict(frame[later], level=0.9)
    actual = frame.loc[later, "units"]
    assert (actual / predicted["units"]).mean() == pytest.approx(1, abs=0.012)
    assert actual.between(predicted["lower"], predicted["upper"]).mean() == pytest.approx(
        0.9, abs=0.02
    )


@pytest.mark.parametrize(("driver", "display"), [("supported_price", 1), ("unsupported_price", 0)])
def test_a_cut_moves_the_forecast_as_the_responses_say(fit, plan, driver, display):
    base = quiet(plan).query("market == '003'").copy()
    cut = (base["product"] == "B") & (base["period"] == base["period"].min())
    base.loc[cut, ["price", "display"]] = 0.8 * base.loc[cut, "price"].item(), display
    deeper = base.assign(price=base["price"] * np.exp(-0.01 * cut))
    change = 100 * np.log(fit.predict(deeper)["units"] / fit.predict(base)["units"])
    expected = fit.responses(7).query("with_respect_to == 'B' and driver == @driver")
    np.testing.assert_allclose(change, expected["estimate"], atol=1e-9)


def test_a_lasting_change_of_the_regular_price_reaches_the_long_run(fit):
    weeks = pd.date_range("2025-01-04", periods=60, freq="7D")
    plans = [
        pd.DataFrame({"market": "001", "product": "A", "period": weeks}).assign(
            price=p, regular_price=p
        )
        for p in (2.5, 2.5 * np.exp(0.01))
    ]
    low, high = (fit.predict(plan, None)["units"].to_numpy() for plan in plans)
    own = fit.elasticities().query(
        "product == with_respect_to == 'A' and driver == 'regular_price'"
    )
    np.testing.assert_allclose(100 * np.log(high / low)[[0, -1]], own["estimate"], atol=1e-8)


def test_what_a_plan_leaves_out_is_sold_quietly(fit, split, plan):
    last = split[0].groupby(["market", "product"])["regular_price"].last()
    full = quiet(plan.drop(columns="regular_price").join(last, on=["market", "product"]))
    part = full.query("product == 'C' and period > '2025-01-20'")
    predicted = fit.predict(part[["market", "product", "period", "price"]])
    pd.testing.assert_frame_equal(predicted, fit.predict(full).loc[part.index])


def test_a_market_is_forecast_alike_with_or_without_the_others(fit, split, plan):
    one = plan.query("market == '002'")
    both = pd.concat([split[0].query("market == '005'"), one])
    pd.testing.assert_frame_equal(fit.predict(both).loc[one.index], fit.predict(one))


def test_a_past_period_is_forecast_from_the_periods_before_it(fit, split):
    week = split[0][split[0]["period"] == pd.Timestamp("2024-03-02")]
    error = np.log(week["units"] / fit.predict(week)["units"])
    assert 0.1 < error.std() < 0.3
    pd.testing.assert_frame_equal(fit.predict(week.assign(units=1)), fit.predict(week))


def test_a_market_that_lacks_a_product_is_still_forecast(split):
    history, later = (part.query("market != '001' or product != 'C'") for part in split)
    fit = ec.SalesVAR(history).fit(draws=0)
    assert any("Left out 1 of 12 markets" in note for note in fit.notes)
    there = later.query("market == '001'")
    assert np.log(fit.predict(there)["units"] / there["units"]).abs().mean() < 0.25
    with pytest.raises(ec.DataError, match=r"market 001, product C.*never sold"):
        fit.predict(split[1])


def test_an_effect_that_was_never_seen_is_warned_of(split, plan):
    fit = ec.SalesVAR(split[0].assign(feature=0, display=0)).fit(draws=0)
    with pytest.warns(UserWarning, match=r"supported_price\[A\]") as caught:
        fit.predict(plan)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda plan: plan.assign(market="new " + plan["market"]),
            "not fitted to market 'new 001'",
        ),
        (
            lambda plan: plan.query("market == '001'").drop(columns="market"),
            "needs a market column",
        ),
        (lambda plan: plan.assign(display=np.nan), "no number for 'display'"),
        (
            lambda plan: plan.assign(period=plan["period"] + pd.Timedelta(days=1)),
            "off the calendar",
        ),
        (lambda plan: plan.assign(price=1e-200), "overflows"),
    ],
)
def test_bad_plans_are_refused(fit, plan, change, message):
    with pytest.raises(ec.DataError, match=message):
        fit.predict(change(plan))
