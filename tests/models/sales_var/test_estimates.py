import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st

import endcap as ec
from tests.models.interface import ResultContract


class TestInterface(ResultContract):
    pass


def test_the_truth_is_recovered():
    simulation = ec.datasets.simulate_stores(markets=60, periods=300, shared_shocks=0, seed=5)
    table = simulation.truth.merge(ec.SalesVAR(simulation.sales).fit(draws=100).elasticities())
    assert len(table) == len(simulation.truth)
    assert (table["estimate"] - table["truth"]).abs().max() < 0.15
    assert table["truth"].between(table["lower"], table["upper"]).mean() > 0.85


@pytest.mark.parametrize(("weeks", "least"), [("all", 0.01), ("undiscounted", 0.95)])
def test_a_sales_equation_is_least_squares_on_current_discounts(frame, weeks, least):
    wide = frame.pivot(index=["market", "period"], columns="product")
    index = np.log(wide["price"] / wide["regular_price"])
    support, both = np.maximum(wide["feature"], wide["display"]), wide["feature"] * wide["display"]
    full_price = index >= np.log(least)

    def named(**tables):
        return pd.concat([t.add_prefix(f"{n}[").add_suffix("]") for n, t in tables.items()], axis=1)

    discounts = named(supported_price=support * index, unsupported_price=(1 - support) * index)
    series = discounts.join(named(units=np.log(wide["units"])))
    others = named(
        regular_price=np.log(wide["regular_price"]),
        feature_only=(wide["feature"] - both) * full_price,
        display_only=(wide["display"] - both) * full_price,
        feature_display=both * full_price,
    )
    lagged = series.groupby("market").shift().add_prefix("L1.")
    x = pd.concat([discounts, lagged, others], axis=1).dropna()
    stores = pd.get_dummies(x.index.get_level_values("market")).set_index(x.index)
    expected = sm.OLS(series.loc[x.index, "units[B]"], x.join(1.0 * stores)).fit().params

    options = {"support_weeks": weeks, "trend": False, "lagged_regressors": False}
    found = ec.SalesVAR(frame, lags=1, errors="common", **options).fit(draws=0).params["estimate"]
    np.testing.assert_allclose(found["units[B]: " + x.columns], expected[x.columns], atol=1e-9)


@pytest.mark.parametrize("reactions", ["none", "own", "all"])
def test_responses_sum_to_the_cumulative_elasticity(fit, reactions):
    summed = fit.responses(80, reactions=reactions, cumulative=True).query("step == 80")
    total = fit.elasticities(reactions=reactions).query("horizon == 'cumulative'")
    np.testing.assert_allclose(summed["estimate"], -total["estimate"], atol=1e-10)


def test_with_all_reactions_responses_are_the_vars_own(fit):
    sales = [f"units[{product}]" for product in "ABC"]
    unit = fit.var.irf(4, draws=0, shock="unit").set_index(["impulse", "response", "step"])

    def path(impulse):
        return unit.loc[impulse].loc[sales, "estimate"].to_numpy()

    found = fit.responses(4, reactions="all")
    found = found.query("with_respect_to == 'B' and driver == 'supported_price'")
    at_once = -found.query("step == 0")["estimate"]
    carried = sum(size * path(name) for size, name in zip(at_once, sales, strict=True))
    np.testing.assert_allclose(-found["estimate"], path("supported_price[B]") + carried, atol=1e-12)


def test_the_dip_is_found(fit):
    dynamics = fit.promotion_dynamics().xs("supported_price", level="driver")
    np.testing.assert_allclose(dynamics["dip"] / dynamics["bump"], -0.15 / 0.7, atol=0.1)
    assert dynamics["dust_settling"].between(1, 8).all()


