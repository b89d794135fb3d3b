import zipfile

import numpy as np
import pandas as pd
import pytest

import endcap as ec
from endcap.data import read_plan
from tests.models.interface import ResultContract


@pytest.fixture(scope="module")
def plan(data):
    frame = data.sales.frame.query("period > 28").drop(columns=["units", "revenue"])
    return frame.assign(period=frame["period"] + 2).reset_index(drop=True)


def usual(fit):
    """Every product at its mean drivers, in a future period."""
    means = fit._sales().groupby(["market", "product"])[["price", "display"]].mean()
    return means.reset_index().assign(period=99)


def totals(fit, plan):
    return fit.predict(plan, level=None).groupby("product")["units"].sum()


class TestInterface(ResultContract):
    pass


@pytest.mark.parametrize("name", ["fit", "packs_fit"])
@pytest.mark.parametrize("driver", ["price", "display"])
def test_elasticities_are_the_slopes_of_the_forecast(request, name, driver):
    fit = request.getfixturevalue(name)
    plan, table = (
        usual(fit),
        fit.elasticities().query("driver == @driver and with_respect_to == 'B'"),
    )
    up, down = (
        totals(fit, plan.assign(**{driver: plan[driver] * np.exp(step * (plan["product"] == "B"))}))
        for step in (1e-5, -1e-5)
    )
    np.testing.assert_allclose(table["estimate"], np.log(up / down) / 2e-5, atol=1e-7)


@pytest.mark.parametrize("name", ["fit", "packs_fit"])
def test_fitted_values_add_up_to_the_sales_and_their_intervals_cover(request, name):
    fit = request.getfixturevalue(name)
    sales = fit._sales()
    fitted = fit.predict(sales.drop(columns="units"))
    np.testing.assert_allclose(
        totals(fit, sales), sales.groupby("product")["units"].sum(), rtol=1e-6
    )
    assert 0.91 < sales["units"].between(fitted["lower"], fitted["upper"]).mean() < 0.99
    assert {"cost", "brand", "price", "display", "traffic"} <= set(sales)


def test_expected_units_start_with_the_forecast_and_keep_their_draws(fit, plan, tmp_path):
    fit.save(tmp_path / "model.endcap")
    loaded, table = ec.load(tmp_path / "model.endcap"), read_plan(plan)
    found = fit._expected(table, 10**6)
    assert found.shape == (201, len(plan))
    np.testing.assert_array_equal(found[0], fit.predict(plan)["units"])
    np.testing.assert_array_equal(loaded._expected(table, 7), found[:8])
    np.testing.assert_allclose(found[1:].mean(axis=0), found[0], rtol=0.03)
    pd.testing.assert_frame_equal(loaded._sales(), fit._sales())
    assert loaded._behaviour() == fit._behaviour()
    assert fit._behaviour().drivers == ("price", "display", "available")


def test_a_delisted_products_buyers_go_mostly_to_its_own_brand(fit):
    plan = usual(fit)
    gains = totals(fit, plan.assign(available=plan["product"] != "A")) / totals(fit, plan)
    assert gains["A"] == 0
    assert gains.idxmax() == "D"
    assert (gains[1:] > 1).all()
    assert (fit.predict(plan.assign(available=0))[["units", "lower", "upper"]] == 0).all(axis=None)
    with pytest.raises(ec.DataError, match="0 or 1"):
        fit.predict(plan.assign(available=0.5))


def test_rivals_that_a_plan_leaves_out_keep_their_history_or_stand_as_today(fit):
    today = fit.forecaster.today
    for time in (4, today.end):
        plan = today.plan(np.array([time])).drop(columns=["time", "traffic"])
        one = plan[plan["product"] == "C"]
        pd.testing.assert_frame_equal(fit.predict(one), fit.predict(plan).loc[one.index])


def test_a_rival_without_a_row_stays_off_and_an_unknown_covariate_is_at_its_mean(build, data):
    sales = data.sales.frame.query("not (product == 'A' and period == 5)")
    fit = build(sales, drivers=["price", "freight"], random=()).fit()
    past = sales.query("period == 5")
    absent = past.query("product == 'B'").assign(product="A", available=0)
    stated = fit.predict(pd.concat([past.assign(available=1), absent], ignore_index=True))
    np.testing.assert_allclose(fit.predict(past)["units"], stated["units"][: len(past)])

    means = sales.groupby(["market", "product"])["freight"].transform("mean")
    plan = sales.assign(freight=means).query("period == 30").assign(period=31)
    one = plan[plan["product"] == "C"]
    pd.testing.assert_frame_equal(fit.predict(one), fit.predict(plan).loc[one.index])


def test_a_plan_that_is_split_by_promotion_is_refused(fit, plan):
    split = pd.concat([plan.assign(promotion=name) for name in ("none", "display")])
    with pytest.raises(ec.DataError, match="one row for each"):
        fit.predict(split)


