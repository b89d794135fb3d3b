import pytest

import endcap as ec
from tests.models.interface import assert_sales_rise

CATEGORIES = ["BAG SNACKS", "COLD CEREAL", "FROZEN PIZZA", "ORAL HYGIENE PRODUCTS"]


@pytest.fixture(scope="module")
def split(shared):
    return ec.read_sales(shared / "data" / "frat" / "by_promotion.csv.gz")


@pytest.mark.parametrize("level", ["brand", "product"])
@pytest.mark.parametrize("category", CATEGORIES)
def test_the_plain_logit_converges(split, category, level):
    fit = ec.PromotionLogit(split.select(category=category), random=(), level=level).fit()
    assert fit.converged
    assert fit.params.loc["price[none]", "estimate"] < 0
    assert fit.promotion_effects()["estimate"].median() > 0.3
    assert_sales_rise(fit, most_products=2)


@pytest.mark.parametrize(
    ("category", "best"), [("COLD CEREAL", -1412.9), ("ORAL HYGIENE PRODUCTS", -195.0)]
)
def test_the_default_search_finds_the_peak_of_many_random_starts(split, category, best):
    """Cereal's peak is a mirror image, and that of oral hygiene lies at wide spreads."""
    fit = ec.PromotionLogit(split.select(category=category)).fit(threads=1)
    assert fit.converged
    assert fit.log_likelihood > best - 1
    assert_sales_rise(fit, most_products=2)


def test_random_tastes_converge_and_forecast_items(split):
    frame = split.select(category="FROZEN PIZZA").frame
    later = frame["period"].rank(method="dense", ascending=False) <= 13
    fit = ec.PromotionLogit(frame[~later], draws=100).fit()
    assert fit.converged
    error = fit.predict(frame[later])["units"] - frame.loc[later, "units"]
    assert error.abs().sum() < 0.35 * frame.loc[later, "units"].sum()
