from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import fsolve
from scipy.special import lambertw

import endcap as ec
from tests.support.formulas import constant_elasticity, plain_logit

APPEAL, SLOPE, COSTS = np.array([2.0, 1.5, 2.5]), 1.5, np.array([1.0, 0.8, 1.6])
CROSS = [[-3, 0.6, 0.2], [0.5, -2.5, 0.4], [0.1, 0.7, -4]]


def prices_of(fit, **options):
    return ec.optimize_prices(fit, **options).prices["price"].to_numpy()


def bertrand(costs):
    """Solve price = cost + 1 / (slope (1 − share)) for firms with a product each."""
    demand = plain_logit(APPEAL, SLOPE, costs, costs).demand
    return fsolve(lambda p: p - costs - 1 / (SLOPE * (1 - demand(p) / 1000)), costs + 1, xtol=1e-12)


@settings(max_examples=6)
@given(st.lists(st.floats(-6, -1.4), min_size=2, max_size=2))
def test_constant_elasticity_gives_the_textbook_markup(elasticities):
    fit, e = constant_elasticity(elasticities, [2, 2], [1, 1.2]), np.array(elasticities)
    np.testing.assert_allclose(prices_of(fit), [1, 1.2] * e / (1 + e), rtol=1e-3)


def test_a_logit_monopolist_has_one_markup():
    markup = (1 + lambertw(np.exp(APPEAL - SLOPE * COSTS - 1).sum()).real) / SLOPE
    plan = ec.optimize_prices(plain_logit(APPEAL, SLOPE, [3, 3, 3], COSTS))
    np.testing.assert_allclose(plan.prices["price"], COSTS + markup, rtol=1e-4)
    assert plan.binding == []


@pytest.mark.parametrize(("endings", "most"), [(["49", 0.99], 4.0), ("9", 2.9)])
def test_price_points_match_brute_force_under_every_rule(endings, most):
    fit = constant_elasticity(CROSS, [2, 2, 2], COSTS)
    options = {"gaps": [("A", "B", 0.3, None)], "volume_floor": 0.8, "endings": endings}
    found = prices_of(fit, bounds=dict.fromkeys("ABC", (1, most)), **options)
    points = np.arange(1.09, most, 0.1) if endings == "9" else np.arange(1.49, most, 0.5)
    floor = 0.8 * fit.demand(np.full(3, 2)).sum()
    grid = map(np.array, product(points, repeat=3))
    allowed = [p for p in grid if p[0] - p[1] > 0.299 and fit.demand(p).sum() >= floor]
    np.testing.assert_allclose(found, max(allowed, key=lambda p: (p - COSTS) @ fit.demand(p)))


def test_binding_constraints_are_named():
    fit = constant_elasticity([-0.5, -3, -3], [2, 2, 2], [1, 1, 1])
    plan = ec.optimize_prices(fit, gaps=[("B", "C", 0.2, 0.5)])
    assert plan.binding == ["A at most 8.00 (the observed range)", "B − C at least 0.20"]
    held = ec.optimize_prices(fit, products="A", volume_floor=0.9)
    assert held.binding == ["volume at least 90% of today's"]
    np.testing.assert_allclose(held.prices["price"], [2 / 0.81, 2, 2], rtol=1e-5)


