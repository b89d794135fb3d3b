import numpy as np
import pandas as pd
import pytest

import endcap as ec
from bench.studies import rough_var
from bench.studies._robustness import Faults
from endcap.models.sales_var.products import best_sellers, usable_products
from tests.support.shelves import own, plain_sales, raised


def lift(fit, cut):
    outcome = fit.simulate({"product": "A", "price_change": -cut, "display": 1}, level=None)
    return outcome.by("product", "period")["index"].iloc[0] / 100


def test_a_deeper_cut_on_display_sells_more():
    fit = ec.SalesVAR(plain_sales()).fit(draws=0)
    cuts = np.array([0, 0.04, 0.06, 0.2])
    truth = np.exp(0.5) * (1 - cuts) ** -2
    np.testing.assert_allclose([lift(fit, cut) for cut in cuts], truth, rtol=0.04)
    assert not raised(fit)


def test_the_papers_rule_warns_when_a_plan_crosses_its_threshold():
    sales = plain_sales()
    fit = ec.SalesVAR(sales, support_weeks="undiscounted").fit(draws=0)
    assert "support_threshold" in raised(fit)
    small = lift(fit, 0.04)
    with pytest.warns(UserWarning, match="lose their lift beyond 5% off.* of A can"):
        assert lift(fit, 0.06) < small
    with pytest.warns(UserWarning, match="lose their lift"):
        fit.predict(sales.head(1).drop(columns="units").assign(price=2.0, display=1))


def test_shocks_that_last_are_not_taken_for_the_aftermath_of_promotions():
    faults = Faults(persistence=0.7)
    fits = [ec.SalesVAR(rough_var.sales(faults, seed)).fit(draws=0) for seed in range(4)]
    for driver, horizon, truth in (
        ("supported_price", "cumulative", rough_var.SUPPORTED + rough_var.DIP),
        ("regular_price", "immediate", rough_var.REGULAR),
        ("regular_price", "long_run", rough_var.REGULAR),
    ):
        found = np.mean([own(fit, driver, horizon)["estimate"] for fit in fits])
        assert found == pytest.approx(truth, rel=0.15)


def test_a_forecast_with_lagged_regressors_reaches_the_long_run():
    fit = ec.SalesVAR(rough_var.sales(Faults(persistence=0.7), 0)).fit(draws=0)
    assert "units[A]: L1.regular_price[A]" in fit.params.index
    outcome = fit.simulate({"product": "A", "regular_price_change": 0.01}, periods=60, level=None)
    path = outcome.by("product", "period").query("product == 'A' and measure == 'units'")
    reached = np.log(path["index"].iloc[59] / 100) / np.log(1.01)
    assert reached == pytest.approx(own(fit, "regular_price", "long_run")["estimate"]["A"], 1e-4)


def test_gaps_do_not_hide_the_shocks_that_stores_share():
    def width(gaps):
        sales = rough_var.sales(Faults(shared=0.9, gaps=gaps), 1)
        fit = ec.SalesVAR(sales, trend=False, lagged_regressors=False).fit(draws=200)
        return own(fit, "regular_price", "long_run")["std_error"].mean()

    assert width(0.07) > 0.9 * width(0)


def test_a_promotion_in_the_last_week_alone_is_dropped():
    sales = plain_sales(weeks=30)
    last = (sales["product"] == "B") & (sales["t"] == 29)
    sales.loc[sales["product"] == "B", "units"] /= np.exp(0.5 * sales["display"])
    sales.loc[sales["product"] == "B", "display"] = 0
    sales.loc[last, ["price", "display", "units"]] = 2.0, 1, 900
    fit = ec.SalesVAR(sales).fit(draws=0)
    assert any(note.startswith("Dropped supported_price[B] and the 6 rows") for note in fit.notes)
    np.testing.assert_allclose(own(fit, "unsupported_price", "immediate")["estimate"], -2, atol=0.3)
    with pytest.raises(ec.SpecificationError, match="no estimate"):
        fit.simulate({"product": "B", "price_change": -0.2, "display": 1})


def test_regular_prices_that_move_together_are_suspect():
    fit = ec.SalesVAR(plain_sales(regular=lambda r: 1 + 0.1 * (r["week"] // 13 % 2))).fit(draws=0)
    assert own(fit, "regular_price", "long_run")["reason"].tolist() == ["inseparable effects"]


def test_a_rivals_delisting_makes_the_fit_stale():
    sales = plain_sales().query("product == 'A' or t < 60")
    fit = ec.SalesVAR(sales).fit(draws=0)
    assert "none in the last 44 periods" in fit.diagnostics["detail"]["stale_sample"]
    assert own(fit, "supported_price", "immediate")["evidence"].tolist() == ["suspect", "own"]
    assert usable_products(ec.read_sales(sales), 6) == (["A"], {"B": "too few periods"})


def test_few_periods_are_flagged_for_their_bias():
    assert "short_panel_bias" in raised(ec.SalesVAR(plain_sales(markets=60, weeks=12)).fit(draws=0))


def test_a_short_lived_best_seller_and_a_twin_are_passed_over():
    sales = plain_sales("ABC")
    sales = sales.assign(units=sales["units"] * np.where(sales["product"] == "C", 100, 1))
    twin = sales.query("product == 'A'").assign(product="D")
    twin["units"] *= np.random.default_rng(0).uniform(0.4, 0.5, len(twin))
    panel = ec.read_sales(pd.concat([sales.query("product != 'C' or t < 3"), twin]))
    choice = usable_products(panel, 6)
    assert (sorted(choice.products), sorted(choice.passed_over)) == (["A", "B"], ["C", "D"])
    assert "C (too few periods)" in best_sellers(panel, 6).notes[-1]


@pytest.mark.parametrize("pooling", ["fixed", "constant", "unit", "random"])
def test_a_covariates_unit_changes_no_t_statistic(pooling):
    sales = plain_sales().assign(heat=lambda r: np.random.default_rng(0).normal(20, 5, len(r)))

    def t_statistics(unit):
        table = sales.assign(heat=unit * sales["heat"])
        fit = ec.SalesVAR(table, covariates="heat", lags=1, pooling=pooling).fit(draws=0).var
        return fit.coefficients / fit.std_errors

    for unit in (1e-9, 1e9):
        np.testing.assert_allclose(t_statistics(unit), t_statistics(1), rtol=1e-4, atol=1e-6)
