import numpy as np
import pandas as pd
import pytest

import endcap as ec
from tests.support.shelves import daily_sales, own, plain_sales, raised


@pytest.fixture(scope="module")
def daily():
    """The same days and deals, but demand is a straight line with an elasticity of -2 at 3."""
    rows = daily_sales()
    index = rows["price"] / 3
    return rows.assign(units=rows["units"] * index**2 * (3 - 2 * index))


def fitted(rows, **options):
    return ec.TierModel(rows, **options).fit(draws=20, threads=1)


def test_weekend_deals_busy_saturdays_and_closed_sundays(daily, tmp_path):
    index = daily["price"] / 3
    truth = -2 * (daily["units"] * index / (3 - 2 * index)).sum() / daily["units"].sum()
    fitted(daily).save(tmp_path / "daily.endcap")
    fit = ec.load(tmp_path / "daily.endcap")
    assert own(fit, "price", "immediate")["estimate"].tolist() == pytest.approx([truth] * 2, 0.05)
    assert own(fitted(daily, weekdays=False), "price", "immediate")["estimate"].max() < 2 * truth
    assert "curved_demand" not in raised(fit)
    assert set(own(fit, "price", "immediate")["evidence"]) == {"own"}

    found, weekday = fit.predict(daily.drop(columns="units")), daily["period"].dt.day_of_week
    assert (found.loc[weekday == 6, ["units", "lower", "upper"]] == 0).all(axis=None)
    covered = daily["units"].between(found["lower"], found["upper"]).groupby(weekday).mean()
    assert covered[:6].between(0.88, 0.99).all()


def test_regimes_and_the_years_length_count_closed_days_too(daily):
    model = ec.TierModel(daily, regimes=["2023-06-04"], periods_per_year=364)
    fit = model.with_sales(model.sales).fit(draws=0)
    assert set(fit.elasticities()["regime"]) == {"2023-01-02", "2023-06-05"}
    assert fit._calendar_terms().periods_per_year == pytest.approx(312)


def test_a_holiday_is_forecast():
    rows = plain_sales(demand=lambda rows: np.where(rows["week"] % 40 == 5, 2, 1))
    dates = pd.date_range("2022-02-05", periods=4, freq="280D")
    fit = fitted(rows, holidays={"fair": dates})
    plan = pd.DataFrame({"market": "s0", "product": "A", "price": 3.0}, range(2))
    fair, later = fit.predict(plan.assign(period=["2024-05-25", "2024-07-06"]))["units"]
    assert fair / later == pytest.approx(2, rel=0.25)
