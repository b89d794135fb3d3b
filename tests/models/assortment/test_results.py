"""`AssortmentModel`: its interface, its effects and its forecasts."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import endcap as ec
from tests.models.interface import ResultContract
from tests.support.counts import ELASTICITY, counted_sales, promo


@pytest.fixture(scope="module")
def retailer():
    return ec.datasets.simulate_retailer(products=40, markets=10, periods=104, categories=2)


@pytest.fixture(scope="module")
def fit(retailer):
    return ec.AssortmentModel(retailer.sales).fit()


@pytest.fixture
def plan(fit):
    today = fit.forecaster.today
    rows = today.plan(today.end + np.arange(3))[["market", "product", "period", "price"]]
    return rows.assign(price=rows["price"] * np.resize([1, 1, 0.8, 1, 0.7], len(rows)))


class TestInterface(ResultContract):
    pass


def test_it_recovers_shoppers_of_another_family(retailer, fit):
    table = retailer.truth.merge(fit.elasticities()).query("horizon == 'immediate'")
    errors = table["estimate"] - table["truth"]
    assert abs(errors.mean()) < 0.15
    assert errors.std() < 0.55 * table["truth"].std()
    assert table["truth"].between(table["lower"], table["upper"]).mean() >= 0.9
    lifts = retailer.truth.rename(columns={"driver": "support"}).merge(fit.lifts())
    assert lifts["lift"].mean() == pytest.approx(lifts["truth"].mean(), rel=0.12)


def test_the_tables_say_what_scenarios_do(fit):
    overview = fit.overview()
    best = overview[overview["product"].isin(fit.forecaster.today.listed["product"])].iloc[0]
    name, own = best["product"], fit.elasticities().set_index(["product", "driver", "horizon"])

    def ratio(later=False, **change):
        outcome = fit.simulate({"product": name, **change}, level=None)
        rows = outcome.by("product", "period").query("measure == 'units'").set_index("product")
        changes = (
            rows["change"].groupby("product").sum()
            if later
            else rows["change"].groupby("product").first()
        )
        return 1 + changes / rows["baseline"].groupby("product").first(), outcome

    cut, outcome = ratio(price_change=-0.2)
    assert np.log(cut[name]) / np.log(0.8) == pytest.approx(best["promo_elasticity"], rel=1e-3)
    assert ratio(display=1)[0][name] - 1 == pytest.approx(best["display_lift"], rel=1e-3)
    rise = np.log(ratio(regular_price_change=0.01)[0][name]) / np.log(1.01)
    assert rise == pytest.approx(best["regular_elasticity"], rel=5e-3)
    total = np.log(ratio(True, price_change=-0.2)[0][name]) / np.log(0.8)
    assert total == pytest.approx(own["estimate"][name, "promo_price", "cumulative"], rel=0.03)

    cross = fit.elasticities(cross=True).query("driver == 'promo_price' and product != @name")
    cross = cross[cross["with_respect_to"] == name].set_index("product")["estimate"]
    rivals = cross.index.intersection(cut.index)
    assert len(rivals) > 10
    np.testing.assert_allclose(np.log(cut[rivals]) / np.log(0.8), cross[rivals], rtol=0.05)
    shares = (
        fit.diversion()
        .set_index("product")
        .loc[name, ["own_brand", "other_brands", "later_periods"]]
    )
    np.testing.assert_allclose(shares.astype(float), outcome.sources["share"][:3], atol=0.03)


def test_markets_differ_as_they_truly_do():
    slopes = np.linspace(-3, -1, 12)
    fit = ec.AssortmentModel(counted_sales(4, 12, rate=40, elasticity=slopes[:, None, None])).fit()
    found = fit.elasticities(by="market").query("horizon == 'immediate'")
    means = found.groupby("market")["estimate"].mean()
    np.testing.assert_allclose(means[[f"M{m}" for m in range(12)]], slopes, atol=0.25)
    with pytest.raises(ec.SpecificationError, match="by product"):
        fit.elasticities(by="market", cross=True)


def test_threads_and_twins_change_nothing(retailer):
    model = ec.AssortmentModel(retailer.sales.select(category=retailer.sales.categories[0]))
    one, two, twin = (
        model.fit(**o) for o in ({"threads": 1}, {"threads": 2}, {"backend": "python"})
    )
    pd.testing.assert_frame_equal(one.elasticities(), two.elasticities(), check_exact=True)
    pd.testing.assert_frame_equal(one.elasticities(), twin.elasticities(), rtol=1e-5)


def test_too_few_passes_are_reported_with_advice_that_works(retailer):
    with pytest.warns(ec.ConvergenceWarning, match="max_passes=4"):
        assert not ec.AssortmentModel(retailer.sales).fit(max_passes=2).converged


def test_forecast_intervals_hold_the_counts_and_means_add_up(retailer):
    frame, last = retailer.sales.frame, retailer.sales.calendar.periods([91])[0]
    past = ec.AssortmentModel(replace(retailer.sales, frame=frame[frame["period"] < last])).fit()
    future = retailer.complete.query("period >= @last and available == 1").drop(columns="available")
    future = future[past.covers(future)]
    found = {
        t: past.predict(future.drop(columns="units"), 0.9, target=t)
        for t in ("mean", "median", "percentage")
    }
    assert (
        0.9 <= future["units"].between(found["mean"]["lower"], found["mean"]["upper"]).mean() < 0.98
    )
    assert (found["median"][["units", "lower", "upper"]] % 1 == 0).all(axis=None)
    assert found["mean"]["units"].sum() == pytest.approx(future["units"].sum(), rel=0.06)
    errors = pd.DataFrame({t: (rows["units"] - future["units"]).abs() for t, rows in found.items()})
    assert errors.mean().idxmin() == "median"
    assert errors.div(future["units"], axis=0)[future["units"] > 0].mean().idxmin() == "percentage"


def test_a_plan_of_the_past_gives_the_fitted_sales(fit):
    sales, fitted = fit.forecaster.sales, fit.fitted()
    some = sales.sample(50, random_state=0)
    found = fit.predict(some.drop(columns="units"), None)["units"]
    np.testing.assert_allclose(found, fitted["fitted"][some.index], rtol=1e-5)


def test_an_update_follows_a_new_level_and_leaves_the_elasticities():
    sales = counted_sales(5, 6, rate=30, wander=0.2)
    newer = sales[sales["period"] >= 90].copy()
    newer.loc[newer["product"] == "P0", "units"] *= 2
    fit = ec.AssortmentModel(sales[sales["period"] < 90]).fit()
    later, plan = (
        fit.update(newer),
        pd.DataFrame({"market": ["M0"], "product": "P0", "period": 105, "price": 2.0}),
    )
    assert 1.5 < later.predict(plan)["units"][0] / fit.update(sales).predict(plan)["units"][0] < 2.1
    pd.testing.assert_frame_equal(later.params, fit.params)
    assert later.fitted()["period"].max() == 103


def test_a_new_product_takes_after_its_brand_and_then_learns(tmp_path):
    sales = counted_sales(8, 5, rate=20)
    sales["brand"] = np.where(sales["product"] < "P4", "strong", "weak")
    sales.loc[sales["brand"] == "strong", "units"] *= 3
    fit = ec.AssortmentModel(sales).fit()
    grown = fit.with_product("new", price=2.0, brand="strong")
    plan = pd.DataFrame({"market": "M1", "product": ["new", "P0"], "period": 112, "price": 2.0})
    found = grown.predict(plan)
    assert found["units"][0] == pytest.approx(60, rel=0.15)
    assert found["upper"][0] > 1.3 * found["upper"][1]
    assert found["units"][1] == pytest.approx(fit.predict(plan[1:])["units"][1])
    row = grown.overview().set_index("product").loc["new"]
    assert (row["promo_evidence"], row["promo_elasticity"]) == (
        "borrowed",
        pytest.approx(ELASTICITY, abs=0.2),
    )

    first = sales.query("period >= 96").assign(period=lambda rows: rows["period"] + 8)
    first = pd.concat([first, first.query("product == 'P7'").assign(product="new")])
    grown.update(first).save(tmp_path / "model")
    assert ec.load(tmp_path / "model").predict(plan)["units"][0] == pytest.approx(20, rel=0.3)
    with pytest.raises(ec.DataError, match="already"):
        grown.with_product("new", price=2.0)


def test_a_new_market_is_like_another_and_a_product_can_enter_one():
    sales = counted_sales(4, 4, rate=20).query("not (market == 'M3' and product == 'P0')")
    fit = ec.AssortmentModel(sales, seasonality=None).fit()
    plan = pd.DataFrame({"market": ["M0", "M9"], "product": "P1", "period": 104, "price": 2.0})
    found = fit.with_market("M9", like="M0", size=2).predict(plan)["units"]
    assert found[1] == pytest.approx(2 * found[0], rel=0.05)
    assert fit.with_market("M9").predict(plan)["units"][1] == pytest.approx(20, rel=0.15)
    entering = plan[:1].assign(market="M3", product="P0")
    with pytest.raises(ec.DataError, match="with_product"):
        fit.predict(entering)
    entered = fit.with_product("P0", price=2.0, markets="M3")
    assert entered.predict(entering)["units"][0] == pytest.approx(20, rel=0.15)


def test_products_that_are_promoted_together_form_a_family():
    sales = counted_sales(6, 3, rate=20, together=3).assign(brand="one")
    families = ec.AssortmentModel(sales).fit().price_families()
    assert sorted(families["product"]) == ["P0", "P1", "P2"]
    assert families["family"].nunique() == 1


def test_a_wrong_sign_is_not_hidden_by_the_category():
    slopes = np.array([1.5, *[ELASTICITY] * 9])[:, None]
    found = promo(counted_sales(10, 4, rate=20, elasticity=slopes))
    assert found["promo_evidence"].to_dict() == {
        f"P{j}": "own" if j else "suspect" for j in range(10)
    }


@pytest.mark.parametrize("known", [True, False])
def test_a_regular_price_that_never_moved_has_no_estimate(known):
    sales = counted_sales(5, 4, rate=20)
    sales["price"] *= np.random.default_rng(0).uniform(0.98, 1.02, len(sales)) ** (not known)
    fit = ec.AssortmentModel(sales if known else sales.drop(columns="regular_price")).fit()
    assert set(fit.overview()["regular_evidence"]) == {"none"}
    with pytest.warns(UserWarning, match="only guessed"):
        outcome = fit.simulate({"product": "P0", "regular_price_change": 0.1})
    assert outcome.products["index"][0] < 100


def test_without_discounts_every_price_is_regular():
    sales = counted_sales(5, 4, rate=50)
    fit = ec.AssortmentModel(sales.assign(regular_price=sales["price"])).fit()
    overview = fit.overview()
    assert set(overview["promo_evidence"]) == {"none"}
    np.testing.assert_allclose(overview["regular_elasticity"], ELASTICITY, atol=0.2)


def test_covariates_and_distribution_are_used_and_then_needed():
    sales, random = counted_sales(4, 3, rate=200), np.random.default_rng(0)
    sales["heat"] = random.normal(20, 5, 104)[sales["period"]]
    sales["distribution"] = random.uniform(0.4, 1, len(sales))
    sales["units"] = (sales["units"] * sales["distribution"] * np.exp(0.03 * sales["heat"])).round()
    fit = ec.AssortmentModel(sales, covariates=["heat"]).fit()
    for change, index in (({"distribution_change": -0.2}, 80), ({"heat_change": 0.1}, None)):
        today = sales.query("period == 103")["heat"].iloc[0]
        found = fit.simulate(change).total["index"]["units"]
        assert found == pytest.approx(index or 100 * np.exp(0.003 * today), rel=0.02)
    with pytest.raises(ec.DataError, match="heat"):
        fit.predict(sales.head(1).drop(columns=["units", "heat"]))


def test_low_prices_in_spells_of_high_demand_are_reported():
    sales, random = counted_sales(30, 1, rate=50, elasticity=0), np.random.default_rng(0)
    assert (
        ec.AssortmentModel(counted_sales(30, 1, rate=50))
        .fit()
        .diagnostics["status"]["lingering_lift"]
        == "ok"
    )
    cuts = (2 - sales["price"]).groupby(sales["product"])
    sales["units"] = random.poisson(50 * np.exp(cuts.shift(0) + cuts.shift(1).fillna(0) / 2))
    assert (
        "probably overstated"
        in ec.AssortmentModel(sales).fit().diagnostics["detail"]["lingering_lift"]
    )


def test_markets_that_promote_by_themselves_get_no_chain_terms():
    own = [counted_sales(4, 1, 260, rate=100, seed=m).assign(market=f"M{m}") for m in range(10)]
    fit = ec.AssortmentModel(pd.concat(own)).fit()
    assert not fit.params.index.str.startswith("chain").any()
    np.testing.assert_allclose(fit.overview()["promo_elasticity"], ELASTICITY, atol=0.15)


def test_a_display_that_a_product_always_had_stays():
    sales, random = counted_sales(3, 3, 260, rate=30), np.random.default_rng(0)
    shown = random.random(len(sales)) < 0.2
    sales["display"] = 1.0 * (shown | (sales["product"] == "P0"))
    sales["units"] *= 1 + shown * (sales["product"] != "P0")
    outcome = ec.AssortmentModel(sales).fit().simulate(level=None)
    np.testing.assert_allclose(
        outcome.products.query("measure == 'units'")["baseline"], 90, rtol=0.1
    )
