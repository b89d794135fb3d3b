import numpy as np
import pytest

import endcap as ec
from tests.models.interface import assert_sales_rise


def own(fit, driver):
    table = fit.elasticities().query("product == with_respect_to and horizon == 'immediate'")
    return table.loc[table["driver"] == driver, "estimate"]


def test_cereal_agrees_with_a_least_squares_trial(frat):
    sales = frat.select(product=[1111085350, 1600027527, 3800031838])
    as_in_the_paper = {"support_weeks": "undiscounted", "trend": False, "lagged_regressors": False}
    fit = ec.SalesVAR(sales, **as_in_the_paper).fit(draws=0)
    np.testing.assert_allclose(own(fit, "supported_price"), [-2.5, -3.0, -4.1], atol=0.35)
    np.testing.assert_allclose(own(fit, "unsupported_price"), [-1.1, -0.5, -0.5], atol=0.35)


@pytest.mark.parametrize(
    "category", ["BAG SNACKS", "COLD CEREAL", "FROZEN PIZZA", "ORAL HYGIENE PRODUCTS"]
)
def test_each_category_converges_and_forecasts(frat, category):
    frame = frat.select(category=category).top(4).frame.dropna(subset="price")
    later = frame["period"].rank(method="dense", ascending=False) <= 13
    fit = ec.SalesVAR(frame[~later]).fit(draws=20)
    assert fit.converged
    assert (own(fit, "supported_price") < 0).all()
    assert_sales_rise(fit)
    paper = ec.SalesVAR(frame[~later], support_weeks="undiscounted").fit(draws=0)
    assert (own(paper, "supported_price") < -0.5).all()
    assert_sales_rise(paper)
    error = fit.predict(frame[later], None)["units"] - frame.loc[later, "units"]
    assert error.abs().sum() < 0.45 * frame.loc[later, "units"].sum()


def test_orange_juice_without_a_regular_price(shared):
    sales = ec.read_sales(shared / "data" / "orange_juice.csv.gz", columns={"display": "deal"})
    fit = ec.SalesVAR(sales.top(3)).fit(draws=20)
    assert fit.converged
    assert own(fit, "supported_price").between(-6, -2).all()
    assert_sales_rise(fit)


def test_a_deeper_cut_of_a_supported_cereal_sells_more(frat):
    fit = ec.SalesVAR(frat.select(product=[1111085350, 1600027527, 3800031838])).fit(draws=0)
    change = {"product": "1600027527", "promotion": "feature_display"}
    outcomes = (fit.simulate(change | {"price_change": -cut}, level=None) for cut in (0.04, 0.06))
    small, deeper = (o.by("product", "period").query("product == '1600027527'") for o in outcomes)
    assert 200 < small["index"].iloc[0] < deeper["index"].iloc[0]


def test_tuna_converges_though_one_product_runs_out_for_a_quarter(shared):
    assert ec.SalesVAR(ec.read_sales(shared / "data" / "tuna.csv").top(6)).fit(draws=0).converged
