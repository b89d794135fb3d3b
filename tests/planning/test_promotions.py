from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import endcap as ec
from bench.studies import promotion_plans as study
from endcap.cli import app

ONE_KIND = {"depths": [0.2], "supports": ["display"], "costs": dict.fromkeys("ABC", 0.6)}


@pytest.fixture(scope="module")
def grocer():
    return ec.datasets.simulate_retailer(products=16, categories=2, markets=6, periods=104)


@pytest.fixture(scope="module")
def assortment(grocer):
    return ec.AssortmentModel(grocer.sales).fit()


def test_one_products_calendar_matches_brute_force(var):
    plan = ec.plan_promotions(var, horizon=5, products="A", spacing=2, **ONE_KIND)
    weeks = var.simulate(periods=5, level=None).plan
    baseline = weeks.assign(cost=0.6)

    def gain(chosen):
        changes = {"product": "A", "period": list(chosen), "price_change": -0.2, "display": 1}
        table = var.simulate(changes, baseline=baseline, level=None).products
        return table.set_index(["product", "measure"]).loc[("A", "margin"), "change"]

    apart = (c for n in (1, 2, 3) for c in combinations(range(5), n) if (np.diff(c) >= 2).all())
    best = max((weeks["period"].unique()[list(c)] for c in apart), key=gain)
    assert plan.promotions["period"].tolist() == list(best)
    assert plan.gain.estimate == pytest.approx(gain(best), rel=1e-3)


def test_budget_spacing_and_crowding_hold(var):
    free = ec.plan_promotions(var, horizon=4, spacing=1, **ONE_KIND)
    budget = free.spend / 4
    plan = ec.plan_promotions(var, horizon=4, spacing=3, at_once=1, budget=budget, **ONE_KIND)
    events = plan.promotions
    assert 0 < plan.spend <= budget
    assert plan.spend == pytest.approx(events["spend"].sum())
    assert events["period"].is_unique
    assert (events.groupby("product")["period"].diff().dt.days.dropna() >= 21).all()
    assert 0 < plan.gain.estimate < free.gain.estimate
    assert (events["gain"] > 0).all()


def test_a_dear_display_is_not_bought(var):
    plan = ec.plan_promotions(var, horizon=2, products="A", fees={"display": 1e6}, **ONE_KIND)
    assert plan.promotions.empty
    assert plan.gain.estimate == 0
    assert "No promotion pays" in str(plan)


def test_cuts_deeper_than_any_seen_are_left_out(var):
    plan = ec.plan_promotions(var, horizon=1, products="A", objective="units", depths=[0.1, 0.9])
    assert plan.promotions["depth"].tolist() == [0.1]
    assert "A at 90% off" in plan.notes[0]


def test_a_static_model_is_refused(logit):
    with pytest.raises(ec.SpecificationError, match="what follows a discount"):
        ec.plan_promotions(logit)


@pytest.mark.parametrize(
    "options",
    [{"depths": [20]}, {"supports": ["coupon"]}, {"budget": -1}, {"spacing": 0}, {"margin": 30}],
)
def test_bad_options_are_named(var, options):
    with pytest.raises(ec.SpecificationError, match=r"depths|promotion|budget|spacing|margin"):
        ec.plan_promotions(var, horizon=1, products="A", **options)


def test_both_supports_cost_the_sum_of_their_fees(var):
    options = {"horizon": 1, "products": "A", "depths": [0], "objective": "units"}
    plan = ec.plan_promotions(var, fees={"feature": 3, "display": 4}, **options)
    assert plan.promotions[["promotion", "spend"]].to_numpy().tolist() == [["feature_display", 7]]
    plan = ec.plan_promotions(var, fees={"feature": 3}, supports=["display"], **options)
    assert "no fee for display" in plan.notes[-1]


def test_a_category_is_planned_alone_and_within_its_history(grocer, assortment):
    category = grocer.sales.categories[1]
    options = {"objective": "units", "depths": [0.2, 0.6], "horizon": 1}
    plan = ec.plan_promotions(assortment, category=category, **options)
    history = grocer.complete.query("category == @category")
    assert set(plan.outcome.plan["product"]) <= set(history["product"])
    assert set(plan.promotions["depth"]) == {0.2}
    assert "at 60% off" in " ".join(plan.notes)


