"""Bad input gets an error or a note that names it."""

import contextlib
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import endcap as ec
from tests.support.panels import POOLINGS, model, panel

FRAME = panel()


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (pd.concat([FRAME, FRAME[7:8]]), "duplicate keys, the first at unit 0, period 7"),
        (FRAME.assign(y2=0.1), "'y2' is constant"),
        (FRAME.assign(x=FRAME["unit"] / 3), "'x' is constant within each unit"),
        (FRAME.assign(y3=2 * FRAME["y1"] - FRAME["y2"]), "'y3' is collinear with 'y1', 'y2'"),
        (FRAME.assign(x=FRAME["y2"] / 7), "'y2' is collinear with 'x'"),
        (FRAME.assign(y2=FRAME["period"]), "'y2' is collinear with 'L1.y2'"),
        (FRAME[:5], "Too few periods: 4 rows"),
        (FRAME.query("period == 0"), "Too few periods: no unit has 2 periods in a row"),
        (FRAME.assign(y1=np.nan), "Too few periods"),
        (FRAME.assign(y1=FRAME["y1"].mask(FRAME.index == 3, np.inf)), "'y1'.*inf in rows 3"),
        (FRAME.assign(x="n/a"), "'x' must hold finite numbers"),
        (FRAME.assign(unit=FRAME["unit"].mask(FRAME.index == 3)), "'unit' is empty in rows 3"),
        (FRAME.drop(columns="x"), "no column 'x'"),
        (FRAME[:0], "no rows"),
    ],
)
def test_bad_data_is_named(frame, message):
    with pytest.raises(ec.DataError, match=message):
        model(frame, exog=["x"]).fit()


def test_two_spellings_of_one_period_are_duplicates():
    frame = FRAME.assign(period=FRAME["period"].astype(str))
    with pytest.raises(ec.DataError, match="duplicate keys"):
        model(pd.concat([frame, frame[7:8].assign(period="07")]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pooling": "mixed"}, "pooling must be one of"),
        ({"errors": "robust"}, "errors must be one of"),
        ({"lags": 1.5}, "lags must be a whole number"),
        ({"lags": 0}, "at least one exogenous"),
        ({"endog": []}, "at least one series"),
        ({"exog": ["y1"]}, "one part only: y1"),
        ({"exclude": {"y9": ["y1"]}}, "equation 'y9'"),
        ({"exclude": {"y1": ["L2.y1"]}}, "Cannot exclude 'L2.y1'"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ec.SpecificationError, match=message):
        model(FRAME, **options)


@pytest.mark.parametrize("name", ["const", "L1.y1"])
def test_a_column_cannot_take_the_name_of_a_term(name):
    with pytest.raises(ec.SpecificationError, match=f"{name}.*Rename"):
        model(FRAME.rename(columns={"x": name}), exog=[name])


@pytest.mark.parametrize("setting", [{"threads": 0}, {"backend": "gpu"}, {"seed": -1}])
def test_bad_settings_are_named(setting):
    with pytest.raises(ec.SpecificationError, match=next(iter(setting))):
        model(FRAME).fit(**setting)


def test_other_kinds_of_table_are_accepted():
    expected = model(FRAME).fit().coefficients
    for table in (pl.from_pandas(FRAME), FRAME.set_index(["unit", "period"])):
        fit = ec.PanelVAR(table, unit="unit", time="period", endog=["y1", "y2"]).fit()
        assert fit.coefficients.equals(expected)


def test_a_unit_whose_series_never_moves_is_shrunk_or_left_out():
    frame = FRAME.assign(y2=FRAME["y2"].mask(FRAME["unit"] == 3, 1.0))
    fixed, random = (model(frame, pooling=pooling).fit() for pooling in ("fixed", "random"))
    assert "Shrank the error covariance" in fixed.notes[-1]
    assert fixed.notes[-1].endswith(": 3.")
    assert "3 have no separate variation in L1.y2" in random.notes[-1]
    assert random.forecast(1)["unit"].nunique() == 5
    assert fixed.poolability(draws=19)["p_value"].notna().all()


def test_one_unit_cannot_be_pooled():
    with pytest.raises(ec.DataError, match="needs at least two"):
        model(panel(1), pooling="random").fit()
    with pytest.raises(ec.DataError, match="needs at least two"):
        model(panel(1)).fit().poolability()


def test_forecasts_name_the_future_values_that_they_lack():
    fit = model(FRAME.query("period < 39"), exog=["x"]).fit()
    with pytest.raises(ec.SpecificationError, match="future values of x"):
        fit.forecast(1)
    with pytest.raises(ec.DataError, match="unit 0 at 40"):
        fit.forecast(2, exog=FRAME)


@settings(max_examples=70)
@given(
    st.lists(st.integers(1, 14), min_size=1, max_size=4),
    st.integers(1, 3),
    st.sampled_from([0, 1, 2, "auto"]),
    st.sampled_from([*POOLINGS, "auto"]),
    st.sampled_from(["by_unit", "common"]),
    st.sampled_from([{}, {"y1": ["x"]}]),
    st.sampled_from([0.1, 2.0]),
)
def test_tiny_panels_give_an_answer_or_a_named_error(
    lengths, series, lags, pooling, errors, exclude, grain
):
    future = panel(len(lengths), 16, series)
    frame = future[future["period"] < np.take(lengths, future["unit"])]
    frame = frame.assign(y1=frame["y1"] // grain)
    options = {"lags": lags, "pooling": pooling, "errors": errors, "exclude": exclude}
    with contextlib.suppress(ec.DataError), warnings.catch_warnings():
        warnings.simplefilter("ignore", ec.ConvergenceWarning)
        fit = model(frame, exog=["x"], **options).fit()
        assert np.isfinite(fit.std_errors).all(axis=None)
        assert np.isfinite(fit.irf(2, draws=10)["estimate"]).all()
        assert np.isfinite(fit.forecast(2, exog=future)["upper"]).all()
        assert not (fit.leave_one_out() < 0).any(axis=None)
        assert not (fit.poolability(draws=10)["p_value"] > 1).any()
