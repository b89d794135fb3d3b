"""Weekdays, closed days and holidays, on simulated sales."""

import numpy as np
import pandas as pd
import pytest

import endcap as ec
from tests.support.shelves import daily_sales, plain_sales


def immediate(fit):
    return fit.product_elasticities().query("driver == 'promo_price' and horizon == 'immediate'")


@pytest.mark.parametrize("closed", [["s0", "s1", "s2", "s3"], ["s0"]], ids=["all", "one"])
def test_weekend_deals_busy_saturdays_and_closed_sundays(quick, tmp_path, closed):
    rows = daily_sales(sunday=1.0)
    rows.loc[rows["market"].isin(closed) & (rows["period"].dt.day_of_week == 6), "units"] = 0
    past, later = rows[rows["period"] < "2023-09-11"], rows[rows["period"] >= "2023-09-11"]
    quick(past).save(tmp_path / "fit.endcap")
    fit = ec.load(tmp_path / "fit.endcap")
    np.testing.assert_allclose(immediate(fit)["estimate"], -2, atol=0.1)
    assert "weekdays" in fit.summary().facts["Model"]
    assert not any("gap" in note for note in fit.notes)

    days = [later["market"], later["period"].dt.day_of_week]
    sums = later.assign(found=fit.predict(later)["units"]).groupby(days)[["found", "units"]].sum()
    np.testing.assert_allclose(sums["found"], sums["units"], rtol=0.15)
    drawn = fit.sample_sales(later, 5).to_numpy()
    np.testing.assert_array_equal(drawn.any(axis=1), later["units"] > 0)
    assert len(fit.update(later).fitted()) >= (rows["units"] > 0).sum()


def test_without_weekdays_weekend_deals_inflate_the_elasticity(quick):
    assert (immediate(quick(daily_sales(), weekdays=False))["estimate"] < -2.5).all()


def test_a_country_gives_its_holidays(quick):
    rows = plain_sales(markets=2, weeks=208)
    thursdays = rows["period"] - pd.Timedelta(days=2)
    feast = (thursdays.dt.month == 11) & thursdays.dt.day.between(22, 28)
    rows.loc[feast, "units"] *= 2
    later = rows["period"].dt.year == 2025
    fit = quick(rows[~later], holidays="US", seasonality=None)
    assert "thanksgiving" in fit.summary().facts["Model"]
    plan = rows[later & feast]
    assert fit.predict(plan)["units"].sum() == pytest.approx(plan["units"].sum(), rel=0.15)
