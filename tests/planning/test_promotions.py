from itertools import combinations

import numpy as np
import pytest

import endcap as ec

ONE_KIND = {"depths": [0.2], "supports": ["display"], "costs": dict.fromkeys("ABC", 0.6)}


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
    "options", [{"depths": [20]}, {"supports": ["coupon"]}, {"budget": -1}, {"spacing": 0}]
)
def test_bad_options_are_named(var, options):
    with pytest.raises(ec.SpecificationError, match=r"depths|promotion|budget|spacing"):
        ec.plan_promotions(var, horizon=1, products="A", **options)