@pytest.mark.parametrize(
    "options",
    [
        {"pooling": "constant"},
        {"pooling": "unit", "lags": 1},
        {"pooling": "random", "lags": 1},
        {"pooling": "auto", "lags": "auto"},
        {"lags": 0},
        {"trend": True, "seasonality": 2, "resample": "rows"},
    ],
    ids=str,
)
def test_every_option_finds_the_own_effects_and_forecasts(stores, split, options):
    history, later = split
    fit = ec.SalesVAR(history, **options).fit(draws=8)
    table = stores.truth.merge(fit.elasticities())
    own = table.query("product == with_respect_to and driver == 'supported_price'")
    own = own.query("horizon == 'immediate'")
    np.testing.assert_allclose(own["estimate"], own["truth"], rtol=0.12)
    assert (fit.predict(later)["units"] - later["units"]).abs().sum() < 0.3 * later["units"].sum()


def test_support_in_all_weeks_takes_its_lift_out_of_the_price_effect(frame):
    fits = (ec.SalesVAR(frame, support_weeks=w).fit(draws=0) for w in ("undiscounted", "all"))
    paper, everywhere = (f.params.loc["units[A]: supported_price[A]", "estimate"] for f in fits)
    assert paper < -3.3 < everywhere < -2


def test_auto_finds_one_lag_and_common_slopes(frame):
    fit = ec.SalesVAR(frame, lags="auto", pooling="auto").fit(draws=0)
    assert (fit.lags, fit.pooling) == (1, "fixed")
    assert sum(note.startswith("Chose") for note in fit.notes) == 2


def test_covariates_of_products_and_of_markets(frame):
    random = np.random.default_rng(0)
    frame["coupon"] = random.random(len(frame))
    frame["heat"] = random.random(len(frame))
    frame["heat"] = frame.groupby(["market", "period"])["heat"].transform("first")
    frame["units"] *= np.exp(0.5 * frame["coupon"] - 0.4 * frame["heat"])
    frame = frame.drop(columns="revenue")
    fit = ec.SalesVAR(frame, covariates=["coupon", "heat"]).fit(draws=0)
    found = fit.params.loc[["units[A]: coupon[A]", "units[A]: coupon[B]", "units[A]: heat"]]
    np.testing.assert_allclose(found["estimate"], [0.5, 0, -0.4], atol=0.07)
    with pytest.raises(ec.DataError, match="needs a column 'heat'"):
        fit.predict(frame.drop(columns="heat"))
    with pytest.raises(ec.DataError, match="'heat' is the same for all products"):
        fit.predict(frame.assign(heat=frame["coupon"]))


def test_threads_and_backends_agree(frame):
    model = ec.SalesVAR(frame)
    one, two = (model.fit(draws=20, threads=threads).elasticities() for threads in (1, 2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)
    twin = model.fit(draws=20, backend="python").elasticities()
    pd.testing.assert_frame_equal(one, twin, atol=1e-8)
    assert not one["lower"].equals(model.fit(draws=20, seed=9).elasticities()["lower"])


@settings(max_examples=8)
@given(st.floats(0.01, 1000), st.floats(0.01, 1000), st.integers(0, 99))
def test_currency_pack_size_and_row_order_do_not_matter(stores, currency, pack, order):
    frame = stores.sales.frame.drop(columns="revenue")
    changed = frame.sample(frac=1, random_state=order)
    changed[["price", "regular_price"]] *= currency
    changed["units"] *= pack
    found, expected = (ec.SalesVAR(f).fit(draws=4).elasticities() for f in (changed, frame))
    pd.testing.assert_frame_equal(found, expected, atol=1e-7)


def test_one_product_in_one_market_without_promotion_columns(frame):
    alone = frame.query("market == '001' and product == 'A'")[
        ["period", "product", "units", "price"]
    ]
    fit = ec.SalesVAR(alone).fit(draws=50)
    assert set(fit.elasticities()["driver"]) == {"unsupported_price", "regular_price"}
    assert fit.elasticities()["estimate"].iloc[0] < -1.5
    assert len(fit.predict(alone.tail(3))) == 3
