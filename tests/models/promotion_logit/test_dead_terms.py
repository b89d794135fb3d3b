"""Data that suit the model are fitted, and what they cannot tell is left out or refused."""

import numpy as np
import pandas as pd
import pytest

import endcap as ec
from endcap.core.registry import assess
from tests.models.interface import assert_sales_rise


def fitted(rows, **options):
    sales = ec.read_sales(rows)
    assert assess(sales).verdicts["promo-logit"].supported
    fit = ec.PromotionLogit(sales, **{"random": ()} | options).fit()
    assert (fit.elasticities()["std_error"] > 0).all()
    assert not (fit.params["std_error"] == 0).any()
    return fit


def test_a_display_that_never_changes_has_no_lift(shelves, sell):
    rows = shelves()
    rows = sell(rows.assign(feature=rows["display"], display=1.0 * (rows["product"] == "P0")))
    fit = fitted(rows)
    assert "Dropped promotion[display]" in "".join(fit.notes)
    assert "promotion[display]" not in fit.params.index
    assert fit.promotion_effects()["promotion"].tolist() == ["feature", "feature"]
    assert fit.params.loc["price[none]", "estimate"] == pytest.approx(-1, abs=0.06)
    assert fit.predict(rows)["units"].sum() == pytest.approx(rows["units"].sum(), rel=0.01)
    for product, display in (("P0", 0), ("P1", 1)):
        with pytest.raises(ec.SpecificationError, match="effect is unknown"):
            fit.simulate({"product": product, "display": display})


def test_a_price_that_moves_only_with_promotions_is_suspect(shelves, sell):
    rows = shelves()
    fit = fitted(sell(rows.assign(price=2 - 0.4 * rows["display"])))
    assert fit.elasticities()["reason"].str.contains("price with promotion").all()
    assert fit.promotion_effects().empty
    with pytest.raises(ec.SpecificationError, match="no estimate for 'display'"):
        fit.simulate({"display": 1})


def test_a_dropped_covariate_cannot_be_simulated(shelves, sell):
    fit = fitted(sell(shelves()).assign(heat=3.0), covariates=["heat"])
    with pytest.raises(ec.SpecificationError, match="no estimate for 'heat'"):
        fit.simulate({"heat": 5})


def test_brands_that_never_met_have_no_cross_elasticity(shelves, sell):
    rows = shelves().query("market + product not in ['m0P0', 'm1P1']")
    table = fitted(sell(rows)).elasticities()
    pairs = set(table["product"] + table["with_respect_to"])
    assert "P0P2" in pairs
    assert not {"P0P1", "P1P0"} & pairs


def test_distribution_counts_in_a_plan_that_also_has_acv(shelves, sell):
    rows = sell(shelves())
    fit, plan = fitted(rows), rows.tail(1).assign(acv=1.0)
    full, half = (fit.predict(plan.assign(distribution=d))["units"].item() for d in (1, 0.5))
    assert half / full == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(
    ("columns", "note"),
    [
        ({"traffic": 50}, "Did not take traffic as the market size"),
        ({"traffic": np.nan}, "Did not take traffic as the market size"),
        ({"feature": np.nan, "distribution": np.nan}, ""),
        ({"available": lambda rows: 1 * (rows.index > 4)}, "Left out 5 rows"),
        ({"brand": lambda rows: rows["product"].where(rows.index > 0, "old")}, "last brand"),
    ],
)
def test_an_unusable_column_does_not_stop_the_fit(shelves, sell, columns, note):
    fit = fitted(sell(shelves()).assign(**columns))
    assert note in "".join(fit.notes)
    assert fit.params.loc["price[none]", "estimate"] == pytest.approx(-1, abs=0.12)


@pytest.mark.parametrize(
    ("sizes", "note"),
    [((10, 2, 2), "the random tastes"), ((1, 20, 16), "the tastes' correlations")],
)
def test_a_short_history_gets_a_smaller_model(shelves, sell, sizes, note):
    fit = fitted(sell(shelves(*sizes)), random=["brand", "price", "promotion"], draws=10)
    assert f"Dropped {note}" in "".join(fit.notes)
    own = fit.elasticities().query("product == with_respect_to")
    assert own["estimate"].mean() == pytest.approx(-2, abs=0.3)


def test_support_and_cuts_that_lower_sales_are_flagged(shelves, sell):
    rows = shelves()
    # On display, sales rise with the price, and are lower than without it at a deep cut.
    rows["shock"] += rows["display"] * 1.5 * (rows["price"] - 2)
    rows.loc[rows["product"] == "P0", ["display", "shock"]] = 0.0
    fit = fitted(sell(rows))
    for check in ("support_lowers_sales", "cut_lowers_sales"):
        assert "P0" in fit.diagnostics.loc[check, "detail"]
    assert_sales_rise(fit)
    assert (fitted(sell(shelves())).diagnostics["status"] == "ok").all()


def test_a_fit_to_old_weeks_alone_is_stale(shelves, sell):
    rows = sell(shelves(periods=80))
    rows = rows.assign(promotion=np.where(rows.pop("display"), "display", "none"), acv=1.0)
    late = rows.query("period > 40").assign(acv=0.5)
    halves = [late.assign(promotion=level) for level in ("none", "display")]
    split = pd.concat([rows.query("period <= 40"), *halves]).drop(columns="feature")
    fit = fitted(split, rho="avoid")
    assert "none in the last 40 periods" in fit.diagnostics.loc["stale_sample", "detail"]
