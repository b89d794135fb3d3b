"""Price plans for an assortment, and the rules that came with them."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array
from typer.testing import CliRunner

import endcap as ec
from endcap.cli import app
from endcap.core.lasting import Directions, Predicted
from endcap.planning.prices import solvers
from endcap.planning.prices.discrete import PricePoints
from tests.support.formulas import Formula, constant_elasticity

HELD_INDEX = {"max_change": 0.1, "price_index": 1.0}


@pytest.fixture(scope="module")
def grocer():
    return ec.datasets.simulate_retailer(products=30, markets=6, periods=78, categories=2, seed=3)


@pytest.fixture(scope="module")
def fit(grocer):
    return ec.AssortmentModel(grocer.sales).fit(threads=1)


@pytest.fixture(scope="module")
def plan(fit):
    return ec.optimize_prices(fit, zones="zone", **HELD_INDEX)


def shelves(fit, plan):
    today = fit.forecaster.today.listed[["market", "product", "price"]]
    return plan.outcome.plan.merge(today.rename(columns={"price": "today"}))


def test_the_closed_form_is_the_forecast_and_has_its_slopes(fit):
    model, random = fit.forecaster, np.random.default_rng(0)
    times = model.today.end + np.arange(1 + model.behaviour.carryover)
    whole, rows = (model.today.plan(some).drop(columns="time") for some in (times, times[-1:]))
    closed, predicted = model.lasting(rows), Predicted(model.expected, whole)
    prices = rows["price"].to_numpy() * random.uniform(0.8, 1.25, len(rows))
    np.testing.assert_allclose(closed.units(prices, 0), predicted.units(prices, 0), rtol=1e-5)

    ways = Directions(random.integers(-1, 4, len(rows)), random.random(len(rows)), 4)
    weights = random.normal(size=(2, len(rows)))
    for k, found in enumerate(closed.slopes(prices, weights, ways, 3).T):
        step = np.exp(1e-5 * ways.steps * (ways.of_row == k))
        change = closed.units(prices * step, 3) - closed.units(prices / step, 3)
        np.testing.assert_allclose(found, weights @ change.T / 2e-5, rtol=1e-6)


def test_zones_get_their_own_prices_within_the_rules(fit, grocer, plan):
    zones = grocer.sales.frame.groupby("market")["zone"].first()
    rows = shelves(fit, plan).assign(change=lambda r: r["price"] / r["today"] - 1)
    changes = rows.groupby(["product", rows["market"].map(zones)])["change"]
    np.testing.assert_allclose(
        [changes.min(), changes.max()], [plan.prices["change"]] * 2, atol=1e-9
    )
    assert plan.prices["change"].groupby("product").std().max() > 0.005
    assert rows["change"].abs().max() <= 0.1 + 1e-9
    units = plan.outcome.by("market", "product").query("measure == 'units'")["baseline"].to_numpy()
    assert units @ rows["price"] / (units @ rows["today"]) == pytest.approx(1, abs=1e-6)
    mapped = ec.optimize_prices(fit, zones=zones, **HELD_INDEX)
    pd.testing.assert_frame_equal(mapped.prices, plan.prices)


def test_the_plan_truly_gains_and_claims_less_than_the_fit(fit, grocer, plan):
    rows = shelves(fit, plan)
    after, before = (
        grocer.expected(rows.assign(price=rows[p], regular_price=rows[p]))
        @ (rows[p] - rows["cost"])
        for p in ("price", "today")
    )
    assert after - before > max(plan.gain.lower, 0)
    predicted = plan.outcome.total.loc["margin", "change"]
    assert plan.gain.estimate == pytest.approx(predicted - plan.optimism)
    assert plan.optimism > 0
    assert "design_test" in plan.notes[-1]


@pytest.mark.parametrize(
    "options",
    [
        HELD_INDEX,
        {},
        {**HELD_INDEX, "endings": 0.99},
        {**HELD_INDEX, "endings": 9, "zones": "zone", "max_moves": 30},
    ],
)
def test_bigger_packs_stay_the_better_buy(fit, grocer, options):
    ounces = grocer.sales.frame.groupby("product")["size"].first().str[:-3].astype(float)
    costs = fit.forecaster.today.listed.groupby("product")["price"].mean()
    costs *= np.where(ounces[costs.index] > ounces.median(), 0.9, 0.3)  # to turn the order round

    def upset(**more):
        rows = shelves(fit, ec.optimize_prices(fit, costs=costs, **options, **more))
        rows["size"] = rows["product"].map(ounces)
        rows[["price", "today"]] = rows[["price", "today"]].div(rows["size"], axis=0)
        pairs = rows.merge(rows, on=["market", "category", "brand"])
        return len(
            pairs.query("size_x > size_y and today_x <= today_y and price_x > 1.00002 * price_y")
        )

    assert upset() == 0
    assert options != HELD_INDEX or upset(pack_order=False) > 0


def test_the_order_of_packs_yields_to_stated_bounds(fit):
    today = ec.optimize_prices(fit, max_change=0).prices["today"]
    bounds = {"P001": (today["P001"],) * 2, "P002": (3 * today["P001"],) * 2}
    plan = ec.optimize_prices(fit, products=list(bounds), bounds=bounds, families=None)
    assert "make P002 dearer per unit" in " ".join(plan.notes)


def test_a_family_moves_and_is_held_as_one(fit):
    family = {"P001": "x", "P007": "x", "P020": "x"}
    prices = ec.optimize_prices(fit, families=family, **HELD_INDEX).prices.loc[list(family)]
    assert np.ptp(prices["change"]) < 1e-12 < abs(prices["change"].iloc[0])
    options = {"costs": {"P007": 999}, "hold_uncosted": True, **HELD_INDEX}
    prices = ec.optimize_prices(fit, families=family, **options).prices.loc[list(family)]
    assert prices["reason"].tolist()[:2] == ["its family is held", "a cost above its price"]
    assert (prices["change"] == 0).all()


def test_missing_costs_are_refused_or_held(grocer):
    frame = grocer.sales.frame
    frame = frame.assign(cost=frame["cost"].mask(frame["product"] == "P003"))
    fit = ec.AssortmentModel(replace(grocer.sales, frame=frame)).fit(threads=1)
    with pytest.raises(ec.DataError, match=r"costs of P003.*hold_uncosted=True"):
        ec.optimize_prices(fit)
    plan = ec.optimize_prices(fit, hold_uncosted=True, **HELD_INDEX)
    assert plan.prices.loc["P003", ["change", "reason"]].tolist() == [0, "no cost"]
    assert np.isnan(plan.prices.loc["P003", "cost"])
    assert plan.gain.estimate > 0


def test_many_endings_keep_the_index_and_the_volume(fit):
    plan = ec.optimize_prices(fit, zones="zone", endings=9, volume_floor=1.02, **HELD_INDEX)
    moved = plan.prices.query("role == 'optimised'")
    assert ((100 * moved["price"]).round(6) % 10 == 9).all()
    assert moved["change"].abs().max() <= 0.1 + 1e-9
    assert plan.price_index <= 1 + 1e-6
    assert plan.outcome.total.loc["units", "index"] >= 102 - 1e-4


def test_the_few_moves_are_those_of_brute_force():
    elasticities = np.array([-1.2, -4, -2.4, -6, -1.8])
    fit = constant_elasticity(elasticities, [2, 1.5, 2, 1.2, 3], [1, 0.8, 1.2, 0.7, 2])
    found = ec.optimize_prices(fit, max_moves=2, **HELD_INDEX)
    weights = found.prices["revenue"].to_numpy()

    steps, best = np.linspace(-0.1, 0.1, 81), 0
    for i, j in permutations(range(5), 2):
        changes = np.zeros((81, 81, 5))
        changes[..., i] = steps[:, None]
        changes[..., j] = np.minimum(steps, -steps[:, None] * weights[i] / weights[j])
        prices = fit.today * (1 + changes[changes[..., j] >= -0.1])
        best = max(best, ((prices - fit.costs) * 1000 * prices**elasticities).sum(axis=1).max())
    assert (found.prices["change"] != 0).sum() == 2
    assert found.outcome.total.loc["margin", "scenario"] == pytest.approx(best, rel=2e-4)
    assert "at most 2 moves" in found.binding


class Uncertain(Formula):
    """Products that each sell 1,000 at a price of 2 and a cost of 1, with errors of known size."""

    def __init__(self, elasticities, errors):
        super().__init__(None, np.full(len(errors), 2.0), np.ones(len(errors)))
        normal = np.random.default_rng(0).standard_normal((200, len(errors)))
        self.elasticities_ = np.vstack([elasticities, elasticities + normal * errors])

    def _expected(self, plan, draws):
        return 1000 * (plan["price"].to_numpy() / 2) ** self.elasticities_[: 1 + draws]


def test_it_moves_less_where_it_knows_less():
    plan = ec.optimize_prices(Uncertain([-1.7] * 3, [0, 0.2, 0.6]), caution=0.5)
    sure, unsure, lost = plan.prices["change"]
    assert sure == pytest.approx(1.7 / 0.7 / 2 - 1, rel=1e-3)
    assert sure > unsure > lost > 0


def test_the_optimism_is_that_of_plans_made_from_noise():
    """Today's prices are best, so a plan claims as much as it truly loses."""
    error = 0.05
    estimates = -2 + error * np.random.default_rng(1).standard_normal(100_000)
    prices = estimates / (1 + estimates)
    excess = 1000 * (prices - 1) * ((prices / 2) ** estimates - (prices / 2) ** -2)
    plan = ec.optimize_prices(Uncertain([-2.01] * 6, [error] * 6))
    assert plan.optimism == pytest.approx(6 * excess.mean(), rel=0.25)
    assert plan.gain.estimate < 0
    assert "no better a bet" in plan.warning


