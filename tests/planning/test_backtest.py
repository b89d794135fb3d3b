import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import endcap as ec
from tests.support.fits import MODELS, small_model


@pytest.fixture(scope="module")
def frame():
    return ec.datasets.simulate_stores(markets=3, products=2, periods=80).sales.frame


def run(sales, **options):
    return ec.backtest(
        ec.SalesVAR(sales, lags=1, support_weeks="all"),
        **{"origins": 1, "horizon": 8} | options,
        draws=0,
    )


@pytest.mark.parametrize("name", MODELS)
def test_every_model_beats_the_naive_forecast_on_its_own_kind_of_data(name):
    model, options = small_model(name)
    scores = ec.backtest(model, horizon=4, origins=1, **options).scores
    assert scores.loc[name, "wape"] < scores.loc["seasonal naive", "wape"]
    assert scores.loc[name, "coverage"] > 0.75


def test_scores_and_yardsticks_are_what_they_say(frame):
    found = run(frame, origins=2, step=4)
    rows = found.forecasts
    assert rows.groupby("origin")["step"].max().tolist() == [8, 8]
    assert rows["period"].max() == frame["period"].max()
    errors = rows["forecast"] - rows["units"]
    expected = np.array([errors.abs().sum(), errors.sum()]) / rows["units"].sum()
    np.testing.assert_allclose(found.scores.loc["SalesVAR", ["wape", "bias"]], expected)
    assert len(found.by("product", "step")) == 2 * 8 * 3

    origin, one = rows["origin"].max(), "market == '002' and product == 'B'"
    series, rows = frame.query(one), rows.query(f"{one} and origin == @origin")
    past = series[series["period"] < origin]
    regression = smf.ols("np.log(units) ~ np.log(price) + feature + display", past).fit()
    np.testing.assert_allclose(rows["log_log"], np.exp(regression.predict(series[-8:])), rtol=1e-6)
    np.testing.assert_array_equal(rows["seasonal_naive"], series["units"][-60:-52])


@pytest.mark.parametrize("smoothed_first", [False, True])
def test_nothing_leaks_in_from_the_future(frame, smoothed_first):
    def forecasts(table):
        sales = ec.read_sales(table.drop(columns=["regular_price", "revenue"]))
        rows = run(sales.with_regular_price() if smoothed_first else sales).forecasts
        return rows[rows["step"] == 1].drop(columns="units")

    weeks, other = frame["period"].unique(), frame.copy()
    other.loc[other["period"] >= weeks[-8], "units"] *= 10
    other.loc[other["period"] > weeks[-8], "price"] *= 2
    pd.testing.assert_frame_equal(forecasts(other), forecasts(frame), check_exact=True)


def test_a_product_launched_after_the_origin_is_counted_out(frame):
    launched = frame.tail(2).assign(product="new")
    found = ec.backtest(ec.AutoForecast(pd.concat([frame, launched]), origins=1), origins=1)
    assert "Left out 2 rows" in found.notes[0]


def test_bad_requests_are_explained(frame):
    with pytest.raises(ec.DataError, match="fewer origins"):
        run(frame, origins=10)
    with pytest.raises(ec.SpecificationError, match="fits the model itself"):
        ec.backtest(ec.SalesVAR(frame, lags=1).fit(draws=0))
