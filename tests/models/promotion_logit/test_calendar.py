"""Weekdays, closed days, holidays and seasons, in simulated sales."""

import numpy as np
import pandas as pd
import pytest

import endcap as ec

MONDAY = pd.Timestamp("2024-01-01")


def fitted(rows, **options):
    return ec.PromotionLogit(rows, random=(), trend=0, **options).fit()


def price_effect(fit):
    return fit.params.loc["price[none]", "estimate"]


def units(fit, periods):
    plan = pd.DataFrame({"market": "m0", "product": "P0", "period": periods, "price": 2.0})
    return fit.predict(plan)["units"].to_numpy()


@pytest.fixture(params=["store rows", "split"])
def days(request, shelves, sell):
    """Twenty weeks with deals on Fridays and Saturdays, busy Saturdays and closed Sundays."""
    rows = shelves(periods=140)
    weekday = (rows["period"] - 1) % 7
    rows["period"] = MONDAY + pd.to_timedelta(rows["period"] - 1, "D")
    rows["price"] *= np.where(weekday >= 4, 0.85, 1)
    rows["shock"] += 0.5 * (weekday == 5)
    rows = sell(rows)
    rows["units"] *= weekday != 6
    if request.param == "split":
        levels = np.where(rows.pop("display"), "display", "none")
        rows = rows.assign(promotion=levels, acv=1.0).drop(columns="feature")
    return rows


def test_weekend_deals_are_told_from_busy_saturdays(days, tmp_path):
    fit = fitted(days)
    assert price_effect(fit) == pytest.approx(-1, abs=0.04)
    assert price_effect(fitted(days, weekdays=False)) < -1.2
    assert fit.params.loc["weekday[Saturday]", "estimate"] == pytest.approx(0.5, abs=0.04)
    assert (fit.diagnostics["status"] == "ok").all()

    ahead = pd.date_range(MONDAY + pd.Timedelta(weeks=21), periods=7)
    week = units(fit, ahead)
    assert week[6] == 0
    assert week[5] / week[0] == pytest.approx(1.6, abs=0.08)
    assert fit.planned_columns() == ["price", "display", "distribution", "available"]
    assert fit.overview()["display_lift"].between(0.55, 0.7).all()
    fit.save(tmp_path / "daily.endcap")
    np.testing.assert_array_equal(units(ec.load(tmp_path / "daily.endcap"), ahead), week)


def test_a_holiday_lifts_every_brand(shelves, sell):
    rows, fairs = shelves(), [10, 25, 40, 55, 70]
    rows["shock"] += 0.6 * rows["period"].isin(fairs)
    rows["price"] *= np.where(rows["period"].isin(fairs), 0.8, 1)
    fit = fitted(sell(rows), holidays={"fair": fairs})
    assert price_effect(fit) == pytest.approx(-1, abs=0.06)
    assert fit.params.loc["holiday[fair]", "estimate"] == pytest.approx(0.6, abs=0.05)
    usual, fair = units(fit, [65, 70])
    assert fair / usual == pytest.approx(1.75, abs=0.1)
    # The checks try cuts and supports in later periods, one of which is the fair's.
    assert (fit.diagnostics["status"] == "ok").all()


@pytest.mark.parametrize("errors", ["sales", "utility"])
def test_seasons_go_on_after_the_data(shelves, sell, errors):
    rows = shelves(periods=104)
    rows["shock"] += 0.3 * np.sin(2 * np.pi * (rows["period"] - 1) * 7 / 365.25)
    fit = fitted(sell(rows), seasonality=1, errors=errors)
    assert fit.params.loc["season_sin[1]", "estimate"] == pytest.approx(0.3, abs=0.02)
    peak, trough = units(fit, [118, 144])
    assert peak / trough == pytest.approx(1.76, abs=0.08)
    with pytest.raises(ec.SpecificationError, match="no estimate for 'season_sin"):
        fit.simulate({"season_sin[1]": 1})