def test_a_plan_on_its_bounds_says_so_first():
    fit = constant_elasticity([-0.5, -0.8, -2], [2, 2, 2], [1, 1, 1])
    plan = ec.optimize_prices(fit, max_change=0.1)
    assert str(plan).split("\n\n")[1].startswith("This plan mostly sits on its bounds")
    assert plan.prices["bound"].tolist() == ["upper", "upper", ""]
    assert not ec.optimize_prices(fit, products="C").warning


@settings(max_examples=10, derandomize=True)
@given(st.integers(0, 10_000))
def test_the_large_solver_agrees_with_the_small_one(seed):
    random = np.random.default_rng(seed)
    sizes, peak = random.lognormal(0, 2, 30), random.uniform(0.8, 1.3, 30)
    sizes /= sizes.sum()
    rules = np.vstack([-sizes, np.diff(np.eye(30), axis=0)[random.random(29) < 0.5]])

    def function(x):
        values = [-sizes @ (x - peak) ** 2, 1.001 - sizes @ x**2]
        return np.array(values), -2 * sizes * np.array([x - peak, x])

    problem = function, np.ones(30), (np.full(30, 0.9), np.full(30, 1.1))
    problem += (csr_array(rules), rules.sum(axis=1)), sizes
    small = solvers.maximise(*problem)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(solvers, "MOST_DENSE", 0)
        np.testing.assert_allclose(solvers.maximise(*problem), small, atol=1e-3)


