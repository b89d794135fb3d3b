"""The checks that every model gets, shown on `SalesVAR`."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import maximum_filter1d, minimum_filter1d

import endcap as ec
from endcap.cli.results_folder import write_results
from endcap.core.own_history import DISCOUNT, LASTING, OwnHistory
from endcap.data.prepare.lasting_price import without_dips
from tests.support.shelves import own, plain_sales, raised

COSTS = {"A": 1.2, "B": 1.2}


def rises(rows):
    """A is 6% dearer each half year, and B's price goes up and down."""
    return np.where(
        rows["product"] == "A", 1.06 ** (rows["week"] // 26), 1 + 0.1 * (rows["week"] // 9 % 2)
    )


def only_a(effect):
    return lambda rows: np.where(rows["product"] == "A", effect(rows), 1)


@pytest.fixture(scope="module")
def growing():
    return plain_sales(weeks=156, regular=rises, demand=only_a(lambda r: np.exp(r["week"] / 130)))


@pytest.fixture(scope="module")
def misled(growing):
    return ec.SalesVAR(growing, trend=False).fit(draws=60)


def test_clean_data_raise_nothing():
    for seed in range(8):
        fit = ec.SalesVAR(plain_sales(regular=rises, seed=seed)).fit(draws=30)
        assert not raised(fit)
        assert set(fit.elasticities()["evidence"]) == {"own"}


def test_the_default_allows_for_a_trend(growing):
    found = own(ec.SalesVAR(growing).fit(draws=60), "regular_price", "long_run").loc["A"]
    assert found["lower"] < -2 < found["upper"]
    assert found["evidence"] == "own"


def test_a_wrong_sign_is_flagged_everywhere(misled, tmp_path):
    found = own(misled, "regular_price", "long_run")
    assert found["lower"]["A"] > 0
    assert found["reason"].to_dict() == {
        "A": "wrong sign; trend or break",
        "B": "its price changes",
    }
    write_results(misled, tmp_path)
    table = pd.read_csv(tmp_path / "elasticities.csv").query("evidence == 'suspect'")
    assert set(zip(table["with_respect_to"], table["driver"], strict=True)) == {
        ("A", "regular_price")
    }
    assert "Suspect elasticities" in (tmp_path / "summary.txt").read_text("utf-8")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert '<p class="warning">Sales seem to rise with the price of A' in page
    assert '<small class="suspect">' in page
    pd.testing.assert_frame_equal(
        ec.load(tmp_path / "model.endcap").elasticities(), misled.elasticities()
    )


def test_a_plan_holds_a_suspect_price_and_says_why(misled):
    plan = ec.optimize_prices(misled, costs=COSTS, bounds={"A": (1, 9)})
    assert plan.prices["role"].to_dict() == {"A": "held", "B": "optimised"}
    assert plan.prices["change"]["A"] == 0 != plan.prices["change"]["B"]
    assert "Held the price of A (wrong sign; trend or break)" in plan.notes[0]
    alone = ec.optimize_prices(misled, costs=COSTS, products="A", endings="9")
    assert alone.gain.estimate == 0
    forced = ec.optimize_prices(misled, costs=COSTS, bounds={"A": (1, 9)}, hold_suspects=False)
    assert forced.prices["price"]["A"] == pytest.approx(9)
    assert "changing A (wrong sign; trend or break) are suspect" in " ".join(forced.notes)


def test_an_absurd_discount_effect_is_kept_out_of_promotion_plans():
    sales = plain_sales(demand=only_a(lambda r: (r["price"] / 3) ** -12))
    fit = ec.SalesVAR(sales).fit(draws=20)
    assert own(fit, "unsupported_price", "immediate")["reason"].tolist() == [
        "implausible size",
        "its price changes",
    ]
    plan = ec.plan_promotions(fit, horizon=1, costs=COSTS, depths=[0.1], supports=["none"])
    assert "A" not in set(plan.promotions["product"])
    assert "suspect: A (implausible size)" in " ".join(plan.notes)


@pytest.mark.parametrize(
    ("regular", "demand"),
    [
        (rises, lambda r: 1 + 0.3 * (r["week"] >= 60)),
        (only_a(lambda r: 1 + 0.1 * (r["week"] >= 52)), lambda r: 1 - 0.3 * (r["week"] >= 52)),
    ],
    ids=["among several changes", "at the only change"],
)
def test_a_break_in_demand_is_named(regular, demand):
    fit = ec.SalesVAR(plain_sales(regular=regular, demand=only_a(demand))).fit(draws=30)
    assert "trend or break" in own(fit, "regular_price", "long_run")["reason"]["A"]


def test_no_elasticity_is_read_off_the_wiggles_of_a_smoother():
    sales = plain_sales(regular=lambda r: np.where(r["product"] == "B", rises(r), 1))
    fit = ec.SalesVAR(sales.drop(columns="regular_price")).fit(draws=20)
    assert own(fit, "regular_price", "long_run").index.tolist() == ["B"]
    assert ec.optimize_prices(fit, costs=COSTS).prices["reason"]["A"] == "no estimate"
    # A regular price that the user smoothed has the same wiggles.
    smoothed = sales.groupby(["market", "product"])["price"].transform(lambda p: p.ewm(20).mean())
    fit = ec.SalesVAR(sales.assign(regular_price=1.05 * smoothed)).fit(draws=20)
    assert "regular price still" in own(fit, "regular_price", "long_run")["reason"]["A"]


def test_a_products_own_regression_is_least_squares():
    rows = plain_sales("A", regular=rises, demand=lambda r: np.exp(r["week"] / 200))
    rows = ec.read_sales(rows.assign(fitted=1.0))
    (history,) = OwnHistory.each(rows.frame, rows.calendar, regular=True)
    formula = "np.log(units) ~ np.log(regular_price) + np.log(price / regular_price) + display"
    without, with_trend = (
        smf.ols(f"{formula} + market{term}", rows.frame).fit().params for term in ("", " + t")
    )
    names = "np.log(regular_price)", "np.log(price / regular_price)"
    found = [history.slope(column).estimate for column in (LASTING, DISCOUNT)]
    np.testing.assert_allclose(found, without[list(names)])
    assert history.trend_shift().size == pytest.approx((with_trend - without)[names[0]])


@given(st.lists(st.lists(st.floats(1, 9), min_size=1, max_size=30), min_size=1), st.integers(1, 9))
def test_dips_are_filled_as_scipy_fills_them(series, reach):
    def filled(values):
        highest = maximum_filter1d(values, 2 * reach + 1, mode="nearest")
        return minimum_filter1d(highest, 2 * reach + 1, mode="nearest")

    codes = np.repeat(range(len(series)), [len(values) for values in series])
    found = without_dips(np.concatenate(series), codes, reach)
    np.testing.assert_array_equal(found, np.concatenate([filled(values) for values in series]))
