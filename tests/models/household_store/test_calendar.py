import numpy as np
import pandas as pd
import pytest

import endcap as ec

PRICE, FAIR = -0.8, ["2023-02-15", "2023-04-12", "2023-06-07", "2023-09-13"]
APPETITE = np.array([0, 0, 0, 0.1, 0.4, 0.7, 0])
TRAFFIC = 20_000 * np.array([1, 1, 1, 1, 1.5, 2, 0])
NEXT_WEEK = pd.date_range("2023-07-03", periods=7)


def simulate(shift=lambda days: 0.0):
    """Logit demand by day, with deals on Fridays and busy Saturdays, and closed Sundays."""
    random = np.random.default_rng(0)
    keys = [pd.date_range("2023-01-02", periods=182), list("ABC")]
    rows = pd.MultiIndex.from_product(keys, names=["period", "product"]).to_frame(False)
    weekday, size = rows["period"].dt.day_of_week, len(rows)
    deal = random.random(size) < np.where(weekday.isin([4, 5]), 0.6, 0.1)
    rows["price"] = 4 * np.where(deal, random.choice([0.7, 0.8, 0.9], size), 1)
    utilities = PRICE * rows["price"] + APPETITE[weekday] + shift(rows["period"])
    odds = np.exp(utilities + random.normal(0, 0.05, size))
    shares = odds / (1 + odds.groupby(rows["period"]).transform("sum"))
    rows = rows.assign(traffic=TRAFFIC[weekday], units=(TRAFFIC[weekday] * shares).round())

    days = random.integers(182, size=6000)
    days = days[days % 7 < 6]
    chosen = (random.random((len(days), 1)) > shares.to_numpy().reshape(-1, 3).cumsum(1)[days]).sum(
        1
    )
    trips = {
        "household": random.integers(200, size=len(days)),
        "period": keys[0][days],
        "product": np.array([*"ABC", None])[chosen],
    }
    return rows, pd.DataFrame(trips)


def fitted(sales, trips, **options):
    options = {"method": "ols", "random": (), "draws": 16} | options
    return ec.HouseholdStoreLogit(sales, trips, **options).fit(threads=1)


def forecast(fit, days):
    return fit.predict(pd.DataFrame({"period": pd.to_datetime(days), "product": "A", "price": 4.0}))


@pytest.fixture(scope="module")
def daily():
    return simulate()


@pytest.mark.parametrize("random", [(), ["price"]])
def test_weekend_deals_leave_the_price_effect_right(daily, random):
    fit = fitted(*daily, random=random)
    odds = np.exp(4 * PRICE + APPETITE[:6].mean())
    truth = PRICE * daily[0]["price"].mean() * (1 - odds / (1 + 3 * odds))
    np.testing.assert_allclose(fit.overview()["promo_elasticity"], truth, rtol=0.04)
    assert fit.planned_columns() == ["price", "available"]
    assert set(fit.elasticities()["driver"]) == {"price"}


def test_without_weekday_terms_they_inflate_it(daily):
    assert fitted(*daily, weekdays=False).params["estimate"]["price"] < 1.2 * PRICE


@pytest.mark.parametrize("traffic", [True, False])
def test_saturdays_are_busy_and_sundays_are_zero(daily, traffic, tmp_path):
    sales, trips = daily
    fitted(sales if traffic else sales.drop(columns="traffic"), trips).save(tmp_path / "fit")
    fit = ec.load(tmp_path / "fit")
    plan = pd.MultiIndex.from_product([NEXT_WEEK, list("ABC")], names=["period", "product"])
    found = fit.predict(plan.to_frame(False).assign(price=4.0)).query("product == 'A'")
    odds = np.exp(4 * PRICE + APPETITE)
    expected = TRAFFIC * odds / (1 + 3 * odds)
    np.testing.assert_allclose(found["units"], expected, rtol=0.03 if traffic else 0.1)
    assert not found[["units", "lower", "upper"]].iloc[-1].any()
    assert fit.line_extension(like="A").share > 0
    today = fit.forecaster.today.listed[["product", "price"]]
    week = fit.predict(today.merge(pd.DataFrame({"period": NEXT_WEEK}), how="cross"), None)
    baseline = fit.simulate(periods=6, level=None).total["baseline"]["units"]
    assert baseline == pytest.approx(week["units"].sum())


def test_the_panel_alone_finds_the_weekdays_too(daily):
    estimate, error = fitted(*daily, method="household").params.loc["weekday[Saturday]"]
    assert abs(estimate - APPETITE[5]) < 3 * error


def test_a_trip_on_a_closed_day_is_left_out(daily):
    sales, trips = daily
    trips = trips.assign(period=trips["period"].mask(trips.index == 0, pd.Timestamp("2023-01-08")))
    fit = fitted(sales, trips)
    assert "Left out 1 trip in markets or periods without sales" in " ".join(fit.notes)
    assert fit.holdout_error(trips) < 0.1


def test_a_holiday_lifts_its_day_next_time():
    data = simulate(lambda days: 0.6 * days.isin(pd.to_datetime(FAIR)))
    fit = fitted(*data, holidays={"fair": FAIR})
    assert fit.params["estimate"]["holiday[fair]"] == pytest.approx(0.6, abs=0.06)
    fair, plain = forecast(fit, ["2023-09-13", "2023-09-20"])["units"]
    assert fair / plain == pytest.approx(1.67, rel=0.06)


def test_a_trend_of_the_category_goes_on():
    fit = fitted(*simulate(lambda days: days.dt.day_of_year / 365), trend=True)
    assert fit.params["estimate"]["trend"] == pytest.approx(1, abs=0.05)
    assert forecast(fit, ["2023-07-03", "2023-10-02"])["units"].pct_change()[1] > 0.15


def test_seasons_are_found():
    data = simulate(lambda days: 0.3 * np.sin(2 * np.pi * (days.dt.day_of_year - 2) / 365.25))
    found = fitted(*data, seasonality=1).params["estimate"]
    assert found["season_sin[1]"] == pytest.approx(0.3, abs=0.04)


def test_a_price_that_only_follows_the_weekday_is_refused(daily):
    sales, trips = daily
    with pytest.raises(ec.DataError, match="only with the calendar"):
        fitted(sales.assign(price=4 - 1.0 * (sales["period"].dt.day_of_week == 5)), trips)


def test_a_driver_cannot_take_a_calendar_terms_name(daily):
    sales, trips = daily
    with pytest.raises(ec.SpecificationError, match="calendar terms include trend"):
        fitted(sales.assign(trend=1.0), trips, drivers=["price", "trend"], trend=True)
