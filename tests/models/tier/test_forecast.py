import numpy as np
import pandas as pd
import pytest

import endcap as ec
from endcap.data import read_plan


def test_fitted_values_follow_the_sales_and_intervals_cover(fit):
    sales = fit._sales()
    assert {"tier", "brand", "cost", *fit._behaviour().drivers} <= set(sales)
    predicted = fit.predict(sales.drop(columns="units"))
    np.testing.assert_array_equal(predicted["units"], fit.fitted()["fitted"])
    assert 0.93 < sales["units"].between(predicted["lower"], predicted["upper"]).mean() < 0.98


def test_expected_sales_have_the_same_draws_each_time(fit, plan, tmp_path):
    fit.save(tmp_path / "model.endcap")
    drawn = fit._expected(read_plan(plan), 500)
    assert drawn.shape == (101, len(plan))
    np.testing.assert_array_equal(drawn[0], fit.predict(plan)["units"])
    again = ec.load(tmp_path / "model.endcap")._expected(read_plan(plan), 500)
    np.testing.assert_array_equal(again, drawn)
    np.testing.assert_allclose(fit._expected(read_plan(plan), 7), drawn[:8])
    assert fit._behaviour().drivers == ("price", "initiative", "distribution")


@pytest.mark.parametrize("driver", ["price", "distribution"])
def test_a_small_change_gives_the_elasticities(fit, driver):
    sales = fit._sales().query("period >= '2023-07-01'")
    moved = sales.assign(**{driver: sales[driver] * np.where(sales["product"] == "D", 1.001, 1)})
    change = pd.Series(fit._expected(moved, 0)[0] - fit._expected(sales, 0)[0], sales.index)
    found = 1000 * change.groupby(sales["product"]).sum() / sales.groupby("product")["units"].sum()
    table = fit.elasticities().query("regime == '2023-07-01' and with_respect_to == 'D'")
    expected = table[table["driver"] == driver].set_index("product")["estimate"]
    np.testing.assert_allclose(found, expected.reindex(found.index, fill_value=0), atol=1e-9)


def test_what_a_plan_leaves_out_stays_as_it_was(fit, plan):
    some = plan.query("product == 'B'").drop(columns=["distribution", "initiative"])
    pd.testing.assert_frame_equal(fit.predict(some), fit.predict(plan).loc[some.index])


def test_a_wild_plan_is_floored_with_warnings(fit, plan):
    wild = plan.assign(price=plan["price"].mask(plan["product"] == "A", 20.0))
    with pytest.warns(UserWarning, match="floored"), pytest.warns(match="range") as caught:
        predicted = fit.predict(wild)
    assert {warning.filename for warning in caught} == {__file__}
    assert (predicted.loc[plan["product"] == "A", ["units", "lower"]] == 0).all(axis=None)
    assert fit._expected(read_plan(wild), 9).min() == 0
    assert (fit.predict(plan.assign(distribution=0.0))[["units", "upper"]] == 0).all(axis=None)


def test_the_simulators_parts_add_up_and_no_change_is_the_baseline(fit):
    outcome = fit.simulate(
        {"product": "D", "price_change": 0.05, "distribution": 0.7, "initiative": 1}
    )
    products = outcome.products.set_index(["product", "measure"])["change"]
    np.testing.assert_allclose(outcome.drivers.sum(axis=1), products, rtol=1e-12, atol=1e-8)
    assert outcome.drivers.loc[("D", "units"), "price"] < 0
    assert (outcome.drivers.loc[[("A", "units"), ("E", "units")], "price"] > 0).all()
    assert outcome.drivers.loc[("E", "units"), "distribution"] != 0
    for key in ("tier", "brand"):
        parts = outcome.by(key).groupby("measure")["change"].sum()
        np.testing.assert_allclose(parts, outcome.total["change"][parts.index], rtol=1e-12)
    unchanged = fit.simulate()
    assert (unchanged.products["change"] == 0).all()
    baseline = fit.predict(unchanged.plan)["units"].sum()
    assert unchanged.total.loc["units", "baseline"] == pytest.approx(baseline)


def test_a_shorter_history_keeps_the_options_and_the_regimes_it_reaches(simulated):
    model = ec.TierModel(simulated.sales, scope="up_tier", regimes=["2022-07-01", "2025-01-01"])
    assert model.sales is simulated.sales
    shorter = model.with_sales(ec.read_sales(model.sales.frame.query("period < '2024-06-01'")))
    assert shorter.fit(draws=0)._facts()["Model"] == "up_tier, 3 tiers, 2 price regimes"
