import numpy as np
import pandas as pd
import pytest

import endcap as ec
from tests.support.shelves import daily_sales, plain_sales


def forecast(fit, rows):
    return fit.predict(rows.drop(columns="units"))["units"]


def wape(fit, rows):
    return (forecast(fit, rows) - rows["units"]).abs().sum() / rows["units"].sum()


def split(rows, periods):
    later = rows["period"].isin(rows["period"].unique()[-periods:])
    return rows[~later], rows[later]


def test_weekend_deals_busy_saturdays_and_closed_sundays(tmp_path):
    past, future = split(daily_sales(), 14)
    ec.AutoForecast(past).fit().save(tmp_path / "daily.endcap")
    fit, sunday = ec.load(tmp_path / "daily.endcap"), future["period"].dt.day_of_week == 6
    found = fit.predict(future.drop(columns="units"))
    assert (found.loc[sunday, ["units", "lower", "upper"]] == 0).all(axis=None)
    assert wape(fit, future) < 0.1 < wape(ec.AutoForecast(past, weekdays=False).fit(), future)
    dear, cheap = (forecast(fit, future[~sunday].assign(price=price)) for price in (3, 2.4))
    assert np.log(cheap / dear).mean() / np.log(0.8) == pytest.approx(-2, abs=0.1)


def test_a_holiday_is_forecast():
    rows = plain_sales(weeks=130, demand=lambda rows: np.where(rows["week"] % 40 == 5, 2, 1))
    past, future = split(rows, 10)
    fair = rows["t"] % 40 == 5
    fit = ec.AutoForecast(past, holidays={"fair": rows["period"][fair].unique()}).fit()
    assert wape(fit, future[future["t"] == 125]) < 0.12


def test_a_trend_and_seasons_can_be_asked_for():
    past, future = split(plain_sales(weeks=70, demand=lambda rows: 1.02 ** rows["week"]), 13)
    assert wape(ec.AutoForecast(past, trend=True).fit(), future) < 0.1
    fits = (ec.AutoForecast(past, seasonality=pairs).fit() for pairs in ("auto", 1))
    assert [fit._calendar_terms().cycles for fit in fits] == [0, 1]


def test_a_slow_sellers_days_without_sales_are_not_closures():
    days = pd.date_range("2023-01-02", periods=300)
    units = np.random.default_rng(0).poisson(0.7, len(days))
    rows = pd.DataFrame({"product": "A", "period": days, "units": units, "price": 2.0})
    assert forecast(ec.AutoForecast(rows, target="mean").fit(), rows).mean() < 1
