import numpy as np
import pandas as pd
import pytest
from scipy.signal import detrend

import endcap as ec
from endcap.models.tier.persistence import persistence, widening


@pytest.fixture(scope="module")
def frame():
    return ec.datasets.simulate_regions(products=6, markets=4).sales.frame.drop(columns="revenue")


def fitted(frame, draws=0, **options):
    return ec.TierModel(frame, **options).fit(draws=draws, threads=1)


def raised(fit):
    return fit.diagnostics.query("status != 'ok'")["detail"].to_dict()


def own(fit, driver):
    return fit.elasticities().query("product == with_respect_to and driver == @driver")


def noise(frame):
    return np.random.default_rng(1).normal(size=len(frame))


def test_clean_sales_raise_nothing(frame):
    fit = fitted(frame, draws=50)
    assert raised(fit) == {}
    assert not fit._record.terms.time.trend


def test_a_useless_instrument_is_named(frame):
    table = frame.assign(rain=noise(frame), deals=frame["distribution"] + 0.03 * noise(frame)[::-1])
    alone, beside = (fitted(table, instruments=names) for names in (["rain"], ["deals", "rain"]))
    for fit in (alone, beside):
        assert raised(fit)["useless_instruments"].startswith("'rain' is useless")
    assert own(alone, "distribution")["reason"].str.contains("useless instruments").all()
    assert not own(beside, "distribution")["reason"].str.contains("useless").any()


def test_an_instrument_that_is_distribution_is_named(frame):
    fit = fitted(frame.assign(shops=(400 * frame["distribution"]).round()), instruments=["shops"])
    assert raised(fit)["instrument_is_distribution"].startswith("'shops' explains")
    assert set(own(fit, "distribution")["evidence"]) == {"suspect"}
    assert "suspect" not in set(own(fit, "price")["evidence"])


def test_short_panel_bias_is_named_where_listings_follow_sales_closely():
    random, shape = np.random.default_rng(0), (30, 30, 1)
    shocks, reach = random.normal(0, 0.1, shape), np.zeros(shape)
    for t in range(1, 30):
        reach[:, t] = (
            0.7 * reach[:, t - 1] + 0.3 * shocks[:, t - 1] + random.normal(0, 0.01, (30, 1))
        )
    price = random.normal(0, 0.05, shape)
    columns = {
        "units": 1000 * (1 - 2 * price + reach + shocks),
        "price": 1 + price,
        "distribution": 0.5 * (1 + reach),
    }
    keys = pd.MultiIndex.from_product(
        [range(30), range(1, 31), ["A"]], names=["market", "period", "product"]
    )
    fit = fitted(pd.DataFrame({n: v.ravel() for n, v in columns.items()}, keys).reset_index(), 100)
    assert "'lagged_units'" in raised(fit)["short_panel_bias"]
    row = own(fit, "distribution").iloc[0]
    assert row["estimate"] < 0.85
    assert row["lower"] < 1 < row["upper"]


def test_tests_that_rest_on_few_cross_sections_say_so(frame):
    fit = fitted(frame[(frame["market"] == "R01") | (frame["period"] >= "2025-08-01")])
    assert "6 of 24 cross-sections" in raised(fit)["few_cross_sections"]


def test_a_fit_to_old_rows_alone_is_stale(frame):
    fit = fitted(
        frame.assign(heat=np.where(frame["period"] < "2024", noise(frame), np.nan)),
        covariates=["heat"],
    )
    assert "stale_sample" in raised(fit)


def test_support_that_lowers_sales_is_named(frame):
    shown = 1.0 * (noise(frame) > 0.5)
    units = frame["units"] * (1 + shown * np.where(frame["product"] == "B", -0.2, 0.3))
    detail = raised(fitted(frame.assign(display=shown, units=units)))["support_lowers_sales"]
    assert "sales of B (display)," in detail


def test_rivals_that_seem_to_gain_from_distribution_cast_doubt_on_it():
    fit = fitted(ec.datasets.simulate_regions(products=6, markets=4, diversion=-0.4).sales)
    assert "same_tier_distribution" in raised(fit)["rivals_gain_from_distribution"]


def test_curved_demand_doubts_only_the_prices_that_it_distorts(frame):
    cut = np.where(noise(frame) > 1, 0.6, 1) * np.where(noise(frame)[::-1] > 0.5, 0.85, 1)
    cut = np.where(frame["product"].isin(["A", "B"]), cut, 1)
    table = frame.assign(price=frame["price"] * cut, units=frame["units"] * cut**-2.0)
    for draws in (0, 50):
        found = own(fitted(table, draws), "price")
        assert found["product"][found["reason"] == "curved demand"].tolist() == ["A", "B"]


@pytest.mark.parametrize("following", [0.0, 0.25])
def test_lasting_shocks_doubt_distribution_only_if_it_follows_them(following):
    random, shape = np.random.default_rng(0), (20, 150)
    shocks, reach, price = random.normal(0, [[[0.07]], [[0.05]], [[0.05]]], (3, *shape))
    reach += following * shocks
    for t in range(1, shape[1]):
        shocks[:, t] += 0.7 * shocks[:, t - 1]
        reach[:, t] += 0.8 * reach[:, t - 1]
    columns = {
        "units": 1000 * (1 - 2 * price + reach + shocks),
        "price": 1 + price,
        "distribution": 0.5 * (1 + reach),
    }
    keys = pd.MultiIndex.from_product(map(range, shape), names=["market", "period"])
    rows = pd.DataFrame({n: v.ravel() for n, v in columns.items()}, keys).reset_index()
    fit = fitted(rows.assign(product="A"))
    row = own(fit, "distribution").iloc[0]
    assert "residual_autocorrelation" in raised(fit)
    assert (row["estimate"] > 1.15) == ("autocorrelation" in row["reason"]) == bool(following)


def test_a_clear_trend_is_allowed_for(frame):
    years = (frame["period"] - frame["period"].mean()).dt.days / 365
    usual = frame.groupby(["market", "product"])[["units", "price"]].transform("mean")
    # Prices rise by 3% a year, which costs twice that, while demand grows by 10%.
    table = frame.assign(
        price=frame["price"] + 0.03 * years * usual["price"],
        units=frame["units"] + (0.1 - 0.06) * years * usual["units"],
    )
    found, without = (fitted(table, trend=trend) for trend in ("auto", False))
    assert found._record.terms.time.trend
    assert own(found, "price")["estimate"].mean() == pytest.approx(-2, abs=0.2)
    assert own(without, "price")["estimate"].mean() > -1.5


def test_the_widening_is_that_of_the_exact_covariance():
    random, used = np.random.default_rng(0), np.ones((1, 40), bool)
    used[0, [5, 17, 18]] = False
    weights = random.normal(size=(37, 2)).cumsum(axis=0)
    times = np.flatnonzero(used[0])
    correlations = 0.6 ** np.abs(times[:, None] - times)
    expected = np.diag(weights.T @ correlations @ weights) / (weights**2).sum(axis=0)
    np.testing.assert_allclose(widening(weights, used, np.array([0.6]))[0] ** 2, expected)


def test_persistence_is_recovered_from_short_series_with_gaps():
    random = np.random.default_rng(0)
    errors, used = random.normal(size=(400, 70)), random.random((400, 50)) > 0.1
    for t in range(1, 70):
        errors[:, t] += 0.6 * errors[:, t - 1]
    errors = detrend(errors[:, 20:])
    assert persistence(errors[used], used, np.zeros(400, int)) == pytest.approx(0.6, abs=0.03)
