import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import endcap as ec
from tests.support.fits import small_fit
from tests.support.shelves import plain_sales

STEP = 1e-4


def first_product(fit):
    return fit.forecaster.today.pick("product", None)[0]


def units(table):
    return table[table["measure"] == "units"].set_index(table.columns[0])


def test_no_change_gives_the_baseline(fit):
    outcome = fit.simulate()
    table = outcome.products
    assert (table[["change", "lower", "upper"]] == 0).all(axis=None)
    predicted = fit.predict(outcome.plan, level=None).groupby("product")["units"].sum()
    np.testing.assert_allclose(units(table)["baseline"], predicted, rtol=1e-12)


def test_a_scenario_is_the_models_own_prediction(fit):
    outcome = fit.simulate({"product": first_product(fit), "price_change": -0.05}, periods=2)
    predicted = fit.predict(outcome.plan, level=None).groupby("period")["units"].sum()
    np.testing.assert_allclose(units(outcome.by("period"))["scenario"][:2], predicted, rtol=1e-12)
    assert outcome.total.eval("lower < change < upper").all()


@pytest.mark.parametrize(("support", "driver"), [(0, "unsupported_price"), (1, "supported_price")])
def test_a_small_cut_agrees_with_the_vars_elasticities(var, support, driver):
    deep = var.simulate({"product": "A", "price_change": -0.1, "display": support}, level=None).plan
    outcome = var.simulate({"product": "A", "price_change": STEP}, baseline=deep, level=None)
    table = outcome.by("product", "period").query("measure == 'units'")
    paths = (table["change"] / table["baseline"] / STEP).groupby(table["product"])
    known = var.elasticities().query("with_respect_to == 'A' and driver == @driver")
    known = known.set_index(["horizon", "product"])["estimate"]
    np.testing.assert_allclose(paths.first(), known["immediate"], atol=1e-3)
    np.testing.assert_allclose(paths.sum(), known["cumulative"], atol=1e-2)


def test_a_lasting_change_agrees_with_the_vars_long_run(var):
    outcome = var.simulate({"product": "B", "regular_price_change": STEP}, periods=20, level=None)
    table = outcome.by("product", "period").query("measure == 'units'").groupby("product").nth(19)
    known = var.elasticities().query("with_respect_to == 'B' and horizon == 'long_run'")
    np.testing.assert_allclose(
        table["change"] / table["baseline"] / STEP, known["estimate"], atol=1e-3
    )


def test_a_small_change_agrees_with_the_logits_elasticities(logit):
    sales, name = logit._sales(), first_product(logit)
    usual = sales.groupby(["market", "product"], as_index=False)["regular_price"].mean()
    usual = usual.rename(columns={"regular_price": "price"}).assign(
        period=logit.simulate().plan["period"].iloc[0]
    )
    table = units(logit.simulate({"product": name, "price_change": STEP}, baseline=usual).products)
    known = logit.elasticities().query("with_respect_to == @name and promotion == 'none'")
    np.testing.assert_allclose(
        table["change"] / table["baseline"] / STEP, known["estimate"], rtol=0.03, atol=2e-3
    )


@settings(max_examples=8)
@given(cut=st.floats(0.06, 0.3), display=st.sampled_from([0.5, 1]), periods=st.integers(1, 3))
def test_the_parts_add_up(cut, display, periods):
    changes = {"product": "A", "price_change": -cut, "display": display, "cost_change": 0.1}
    outcome = small_fit("SalesVAR").simulate(changes, periods=periods, level=None)
    table = outcome.products.set_index(["product", "measure"])
    np.testing.assert_allclose(outcome.drivers.sum(axis=1), table["change"], atol=1e-8)
    np.testing.assert_allclose(
        table["change"].groupby("measure", sort=False).sum(), outcome.total["change"]
    )
    gained = outcome.by("product", "period").query("product == 'A' and measure == 'units'")
    assert outcome.sources["units"].sum() == pytest.approx(gained["change"][:periods].sum())
    assert (outcome.drivers["cost"].drop("margin", level="measure") == 0).all()