def test_no_more_products_are_featured_at_once_than_ever_were(grocer, assortment):
    options = {"objective": "units", "depths": [0.2], "supports": ["feature"], "horizon": 1}
    featured = grocer.complete.groupby(["period", "product"])["feature"].max()
    plan = ec.plan_promotions(assortment, **options)
    unlimited = ec.plan_promotions(assortment, at_once=99, **options)
    assert (
        0
        < len(plan.promotions)
        <= featured.groupby("period").sum().max()
        < len(unlimited.promotions)
    )
    assert "Pass at_once" in plan.notes[0]


def test_a_plan_beats_last_years_calendar_and_keeps_its_promise(grocer, assortment):
    history = grocer.complete
    plain = study.without_promotions(history)
    nothing, rival = (
        study.judge(grocer, rows, 20) for rows in (plain, study.year_before(history, plain))
    )
    plan = ec.plan_promotions(
        assortment, objective="revenue", fees={"feature": 20, "display": 20}, budget=rival["spend"]
    )
    found = study.judge(grocer, study.with_promotions(plain, plan.promotions), 20)
    assert found["revenue"] > rival["revenue"]
    assert found["spend"] == pytest.approx(plan.spend, rel=0.15)
    assert plan.gain.lower < found["revenue"] - nothing["revenue"] < plan.gain.upper
    promised = plan.outcome.total.loc["revenue", "change"]
    assert 0 < plan.optimism == pytest.approx(promised - plan.gain.estimate)


def test_a_support_that_a_product_never_had_is_not_lent_to_it(grocer):
    frame = grocer.sales.frame
    best = (
        frame[frame["period"] == frame["period"].max()].groupby("product")["units"].sum().idxmax()
    )
    sales = replace(
        grocer.sales, frame=frame.assign(display=frame["display"] * (frame["product"] != best))
    )
    fit = ec.AssortmentModel(sales).fit()
    plan = ec.plan_promotions(fit, horizon=1, products=best, objective="units", depths=[0.1])
    assert plan.promotions["promotion"].tolist() == ["feature"]
    assert f"{best} at any depth with display" in " ".join(plan.notes)


def test_a_category_that_cannot_be_planned_is_named(grocer, assortment, var):
    first, second = grocer.sales.categories
    stray = grocer.sales.select(category=second).products[0]
    with pytest.raises(ec.DataError, match=f"No category 'tea'.*{first}"):
        ec.plan_promotions(assortment, category="tea")
    with pytest.raises(ec.DataError, match=f"does not have {stray}"):
        ec.plan_promotions(assortment, category=first, products=stray)
    with pytest.raises(ec.DataError, match="no categories"):
        ec.plan_promotions(var, category=first)


def test_the_command_writes_the_librarys_plan(tmp_path):
    fit = ec.SalesVAR(ec.datasets.simulate_stores(markets=2).sales, lags=1).fit(draws=20)
    fit.save(model := tmp_path / "fit.endcap")
    command = ["plan-promotions", str(model), "--horizon", "2", "--product", "A", "--depth", "0.1"]
    refused = CliRunner().invoke(app, command)
    assert refused.exit_code == 1
    assert "--cost 'A'=COST, assume --margin 0.3, or --objective revenue" in refused.output

    done = CliRunner().invoke(app, [*command, "--margin", "0.6", "--out", str(tmp_path / "a.csv")])
    assert "Pass --fee" in done.output
    plan = ec.plan_promotions(fit, horizon=2, products="A", depths=[0.1], margin=0.6)
    assert len(plan.promotions) == 1
    assert pd.read_csv(tmp_path / "a.csv")["gain"].tolist() == pytest.approx(
        plan.promotions["gain"]
    )
    totals = plan.outcome.total["baseline"]
    assert totals["margin"] == pytest.approx(0.6 * totals["revenue"])