@settings(max_examples=25, derandomize=True)
@given(st.lists(st.sampled_from(["9", "5", "49", "00", "199"]), min_size=1), st.integers(1, 900))
def test_price_points_are_those_that_end_so(endings, cents):
    points, ends = PricePoints.of(endings), np.array([[cents], [cents + 250]]) / 100
    first, last = points.between(*ends)
    wanted = [c for c in range(cents, cents + 251) if f"{c:03}".endswith(tuple(endings))]
    assert (100 * points.price(np.arange(first[0], last[0] + 1))).round().tolist() == wanted


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"max_change": 0.1, "price_index": 0.8}, "together: .*price index at most 0.8"),
        ({"max_change": 0.1, "price_index": 0.95, "max_moves": 1}, "within max_moves=1"),
        ({"zones": "region"}, "no column 'region'.*'zone'"),
        ({"zones": {"S001": "a"}}, "no zone for the markets S002"),
        ({"families": {"x": ["P001", "P002"]}}, "from a product to its family"),
        ({"margin": 30}, "share of the price"),
        ({"max_moves": -1}, "whole number"),
    ],
)
def test_what_is_impossible_is_named(fit, options, cause):
    with pytest.raises(ec.SpecificationError, match=cause):
        ec.optimize_prices(fit, **options)


