import numpy as np
import pandas as pd
import pytest

import endcap as ec


@pytest.fixture(scope="module")
def weeks():
    """A fit to 100 weeks, the three after them, and the plan of the next."""
    frame = ec.datasets.simulate_stores(markets=3, products=2).sales.frame
    week = frame["period"].rank(method="dense")
    fit = ec.SalesVAR(frame[week <= 100], lags=1).fit(draws=20)
    return fit, frame[week.between(101, 103)], frame[week == 104].drop(columns=["units", "revenue"])


def test_new_sales_move_the_forecast_by_the_lag_coefficient(weeks):
    fit, new, plan = weeks
    doubled = new.assign(units=new["units"] * np.where(new["product"] == "A", 2, 1)).drop(
        columns="revenue"
    )
    usual, high = (
        fit.update(rows).predict(plan).query("product == 'A'") for rows in (new, doubled)
    )
    lag = fit.params.loc["units[A]: L1.units[A]", "estimate"]
    np.testing.assert_allclose(high["units"] / usual["units"], 2**lag)


def test_the_estimates_stay_and_the_new_weeks_are_saved(weeks, tmp_path):
    fit, new, plan = weeks
    before, updated = fit.predict(plan), fit.update(new)
    updated.save(tmp_path / "model.endcap")
    loaded = ec.load(tmp_path / "model.endcap")
    pd.testing.assert_frame_equal(loaded.var.coefficients, fit.var.coefficients)
    pd.testing.assert_frame_equal(loaded.predict(plan), updated.predict(plan), check_exact=True)
    pd.testing.assert_frame_equal(fit.predict(plan), before, check_exact=True)
    assert loaded.simulate(level=None).plan["period"].min() == plan["period"].min()


def test_a_week_at_a_time_is_the_same(weeks):
    fit, new, plan = weeks
    stepwise = fit
    for _, rows in new.groupby("period"):
        stepwise = stepwise.update(rows)
    pd.testing.assert_frame_equal(stepwise.predict(plan), fit.update(new).predict(plan))


def test_a_missing_regular_price_is_estimated(weeks):
    fit, new, plan = weeks
    found = fit.update(new.drop(columns="regular_price")).predict(plan)["units"]
    np.testing.assert_allclose(found, fit.update(new).predict(plan)["units"], rtol=0.1)


def test_foreign_rows_are_noted_or_refused(weeks):
    fit, new, _ = weeks
    assert "does not cover" in fit.update(new.replace({"product": {"B": "C"}})).notes[-1]
    with pytest.raises(ec.DataError, match="none of the model's"):
        fit.update(new.assign(product=new["product"] + "x"))
    with pytest.raises(ec.DataError, match="'display'"):
        fit.update(new.drop(columns="display"))