def test_revenue_peaks_at_the_ends_for_constant_elasticity():
    fit = constant_elasticity([-0.5, -3], [2, 2], [np.nan, np.nan])
    np.testing.assert_allclose(prices_of(fit, objective="revenue", max_change=0.1), [2.2, 1.8])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (
            {
                "bounds": {"A": (1, 2), "B": (3, 4)},
                "gaps": [("A", "B", 0, None), ("A", "C", -9, 9)],
            },
            "together: A at most 2.00; B at least 3.00; A − B at least 0.00. Relax",
        ),
        ({"bounds": {"A": (9, None)}}, r"A at least 9.00; A at most 8.00 \(the observed range\)"),
        ({"max_change": 0.01, "volume_floor": 2}, "volume floor.*cannot be met.*max_change"),
        ({"bounds": {"A": (2.1, 2.2)}, "endings": [0.99]}, "No price of A from 2.10 to 2.20"),
        ({"gaps": [("A", "B", 0.2, 0.3)], "endings": [0.99]}, "endings.*A − B"),
        ({"endings": ["nine"]}, "price ending"),
        ({"products": "A", "bounds": {"B": (1, 2)}}, "whose price is held"),
        ({"gaps": [("A", "B")]}, "must be written"),
        ({"costs": "implied"}, "need a logit model"),
        ({"costs": {"A": "dear"}}, "must be a number"),
        ({"objective": "share"}, "objective must be"),
    ],
)
def test_what_cannot_be_met_is_named(options, cause):
    with pytest.raises(ec.SpecificationError, match=cause):
        ec.optimize_prices(constant_elasticity(CROSS, [2, 2, 2], COSTS), **options)


def test_a_margin_needs_costs():
    with pytest.raises(ec.DataError, match="costs of B"):
        ec.optimize_prices(constant_elasticity([-2, -2], [2, 2], [1, np.nan]))


def test_implied_costs_are_those_behind_an_equilibrium():
    fit = plain_logit(APPEAL, SLOPE, bertrand(COSTS), COSTS)
    np.testing.assert_allclose(ec.implied_costs(fit)["cost"], COSTS, rtol=1e-5)
    merged = ec.implied_costs(fit, owners={"B": "A"})
    assert (merged["cost"][:2] < COSTS[:2]).all()
    assert np.ptp((merged["price"] - merged["cost"])[:2]) < 1e-5


def test_rivals_answer_with_the_new_equilibrium():
    fit, dearer = plain_logit(APPEAL, SLOPE, bertrand(COSTS), COSTS), np.add(COSTS, [0.5, 0, 0])
    found = prices_of(fit, products="A", costs={"A": 1.5}, rivals="respond")
    np.testing.assert_allclose(found, bertrand(dearer), rtol=2e-4)


def test_a_rival_whose_prices_imply_a_negative_cost_holds_them():
    fit = plain_logit(APPEAL, SLOPE, bertrand(COSTS) * [1, 1, 0.2], COSTS)
    plan = ec.optimize_prices(fit, products="A", costs={"A": 1.5}, rivals="respond")
    assert plan.prices["role"].tolist() == ["optimised", "responds", "held"]
    assert plan.prices.loc["C", "change"] == 0
    assert "Held the prices of C" in " ".join(plan.notes)


def test_every_model_gives_a_plan_that_simulates_to_its_gain(fit):
    name = fit.forecaster.today.pick("product", None)[0]
    plan = ec.optimize_prices(fit, products=name, max_change=0.05)
    driver = (
        "regular_price" if "regular_price" in fit.forecaster.today.behaviour.drivers else "price"
    )
    shelves = plan.outcome.plan.query("product == @name")
    assert shelves[driver].between(*fit.forecaster.today.observed_range(driver).loc[name]).all()
    changes = shelves[["market", "product", driver]]
    periods = 1 + fit.forecaster.today.behaviour.carryover
    table = fit.simulate(changes, periods=periods, level=None).by("product", "period")
    margins = table.query("product == @name and measure == 'margin'")["change"]
    assert plan.gain.estimate + plan.optimism == pytest.approx(margins.iloc[periods - 1])
    assert plan.gain.lower < plan.gain.estimate < plan.gain.upper
    assert plan.gain.estimate > 0
    assert 0.5 < plan.gain.chance <= 1
    assert "Chance of a gain" in str(plan)


def test_endings_give_one_price_everywhere(var):
    shelves = ec.optimize_prices(var, products=["A", "B"], endings="9").outcome.plan
    prices = shelves[shelves["product"] != "C"].groupby("product")["price"]
    assert (prices.nunique() == 1).all()
    assert ((100 * prices.first()).round() % 10 == 9).all()