def test_traffic_scales_and_no_display_is_none(fit, plan):
    np.testing.assert_allclose(
        totals(fit, plan.eval("traffic = 2 * traffic")), 2 * totals(fit, plan)
    )
    bare = totals(fit, plan.drop(columns="display"))
    pd.testing.assert_series_equal(bare, totals(fit, plan.assign(display=0)))


def test_the_decomposition_adds_up(fit, packs_fit):
    for each in (fit, packs_fit):
        parts = each.elasticity_decomposition().pivot(index="product", columns="component")[
            "estimate"
        ]
        own = each.elasticities().query("driver == 'price' and product == with_respect_to")
        np.testing.assert_allclose(parts["total"], own["estimate"])
        np.testing.assert_allclose(parts.drop(columns="total").sum(axis=1), parts["total"])
        assert (parts[["incidence", "choice"]] < 0).all(axis=None)
        assert (
            (parts["quantity"] < -0.1).all() if each is packs_fit else not parts["quantity"].any()
        )
        np.testing.assert_allclose(each.weekly_elasticities()["mean"], parts["total"], rtol=0.03)


def test_the_bump_is_what_a_small_cut_takes_from_rivals(packs_fit):
    plan = usual(packs_fit)
    cut = plan.assign(price=plan["price"] - 1e-5 * (plan["product"] == "A"))
    change = totals(packs_fit, cut) - totals(packs_fit, plan)
    switching = -change[1:].sum() / change["A"]
    np.testing.assert_allclose(
        packs_fit.sales_bump()["estimate"][:2], [switching, 1 - switching], rtol=1e-4
    )


def test_a_line_extension_forecasts_a_product_that_was_hidden():
    data = ec.datasets.simulate_households(products=12, trips=12000, purchase_rate=0.1, seed=3)
    sales = data.sales.select(product=data.sales.products[:-1])
    fit = ec.HouseholdStoreLogit(sales, data.trips, **data.options, draws=128).fit()
    hidden = data.sales.select(product="L").frame
    described = hidden[["brand", "form", "size"]].iloc[0].to_dict()
    new = fit.line_extension(described, price=hidden["price"].mean())
    assert new.forecast["estimate"]["units"] == pytest.approx(hidden["units"].mean(), rel=0.25)
    assert new.sources["source"].sum() == pytest.approx(1)
    assert new.sources["conditional_change"].sum() == pytest.approx(
        -new.forecast["estimate"]["conditional_share"]
    )
    assert (new.sources["change"] / new.sources["share"]).idxmin() in ("B", "G")  # Its brand's.
    assert "Largest sources" in repr(new)


def test_a_copy_of_a_product_sells_about_as_much(fit):
    new = fit.line_extension(like="A")
    left = new.sources.loc["A", "share"] + new.sources.loc["A", "change"]
    assert new.forecast["lower"]["share"] < left < new.forecast["upper"]["share"]
    assert fit.line_extension(like="A", price=3.0).share > 2 * new.share


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"brand": "Aster", "price": 5}, "has no form"),
        ({"like": "A", "brand": "Zinnia"}, "No fitted product has brand 'Zinnia'"),
        ({"like": "A", "scent": "pine"}, "no 'scent'"),
        ({"like": "A", "price": 0}, "price cannot be 0"),
        ({"like": "Z"}, "like='Z'"),
    ],
)
def test_a_new_product_must_be_described(fit, options, message):
    with pytest.raises((ec.DataError, ec.SpecificationError), match=message):
        fit.line_extension(**options)


def test_a_saved_model_holds_no_household_but_can_describe_one(build, data, tmp_path):
    trips = data.trips.frame.assign(household="card-" + data.trips.frame["household"])
    fit = build(trips=trips, random=["price"], draws=16).fit()
    fit.save(tmp_path / "model.endcap")
    with zipfile.ZipFile(tmp_path / "model.endcap") as archive:
        assert not any(b"card-" in archive.read(name) for name in archive.namelist())
    loaded = ec.load(tmp_path / "model.endcap")
    with pytest.raises(ec.SpecificationError, match="keeps no trips"):
        loaded.household_tastes()
    pd.testing.assert_frame_equal(loaded.household_tastes(trips), fit.household_tastes())
    assert loaded.holdout_error(trips) < 0.2


def test_other_sales_keep_the_options_and_drop_later_trips(build, data):
    model = build(random=["price"], draws=16, method="ols")
    shorter = ec.read_sales(data.sales.frame.query("period <= 20"))
    other = model.with_sales(shorter)
    assert (model.sales, other.sales) == (data.sales, shorter)
    fit = other.fit()
    assert fit.covers(data.sales.frame).all()
    assert fit.nobs == (data.trips.frame["period"] <= 20).sum()
    assert "least squares" in fit.summary().facts["Method"]
