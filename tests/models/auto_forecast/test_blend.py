import pickle

import numpy as np
import pandas as pd
import pytest

import endcap as ec
from tests.support.shelves import plain_sales


def seasonal_stores(seed=0, markets=20, periods=130):
    """Simulate stores whose price effects differ a little, with a season and a wandering level."""
    random, shape = np.random.default_rng(seed), (markets, periods)
    price = 2 * np.exp(-0.3 * (random.random(shape) < 0.1) * random.random(shape))
    slopes = random.normal(-3, 0.3, (markets, 1))
    season = 0.3 * np.sin(2 * np.pi * np.arange(periods) / 52.18)
    mean = 4 + slopes * np.log(price / 2) + season + random.normal(0, 0.015, shape).cumsum(axis=1)
    keys = pd.MultiIndex.from_product([range(markets), range(periods)], names=["market", "period"])
    columns = {"units": np.exp(random.normal(mean, 0.2)).ravel(), "price": price.ravel()}
    return pd.DataFrame(columns, keys).reset_index().assign(product="A", regular_price=2.0)


@pytest.fixture(scope="module")
def frame():
    return seasonal_stores()


@pytest.fixture(scope="module")
def fit(frame):
    return ec.AutoForecast(frame).fit()


@pytest.fixture
def plan():
    return pd.DataFrame(
        {"market": [3, 1, 3], "product": "A", "period": [131, 130, 130], "price": [2, 2, 1.6]}
    )


def test_it_beats_the_regression_with_honest_intervals(frame):
    scores = ec.backtest(ec.AutoForecast(frame), origins=2).scores
    assert scores.loc["AutoForecast", "wape"] < 0.8 * scores.loc["log-log regression", "wape"]
    assert 0.9 <= scores.loc["AutoForecast", "coverage"] <= 0.98


def test_it_recovers_the_price_effect(fit):
    plan = pd.DataFrame({"market": range(20), "product": "A", "period": 140})
    dear, cheap = (fit.predict(plan.assign(price=price))["units"] for price in (2, 1.6))
    assert np.log(cheap / dear).mean() / np.log(0.8) == pytest.approx(-3, abs=0.3)


def test_the_weights_sum_to_one_and_the_blend_holds_its_own(fit):
    table = fit.candidates
    assert table["weight"][:-1].sum() == pytest.approx(1)
    assert table.loc["blend", "wape"] <= table["wape"].min() + 0.002
    assert "Candidates" in str(fit.summary())


def test_predictions_follow_the_rows_and_the_level(fit, plan):
    found = fit.predict(plan)
    pd.testing.assert_frame_equal(fit.predict(plan[::-1]), found[::-1])
    widths = [fit.predict(plan, level).eval("upper - lower") for level in (0.5, 0.95, 0.9999)]
    assert (np.diff(widths, axis=0) > 0).all()
    assert found["units"].between(found["lower"], found["upper"]).all()


def test_saving_loses_nothing(fit, plan, tmp_path):
    fit.save(tmp_path / "auto.endcap")
    for copy in (ec.load(tmp_path / "auto.endcap"), pickle.loads(pickle.dumps(fit))):
        pd.testing.assert_frame_equal(copy.predict(plan), fit.predict(plan), check_exact=True)


def test_means_lie_above_medians(frame, fit, plan):
    means = ec.AutoForecast(frame, target="mean").fit().predict(plan)
    assert (means["units"] / fit.predict(plan)["units"]).between(1.0, 1.06).all()


def test_one_short_series_with_zeros_and_gaps(plan):
    frame = seasonal_stores(markets=1, periods=20).drop([4, 5])
    frame["units"] = (frame["units"] / 40).round() * (frame["period"] % 3 > 0)
    fit = ec.AutoForecast(frame).fit()
    found = fit.predict(plan.head(1).drop(columns="market"))
    assert 0 <= found["lower"][0] < found["upper"][0] < 50
    assert fit.diagnostics.loc["backtest_rows", "status"] == "note"


def test_bad_input_is_named(frame, fit, plan):
    with pytest.raises(ec.DataError, match="at least 12 periods"):
        ec.AutoForecast(frame.query("period < 5"))
    with pytest.raises(ec.DataError, match="'B'"):
        fit.predict(plan.assign(product="B"))
    with pytest.raises(ec.SpecificationError, match="scanner model"):
        ec.optimize_prices(fit)


def test_it_beats_the_regression_on_real_stores(frat):
    cereal = frat.select(category="COLD CEREAL").top(4)
    scores = ec.backtest(ec.AutoForecast(cereal), origins=1).scores
    assert scores["wape"].idxmin() == "AutoForecast"
    assert 0.9 <= scores.loc["AutoForecast", "coverage"] <= 0.98


def test_an_omitted_rival_stands_at_its_regular_price_and_usual_support():
    rows = plain_sales("ABC")
    rows.loc[rows["product"] == "C", "display"] = 1.0
    fit = ec.AutoForecast(rows).fit()
    plan = pd.DataFrame({"market": "s0", "product": list("ABC"), "period": "2024-01-06"})
    plan = plan.assign(price=[2.5, 3, 3], display=[0, 0, 1])
    pd.testing.assert_frame_equal(fit.predict(plan[:1]), fit.predict(plan)[:1], rtol=1e-12)


def test_the_last_regular_price_may_come_from_a_row_without_units(frame, plan):
    last = frame["period"] == frame["period"].max()
    dearer = frame.assign(units=frame["units"].mask(last), regular_price=np.where(last, 2.4, 2))
    fit = ec.AutoForecast(dearer).fit()
    pd.testing.assert_frame_equal(fit.predict(plan), fit.predict(plan.assign(regular_price=2.4)))