def test_a_promotion_borrows_from_later_periods_and_from_rivals(var):
    sources = var.simulate({"product": "A", "price_change": -0.25, "promotion": "display"}).sources
    assert sources.loc["rivals", "lower"] > 0
    assert sources.loc["later periods", "units"] != 0
    assert sources.loc["own brand", "units"] == 0


def test_delisting_sends_buyers_to_rivals(logit):
    name = first_product(logit)
    table = units(logit.simulate({"product": name, "available": 0}).products)
    assert table.loc[name, "scenario"] == 0
    assert (table.drop(name)["change"] > 0).all()
    assert table["change"].sum() < 0


def test_changes_touch_only_their_markets_and_periods(var):
    week = var.simulate(periods=3, level=None).plan["period"].max()
    changes = {"product": "A", "market": 2, "period": week, "price": 2.0}
    table = var.simulate(changes, level=None).by("market", "period")
    assert table["period"].min() == week
    assert set(table.loc[table["change"] != 0, "market"]) == {"002"}


def test_a_past_period_is_compared_with_what_happened(var):
    week = var._sales()["period"].iloc[90]
    outcome = var.simulate({"product": "A", "period": week, "cost": 1}, level=None)
    actual = var._sales().query("period == @week")
    assert outcome.plan["price"].tolist() == actual["price"].tolist()


def test_a_file_of_changes_reads_like_a_list(var, tmp_path):
    path = tmp_path / "changes.csv"
    path.write_text("Product;Price change;Display;Price\nA;-12,5%;yes;\nB;;;2,49\n")
    listed = [
        {"product": "A", "price_change": -0.125, "display": 1},
        {"product": "B", "price": 2.49},
    ]
    for changes in (path, pd.DataFrame(listed)):
        pd.testing.assert_frame_equal(
            *(var.simulate(c, level=None).products for c in (changes, listed))
        )


def test_a_cost_that_only_the_changes_give_is_the_baselines_too():
    fit = ec.SalesVAR(ec.datasets.simulate_stores(markets=2).sales, lags=1).fit(draws=0)
    assert "no margin" in fit.simulate().notes[0]
    total = fit.simulate({"cost": 1}).total
    assert total.loc["margin", "change"] == 0
    assert total.loc["margin", "baseline"] == pytest.approx(
        total["baseline"]["revenue"] - total["baseline"]["units"]
    )


def test_a_price_beyond_the_data_is_pointed_out(var):
    assert "observed range" in str(var.simulate({"product": "A", "price": 50}, level=None))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"product": "A", "distribution": 0.5}, "no estimate for 'distribution'"),
        ({"product": "A", "available": 0}, "no estimate for 'available'"),
        ({"product": "Z", "price": 2}, "No product 'Z'"),
        ({"brand": "Z", "price": 2}, "no such column"),
        ({"product": "A"}, "sets none of"),
        ({"price": 0}, "must be positive"),
        ({"price": "cheap"}, "needs a number"),
        ({"price_change": -10}, "is a share"),
        ({"price": 2, "price_change": 0.1}, "both"),
        ({"display": 2}, "0 to 1"),
        ({"promotion": "coupon"}, "must be one of"),
        ({"period": "1999-01-02", "price": 2}, "before the data"),
        ([3], "is a mapping"),
    ],
)
def test_bad_changes_are_refused(var, changes, cause):
    with pytest.raises((ec.DataError, ec.SpecificationError), match=cause):
        var.simulate(changes)


def test_an_effect_that_one_product_never_had_is_refused():
    frame = ec.datasets.simulate_stores(markets=3).sales.frame
    frame.loc[frame["product"] == "A", ["feature", "display"]] = 0
    with pytest.raises(ec.SpecificationError, match=r"display_only\[A\]"):
        ec.SalesVAR(frame, lags=1).fit(draws=0).simulate({"product": "A", "display": 1})