def test_a_published_model_takes_the_new_rules(logit):
    zones = {market: market for market in logit.forecaster.today.pick("market", None)}
    plan = ec.optimize_prices(logit, costs="implied", zones=zones, max_moves=3, **HELD_INDEX)
    assert plan.prices.index.names == ["product", "zone"]
    assert 0 < (plan.prices["change"] != 0).sum() <= 3
    assert plan.price_index <= 1 + 1e-6


def test_the_command_passes_the_new_rules_on(fit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fit.save("fit.endcap")
    (tmp_path / "costs.csv").write_text("product,cost\nP001,0.5\ngone,2\n")
    line = "optimize fit.endcap --max-change 0.1 --price-index 1 --zones zone --max-moves 9"
    line += " --costs costs.csv --margin 0.3 --no-families --out plan.csv"
    output = CliRunner().invoke(app, line.split()).output
    assert "Left out the costs of gone" in output
    assert "design-test" in output
    options = {"costs": {"P001": 0.5}, "margin": 0.3, "families": None, **HELD_INDEX}
    plan = ec.optimize_prices(fit, zones="zone", max_moves=9, **options)
    np.testing.assert_allclose(pd.read_csv("plan.csv")["price"], plan.prices["price"], rtol=1e-5)
    refused = CliRunner().invoke(app, [*line.split(), "--price-index", "0.91"])
    assert "within --max-moves 9" in refused.output


def test_the_planning_commands_advice_works(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sales = ec.datasets.simulate_retailer(products=6, markets=2, periods=78, categories=1).sales
    frame, uncosted = sales.frame, sales.top(1).products[0]
    frame = frame.assign(cost=frame["cost"].mask(frame["product"] == uncosted))
    ec.AssortmentModel(frame).fit().save("fit.endcap")

    def run(line):
        result = CliRunner().invoke(app, line.split())
        return result.exit_code, " ".join(result.output.split())

    line = "optimize fit.endcap --max-change 0.1 --out plan.csv"
    status, output = run(line)
    assert (status, "--hold-uncosted" in output) == (1, True)
    line += " --hold-uncosted"
    assert run(line)[0] == 0
    assert pd.read_csv("plan.csv").set_index("product")["role"][uncosted] == "held"

    status, output = run(f"{line} --zones region")
    assert (status, "--zone MARKET=ZONE" in output) == (1, True)
    zones = " ".join(f"--zone {market}=z{market}" for market in sales.markets)
    assert run(f"{line} {zones}")[0] == 0
    assert pd.read_csv("plan.csv")["zone"].nunique() == 2

    line = "plan-promotions fit.endcap --objective units --horizon 2 --out calendar.csv"
    assert run(f"{line} --at-once 1")[0] == 0
    assert pd.read_csv("calendar.csv").groupby("period").size().max() == 1
