"""The quick values of calendars against the models' predictions, and the search on top of them."""

from functools import cache
from itertools import product as every
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import endcap as ec
from endcap.core.promotion_grid import PromotionGrid
from endcap.core.promotion_response import PredictedResponse
from endcap.planning.calendars.ledger import Ledger, Options
from endcap.planning.calendars.optimism import optimism
from endcap.planning.calendars.schedule import Limits, Scheduler
from endcap.planning.scenarios import for_model, with_later_periods
from tests.support.fits import small_fit

MODELS = ["AssortmentModel", "SalesVAR", "HierarchicalECM"]
DEPTHS, DISPLAYS = np.array([0, 0.1, 0.15, 0.3, 0.2]), np.array([0, 1, 1, 1, 0.0])


@cache
def forecaster(name):
    if name != "AssortmentModel":
        return small_fit(name).forecaster
    sales = ec.datasets.simulate_retailer(products=14, categories=2, markets=4, periods=80).sales
    return ec.AssortmentModel(sales).fit().forecaster


@cache
def ledger_of(name, horizon=4, promoted=None):
    """Value margins of 45%, with a fee for displays, in all the markets but the first."""
    model = forecaster(name)
    today, markets = model.today, model.today.pick("market", None)
    rows = today.plan(today.end + np.arange(horizon), markets[1:] or markets)
    baseline = for_model(with_later_periods(today, rows))
    names = sorted(baseline["product"].unique())
    wanted = np.outer(np.arange(len(names)) < (promoted or len(names)), DEPTHS > 0)
    supports, worth = {"display": np.tile(DISPLAYS, (len(names), 1))}, 0.45 * baseline["price"]
    grid = PromotionGrid(baseline, names, horizon, DEPTHS, supports, wanted, worth.to_numpy())
    response = model.promotion_response(grid) or PredictedResponse(model.expected, grid)
    return Ledger(grid, response, "margin", 2 * DISPLAYS)


def predicted(name, grid, calendar, draws=0):
    """Return the margin after fees, straight from the model's predictions."""
    plan = grid.plan(calendar)
    margins = plan["price"] - 0.55 * grid.baseline["price"]
    return (
        forecaster(name).expected(plan, draws) @ margins.to_numpy() - 2 * DISPLAYS[calendar].sum()
    )


@pytest.mark.parametrize("name", MODELS)
@settings(max_examples=5, deadline=None, derandomize=True)
@given(seed=st.integers(0, 2**32))
def test_any_calendar_is_valued_as_the_model_predicts_it(name, seed):
    ledger, random = ledger_of(name), np.random.default_rng(seed)
    grid = ledger.grid
    calendar = random.integers(len(DEPTHS), size=grid.empty().shape)
    calendar *= random.random(calendar.shape) < 0.5
    units = forecaster(name).expected(grid.plan(calendar), 0)[0]
    np.testing.assert_allclose(ledger.response.units(calendar)[grid.cells], units, rtol=1e-5)

    product, offer, step = random.integers([0, 1, 0], [len(calendar), len(DEPTHS), grid.horizon])
    options = ledger.options(calendar, product)
    calendar[product] = 0
    before = predicted(name, grid, calendar)[0]
    calendar[product, step] = offer
    gain = predicted(name, grid, calendar)[0] - before
    assert options.gains[offer, step] == pytest.approx(gain, abs=1e-7 * before)
    spend = ledger.account(calendar).spends[product, step]
    assert options.spends[offer, step] == pytest.approx(spend, rel=1e-5)


@pytest.mark.parametrize("name", MODELS)
def test_drawn_gains_follow_the_models_draws(name):
    ledger = ledger_of(name)
    grid, calendar = ledger.grid, ledger.grid.empty()
    offers = np.zeros(grid.wanted.shape, bool)
    offers[1, 3], calendar[1, 0] = True, 3
    gains = (predicted(name, grid, calendar, 20) - predicted(name, grid, grid.empty(), 20))[1:]
    found = ledger.drawn_gains(offers, 20)[:, 1, 3]
    np.testing.assert_allclose(found, gains, atol=0.01 * gains.std())


@settings(max_examples=8, deadline=None, derandomize=True)
@given(share=st.floats(0, 1.2), spacing=st.integers(1, 2), at_once=st.integers(1, 2))
def test_the_search_keeps_its_limits_and_comes_near_the_best(share, spacing, at_once):
    ledger = ledger_of("SalesVAR", 2, 2)

    def keeps(calendar, budget):
        on = calendar > 0
        return (
            on.sum(axis=0).max() <= at_once
            and on.sum(axis=1).max() <= 3 - spacing
            and ledger.account(calendar).spends.sum() <= budget
        )

    def gain(calendar):
        return ledger.account(calendar).value - ledger.account(ledger.grid.empty()).value

    calendars = [np.reshape([*some, 0, 0], (3, 2)) for some in every(range(len(DEPTHS)), repeat=4)]
    budget = share * ledger.account(max(calendars, key=gain)).spends.sum()
    found = Scheduler(ledger, ledger.singles(), Limits(budget, spacing, at_once)).best()
    assert keeps(found, budget)
    assert gain(found) >= 0.99 * max(gain(c) for c in calendars if keeps(c, budget))


@pytest.mark.parametrize(("gap", "expected"), [(0, 1 / np.sqrt(np.pi)), (50, 0)])
def test_optimism_is_the_expected_larger_of_two_errors(gap, expected):
    """Of two equally good offers, the better looking is overrated by 1/√π standard errors."""
    products, random = 400, np.random.default_rng(0)
    known = np.tile([False, True, True], (products, 1))
    ledger = SimpleNamespace(
        response=SimpleNamespace(known=known),
        grid=SimpleNamespace(horizon=1),
        drawn_gains=lambda offers, draws: random.standard_normal((draws, *offers.shape)),
    )
    singles = Options((known * [0, 100, 100 + gap])[..., None] * 1.0, known[..., None] * 1.0)
    found = optimism(ledger, singles, Limits(np.inf, 1, products))
    assert found / products == pytest.approx(expected, abs=0.04)