@pytest.mark.parametrize(
    ("name", "driver"),
    [("HouseholdStoreLogit", "price"), ("TierModel", "price"), ("TierModel", "distribution")],
)
def test_a_small_change_agrees_with_the_static_models_elasticities(name, driver):
    fit = small_fit(name)
    sales, product = fit._sales(), first_product(fit)
    if name == "TierModel":  # Its elasticities are sums over the history, against observed units.
        baseline = sales[sales["period"] > sales["period"].min()]
        total = baseline.groupby("product")["units"].sum()
    else:  # These are at the mean drivers.
        means = sales.groupby(["market", "product"], as_index=False)[["price", "display"]].mean()
        baseline, total = means.assign(period=fit.simulate().plan["period"].iloc[0]), None
    changes = {"product": product, f"{driver}_change": -STEP}
    outcome = fit.simulate(changes, baseline=baseline.drop(columns="units", errors="ignore"))
    table = units(outcome.products)
    found = table["change"] / (table["baseline"] if total is None else total) / -STEP
    known = fit.elasticities().query("with_respect_to == @product and driver == @driver")
    np.testing.assert_allclose(found[known["product"]], known["estimate"], rtol=0.02)


def test_a_small_change_agrees_with_the_error_correction_models_elasticities():
    fit = small_fit("HierarchicalECM")
    product = first_product(fit)
    outcome = fit.simulate({"product": product, "price_change": -STEP}, level=None)
    table = outcome.by("product", "period").query("measure == 'units'")
    paths = (table["change"] / table["baseline"] / -STEP).groupby(table["product"])
    known = fit.elasticities().query("with_respect_to == @product and driver == 'promo_price'")
    for horizon, found in (("immediate", paths.first()), ("cumulative", paths.sum())):
        rows = known[known["horizon"] == horizon]
        np.testing.assert_allclose(found[rows["product"]], rows["estimate"], atol=0.02)


def test_the_logits_draws_have_the_spread_of_its_elasticities(logit):
    name = first_product(logit)
    table = units(logit.simulate({"product": name, "price_change": STEP}).products).loc[name]
    known = logit.elasticities().query(
        "product == with_respect_to == @name and promotion == 'none'"
    )
    width = (table["upper"] - table["lower"]) / table["baseline"] / STEP
    assert width == pytest.approx((known["upper"] - known["lower"]).item(), rel=0.25)


def test_support_in_more_stores_than_ever_gets_a_note():
    frame = ec.datasets.simulate_stores(markets=3).sales.frame
    fit = ec.SalesVAR(frame.assign(display=0.3 * frame["display"]), lags=1).fit(draws=0)
    assert fit.forecaster.today.most_support("A")["display"] == 0.3
    notes = fit.simulate({"product": "A", "price_change": -0.1, "display": 1}).notes
    assert "The display of A leaves its observed range: take care." in notes


def test_a_table_of_changes_may_have_remarks_and_wide_digits(var):
    typed = pd.DataFrame({"Product": ["A"], "Price change": "－０．１", "Remarks": "for Easter"})
    expected = var.simulate({"product": "A", "price_change": -0.1}, level=None).products
    pd.testing.assert_frame_equal(var.simulate(typed, level=None).products, expected)


def test_an_effect_that_the_model_lacks_is_unknown_and_not_a_certain_zero():
    sales = plain_sales("AB", regular=lambda rows: 1 + 0.1 * (rows["week"] // 13 % 2))
    fit = ec.SalesVAR(sales).fit(draws=20)  # B's regular price moves with A's, and is dropped.
    outcome = fit.simulate({"product": "B", "regular_price_change": -0.05})
    units = outcome.products.query("measure == 'units'")
    assert units[["change", "lower", "upper", "index"]].isna().all(axis=None)
    assert outcome.sources["units"].isna().tolist() == [False, True, True, False]
    assert "no estimate of what this does to the sales of A, B" in " ".join(outcome.notes)


def test_no_model_reports_a_certain_zero_for_any_driver(fit):
    product = fit.forecaster.today.pick("product", None)[0]
    for driver in fit.forecaster.today.behaviour.drivers:
        value = fit.forecaster.today.listed.query("product == @product")[driver].mean()
        if driver in ("price", "regular_price", "distribution"):
            change = {f"{driver}_change": -0.1}
        else:
            change = {driver: 0 if value > 0.5 else 1}
        outcome = fit.simulate({"product": product, **change})
        units = outcome.products.query("measure == 'units'")
        units = pd.concat([units, outcome.sources.drop("own brand")])
        assert not (units["lower"] == units["upper"]).any(), driver
