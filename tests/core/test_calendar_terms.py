"""The terms that every model gets from the calendar, shown on `SalesVAR`."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import endcap as ec
from endcap.core.calendar_terms import CalendarTerms
from endcap.data import Calendar
from tests.support.shelves import daily_sales, own, plain_sales


def split(rows, periods=14):
    later = rows["period"].rank(method="dense", ascending=False) <= periods
    return rows[~later], rows[later]


def error(fit, rows):
    predicted = fit.predict(rows.drop(columns="units"), None)["units"]
    assert ((predicted == 0) == (rows["units"] == 0)).all()
    return (predicted - rows["units"]).abs().sum() / rows["units"].sum()


@pytest.mark.parametrize("sundays", ["open", "zero", "absent", "open in one store"])
def test_weekend_deals_do_not_inflate_the_elasticity(sundays, tmp_path):
    rows = daily_sales(sunday=0.5 * sundays.startswith("open"))
    if sundays == "open in one store":
        rows["units"] *= (rows["market"] == "s0") | (rows["period"].dt.day_of_week < 6)
    past, future = split(rows)
    fit = ec.SalesVAR(past[past["units"] > 0] if sundays == "absent" else past).fit(draws=0)
    np.testing.assert_allclose(own(fit, "unsupported_price", "immediate")["estimate"], -2, atol=0.1)
    fit.save(tmp_path / "daily")
    assert error(ec.load(tmp_path / "daily"), future) < 0.1
    assert fit.simulate(periods=7, level=None).total["baseline"]["units"] > 0


def test_the_weekdays_can_be_left_out():
    fit = ec.SalesVAR(daily_sales(sunday=1), weekdays=False, lags=0).fit(draws=0)
    assert (own(fit, "unsupported_price", "immediate")["estimate"] < -3).all()
    with pytest.raises(ec.SpecificationError, match="needs daily sales"):
        ec.SalesVAR(plain_sales(), weekdays=True)


def test_closed_days_alone_and_in_updates():
    past, future = split(daily_sales())
    fit = ec.SalesVAR(past).fit(draws=10)
    sundays = future[future["units"] == 0].drop(columns="units")
    assert (fit.predict(sundays)[["units", "lower", "upper"]] == 0).all(axis=None)
    assert "Added 96 rows after the fit." in fit.update(future).notes
    with pytest.raises(ec.DataError, match="closed on Sunday"):
        fit.simulate({"period": "2023-10-01", "price_change": -0.1})


@pytest.mark.parametrize("holidays", ["US", {"thanks": ["2022-11-24", "2023-11-23", "2024-11-28"]}])
def test_a_holidays_peak_is_forecast(holidays):
    rows = plain_sales(weeks=156)
    peak = rows["period"].isin(pd.to_datetime(["2022-11-26", "2023-11-25", "2024-11-30"]))
    rows["units"] *= 1 + peak
    fit = ec.SalesVAR(split(rows, 8)[0], holidays=holidays).fit(draws=0)
    assert error(fit, rows[peak & (rows["t"] > 140)]) < 0.12


def test_a_holiday_on_which_shops_close_is_forecast_as_zero():
    rows = daily_sales(days=730)
    rows["units"] *= rows["period"].dt.strftime("%m-%d") != "12-25"
    past, future = split(rows)
    assert error(ec.SalesVAR(past, holidays="DE-BY").fit(draws=0), future) < 0.11


@pytest.mark.parametrize(("holidays", "cause"), [("Narnia", "ISO code"), (3, "holidays must be")])
def test_unknown_holidays_are_refused(holidays, cause):
    with pytest.raises(ec.SpecificationError, match=cause):
        CalendarTerms.of(ec.read_sales(plain_sales()), holidays=holidays)


@given(st.sets(st.integers(0, 6), min_size=1, max_size=5), st.integers(0, 400))
def test_a_calendar_with_closed_weekdays_counts_the_open_days(closed, start):
    days = pd.date_range("2021-01-01", periods=500)
    days = days[~days.day_of_week.isin(closed)]
    first = start % len(days)
    calendar = Calendar(date(*days[first].timetuple()[:3]), 1, "day", tuple(closed))
    positions = np.arange(len(days)) - first
    np.testing.assert_array_equal(calendar.index(days), positions)
    np.testing.assert_array_equal(calendar.periods(positions), days)
    np.testing.assert_array_equal(calendar.weekdays(positions), days.day_of_week)
