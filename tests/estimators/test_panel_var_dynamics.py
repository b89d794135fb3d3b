"""Bands, forecasts, and what must not change them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import endcap as ec
from tests.support.panels import POOLINGS, model, panel, with_gaps

LIMITS = ["estimate", "std_error", "lower", "upper"]


@pytest.mark.parametrize("pooling", POOLINGS)
def test_bands_depend_on_the_seed_but_not_on_threads_or_backend(pooling):
    system = model(with_gaps(panel()), exog=["x"], pooling=pooling, exclude={"y2": ["x"]})
    bands = system.fit(threads=1, seed=3).irf(4, draws=30)
    assert bands.equals(system.fit(threads=2).irf(4, draws=30, seed=3))
    assert not bands.equals(system.fit().irf(4, draws=30, seed=4))
    twin = system.fit(backend="python", seed=3).irf(4, draws=30)
    assert_allclose(bands[LIMITS], twin[LIMITS], atol=1e-7)
    assert (bands["lower"] < bands["upper"])[bands["step"] > 0].all()


@pytest.mark.parametrize("pooling", POOLINGS)
def test_bootstrap_errors_are_near_the_large_sample_ones(pooling):
    frame = panel(12, 100, spread=0.15 * (pooling == "random"))
    if pooling == "constant":
        frame = ec.datasets.simulate_panel_var(0.4 * np.eye(2))
    fit = model(frame, pooling=pooling).fit()
    first_step = fit.irf(1, draws=600, shock="unit").query("step == 1")
    assert_allclose(first_step["std_error"], np.ravel(fit.std_errors[1:]), rtol=0.15)


def test_resampling_periods_keeps_the_shocks_that_units_share():
    one = panel(1, 100)
    copies = pd.concat([one.assign(unit=unit) for unit in range(9)])

    def error(frame, resample):
        return model(frame, resample=resample).fit().irf(2, draws=300)["std_error"].mean()

    assert error(copies, "periods") == pytest.approx(error(one, "rows"), rel=0.15)
    assert error(copies, "rows") == pytest.approx(error(one, "rows") / 3, rel=0.15)


@settings(max_examples=15)
@given(st.integers(0, 1000), st.sampled_from(POOLINGS))
def test_row_order_labels_and_the_calendar_do_not_matter(seed, pooling):
    frame = with_gaps(panel(seed=seed), seed)
    relabelled = frame.sample(frac=1, random_state=seed).assign(
        unit=lambda rows: "store " + rows["unit"].astype(str),
        period=lambda rows: pd.Timestamp("2024-01-06") + pd.to_timedelta(7 * rows["period"], "D"),
    )
    fit, other = (model(rows, lags=2, pooling=pooling).fit() for rows in (frame, relabelled))
    assert fit.irf(2, draws=8).equals(other.irf(2, draws=8))
    assert fit.forecast(2)[LIMITS].equals(other.forecast(2)[LIMITS])


@settings(max_examples=15)
@given(st.integers(-6, 6), st.floats(-1e5, 1e5), st.sampled_from(POOLINGS[:3]))
def test_the_origin_and_unit_of_a_series_do_not_matter(exponent, shift, pooling):
    frame, scale = panel(), 10.0**exponent
    moved = frame.assign(y2=(frame["y2"] + shift) * scale)
    bands, other = (model(rows, pooling=pooling).fit().irf(2, draws=8) for rows in (frame, moved))
    other.loc[other["response"] == "y2", LIMITS] /= scale
    assert_allclose(other[LIMITS], bands[LIMITS], atol=1e-7)


def test_a_missing_value_is_a_gap_and_is_counted():
    frame = panel()
    blank = model(frame.assign(y2=frame["y2"].mask(frame.index == 50))).fit()
    assert blank.coefficients.equals(model(frame.drop(50)).fit().coefficients)
    assert blank.nobs == 200 - 1 - 6
    assert "1 row with a missing value" in blank.notes[0]
    assert "6 rows only as lags" in blank.notes[1]


def test_a_forecast_bridges_a_gap_before_the_last_period():
    frame = panel(2, 30).query("unit == 0 or period not in (28,)")
    fit = model(frame, lags=2).fit()
    constant, first, second = np.split(fit.unit_coefficients.loc[1].to_numpy(), [1, 3])
    y = frame.query("unit == 1").set_index("period")[["y1", "y2"]]
    bridged = constant + y.loc[[27]].to_numpy() @ first + y.loc[[26]].to_numpy() @ second
    expected = constant + y.loc[[29]].to_numpy() @ first + bridged @ second
    forecast = fit.forecast(1).query("unit == 1")
    assert forecast["period"].tolist() == [30, 30]
    assert_allclose(forecast["estimate"], expected.ravel())


def test_forecast_intervals_cover_held_out_periods():
    frame = panel(150, 83).drop(columns="x")
    forecast = model(frame.query("period < 80")).fit().forecast(3, level=0.9)
    actual = frame.query("period >= 80")[["y1", "y2"]].to_numpy().ravel()
    assert 0.85 < ((forecast["lower"] < actual) & (actual < forecast["upper"])).mean() < 0.94


def test_an_explosive_system_is_called_unstable():
    fit = model(ec.datasets.simulate_panel_var([[1.05]], burn_in=0)).fit()
    assert not fit.stable
    assert "not stable" in str(fit.summary())
    assert "Equation y1" in fit.summary()._repr_html_()


def test_without_lags_a_shock_lasts_one_period():
    frame = panel()
    fit = model(frame.query("period < 38"), lags=0, exog=["x"]).fit()
    assert not fit.irf(2, draws=10).query("step > 0")[LIMITS].to_numpy().any()
    errors = fit.forecast(2, exog=frame)["std_error"].to_numpy().reshape(5, 2, 2)
    assert_allclose(errors[:, 0], errors[:, 1])
