import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import make_smoothing_spline

from endcap.data import read_sales
from endcap.data.prepare.spline import SmoothingSplines, fit_asymmetric
from endcap.errors import SpecificationError

WEEKS = np.arange(156)


def panel(prices, **columns):
    table = {"week": np.arange(len(prices)), "product": "a", "units": 1, "price": prices}
    return read_sales(pd.DataFrame(table | columns))


def regular(sales, **options):
    return sales.with_regular_price(**options).frame["regular_price"].to_numpy()


def simulate_cuts(truth):
    return truth * np.where(np.random.default_rng(0).random(len(truth)) < 0.15, 0.75, 1)


def test_stacked_splines_agree_with_scipy():
    rng = np.random.default_rng(1)
    series = np.repeat(range(5), [30, 1, 8, 2, 20])
    time = rng.integers(1, 5, len(series)).cumsum()
    values, weights = rng.normal(size=len(series)), rng.uniform(1, 10, len(series))
    residuals = SmoothingSplines(series, time, 50.0).residuals(values[:, None], weights)[:, 0]
    for rows in (series == 0, series == 2, series == 4):
        spline = make_smoothing_spline(time[rows], values[rows], weights[rows], lam=50.0)
        assert_allclose(residuals[rows], values[rows] - spline(time[rows]), atol=1e-10)
    assert_array_equal(residuals[series % 2 == 1], 0)


def test_points_above_the_final_curve_weigh_ten_times_those_below():
    prices = simulate_cuts(2 + WEEKS / 100)
    curve = fit_asymmetric(SmoothingSplines(0 * WEEKS, WEEKS, 1000.0), prices, 10)
    spline = make_smoothing_spline(WEEKS, prices, np.where(prices > curve, 10, 1), lam=1000.0)
    assert_allclose(curve, spline(WEEKS), atol=1e-9)


def test_follows_a_lasting_change_but_not_temporary_cuts():
    truth = np.where(WEEKS < 80, 3.0, 2.5)
    error = abs(regular(panel(simulate_cuts(truth))) / truth - 1)
    assert error.mean() < 0.015
    assert error[abs(WEEKS - 80) > 15].max() < 0.03


def test_seasonal_terms_follow_a_yearly_low():
    truth = np.where(WEEKS % 52 // 4 == 5, 2.0, 3.0)
    sales, low = panel(truth), truth == 2
    assert regular(sales)[low].mean() > 2.8
    assert regular(sales, seasonal=True)[low].mean() < 2.3


def test_a_season_seen_once_is_not_fitted():
    sales = panel(simulate_cuts(np.full(50, 3.0)))
    assert_allclose(regular(sales, seasonal=True), regular(sales))


@given(st.lists(st.integers(50, 900), min_size=1, max_size=70), st.booleans())
def test_cents_and_dollars_agree_and_other_series_do_not_matter(cents, seasonal):
    both = pd.concat([panel(cents).frame, panel(np.divide(cents, 100), product="b").frame])
    in_cents, in_dollars = regular(read_sales(both), seasonal=seasonal).reshape(2, -1)
    assert_allclose(in_cents, 100 * in_dollars, rtol=1e-6)
    assert_allclose(in_cents, regular(panel(cents), seasonal=seasonal), rtol=1e-6)


@pytest.mark.parametrize("seasonal", [False, True])
@pytest.mark.parametrize("length", [1, 2, 3, 4, 120])
def test_a_price_that_never_moves_is_returned_exactly(length, seasonal):
    assert_array_equal(regular(panel([2.99] * length), seasonal=seasonal), 2.99)


def test_missing_prices_count_as_gaps_and_are_bridged():
    prices = simulate_cuts(2 + WEEKS / 100)
    known = (WEEKS > 0) & (WEEKS // 10 != 4)
    curve = regular(panel(np.where(known, prices, np.nan)))
    assert_allclose(curve[known], regular(panel(prices[known], week=WEEKS[known])))
    assert_allclose(curve, np.interp(WEEKS, WEEKS[known], curve[known]))


def test_given_regular_prices_are_left_alone():
    sales = panel([2.0] * 3, regular_price=[5.0, None, 6.0])
    filled = sales.with_regular_price()
    assert filled.frame["regular_price"].tolist() == [5, 2, 6]
    assert filled.notes == ["Estimated the regular price by smoothing the price in 1 row (of a)."]
    assert sales.notes == []
    assert filled.with_regular_price() is filled


def test_a_series_without_prices_has_no_regular_price():
    sales = panel([np.nan, np.nan, 2.0], product=["a", "a", "b"]).with_regular_price()
    assert_array_equal(sales.frame["regular_price"], [np.nan, np.nan, 2])
    assert sales.notes[-1] == "Found no price to estimate the regular price from in 2 rows (of a)."
    assert np.isnan(regular(sales.select(product="a"))).all()


def test_split_data_has_one_regular_price_a_period():
    sales = panel([3.0, 2.0] * 2, week=[1, 1, 2, 2], promotion=["none", "display"] * 2)
    assert_array_equal(regular(sales), 3)


@pytest.mark.parametrize("smoothing", [0, -1, np.nan, np.inf, "auto"])
def test_bad_smoothing(smoothing):
    with pytest.raises(SpecificationError, match="smoothing must be a number of weeks"):
        regular(panel([2.0]), smoothing=smoothing)


def test_steps_keep_a_lasting_change_sharp_and_fill_the_dips():
    shelf = np.repeat([2.0, 2.4, 2.2], 30)
    price = shelf * np.where(np.isin(np.arange(90), [8, 9, 10, 44, 75, 76]), 0.7, 1)
    table = pd.DataFrame({"week": range(90), "product": "a", "units": 9, "price": price})
    frame = read_sales(table).with_regular_price(shape="steps").frame
    np.testing.assert_allclose(frame["regular_price"], shelf)
