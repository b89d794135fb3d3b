import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit, logsumexp

import endcap as ec
from bench.peers import pyblp_inversion, pyblp_problem
from endcap.kernels import invert_shares
from endcap.kernels.choice.market_demand import expected_units, invert_demand, unit_slopes
from endcap.kernels.choice.panel_logit import panel_logit, trip_likelihood, trip_scores
from endcap.kernels.choice.records import ChoicePanel, MarketDemand, PanelTastes, TasteMoves, Visits
from tests.kernels.test_bindings import misshapen
from tests.support.derivatives import check_derivative
from tests.support.kernels import NATIVE, check_kernel, seconds_to_interrupt

KINDS, DRAWS = ["none", "packs", "continuous"], 37


def case(quantities="none", seed=0):
    """Four ragged markets, three moves, and five households' visits."""
    random, offsets = np.random.default_rng(seed), np.cumsum([0, 3, 1, 6, 2])
    demand = MarketDemand(
        offsets,
        random.normal(-2, 1, 12),
        random.uniform(-1, 1, (12, 2)).round(),
        random.normal(size=(2, DRAWS)),
        random.dirichlet([5] * DRAWS),
        random.uniform(0.2, 1.5, 12),
        quantities,
        np.empty((0, DRAWS)),
    )
    visits = Visits(
        np.cumsum([0, 4, 1, 6, 3, 2]),
        random.integers(4, size=16),
        random.integers(1, 4, 16).astype(float),
        random.choice([0, 0, 0.5, 2], 16),
        random.normal(size=(5, 2)),
    )
    return demand, TasteMoves(np.array([1, -1, 0]), random.normal(size=(3, DRAWS))), visits


def choices(seed=0):
    random = np.random.default_rng(seed)
    sizes = random.integers(1, 6, 12)
    features = random.normal(size=(sizes.sum(), 3)) * (random.random((sizes.sum(), 3)) < 0.7)
    panel = ChoicePanel(
        np.array([0, 5, 6, 12]), np.cumsum([0, *sizes]), random.integers(sizes), features
    )
    root, entries = np.tril(random.normal(size=(2, 2))), np.array([[0, 0], [1, 0], [1, 1]])
    basis, weights = random.normal(size=(2, 2, DRAWS)), random.dirichlet([5] * DRAWS)
    return panel, PanelTastes(random.normal(size=3), root, entries, basis, np.log(weights))


def shares_of(utilities, tastes):
    values = (utilities[..., None] + tastes).astype(np.longdouble)
    return (np.exp(values) / (1 + np.exp(values).sum(axis=1, keepdims=True))).mean(axis=2)


@pytest.mark.parametrize("kind", KINDS)
def test_the_kernels_agree_with_their_twins(each_build, kind):
    demand, moves, visits = case(kind)
    check_kernel(expected_units, demand)
    check_kernel(unit_slopes, demand)
    check_kernel(invert_demand, demand, np.linspace(0.01, 0.1, 12), moves)
    check_kernel(trip_likelihood, demand, visits, moves)
    check_kernel(trip_scores, demand, visits, moves, np.cos(np.arange(36.0)).reshape(12, 3))
    check_kernel(panel_logit, *choices())


@pytest.mark.parametrize("level", [-6, -2, 1])
@pytest.mark.parametrize("step", [0.05, 0.4, 3])
def test_packs_are_the_sum_of_the_chances_of_exceeding_each_count(level, step):
    demand = case("packs")[0]
    demand = demand._replace(mean_utilities=demand.mean_utilities + level, steps=np.full(12, step))
    values = (demand.mean_utilities[:, None] + demand.features @ demand.tastes)[:3]
    inclusive = logsumexp(values, axis=0)
    packs = expit(inclusive - step * np.arange(2000)[:, None]).sum(axis=0)
    exact = np.exp(values - inclusive) @ (packs * demand.weights)
    # Six packs are counted one by one, and the rest by an integral.
    np.testing.assert_allclose(expected_units(demand, NATIVE)[:3], exact, rtol=1e-3)
    # The continuous formula is no substitute: it leaves out the rounding up.
    continuous = expected_units(demand._replace(quantities="continuous"), NATIVE)[:3]
    np.testing.assert_allclose(
        continuous,
        np.exp(values - inclusive) @ (np.logaddexp(0, inclusive) / step * demand.weights),
    )
    assert (continuous < exact * (1 - step / 12)).all()


@pytest.mark.parametrize("kind", KINDS)
def test_the_slopes_of_the_inversion(kind):
    (demand, moves, _), targets = case(kind), np.linspace(0.01, 0.1, 12)

    def utilities(point):
        changes = point[:3, None] * moves.directions
        moved = demand._replace(
            tastes=demand.tastes + changes[[2, 0]],
            weights=demand.weights * np.exp(changes[1]),
            steps=demand.steps * np.exp(point[3]),
        )
        return invert_demand(moved, targets, None, NATIVE).mean_utilities

    check_derivative(utilities, invert_demand(demand, targets, moves, NATIVE).slopes, np.zeros(4))


HARD = {
    "usual": (lambda r: r.dirichlet([2] * 7, 5)[:, :6], 2),
    "outside share of 1e-6": (lambda r: r.dirichlet([2] * 6, 5) * (1 - 1e-6), 2),
    "shares of 1e-9": (lambda r: r.choice([1e-9, 1e-9, 0.1], (5, 6)), 2),
    "tastes of 50": (lambda r: r.dirichlet([2] * 7, 5)[:, :6], 50),
    "all at once": (lambda r: np.tile([1e-9, 1e-9, 0.2, 0.3, 0.1, 0.4 - 1e-6], (5, 1)), 50),
}


@pytest.mark.parametrize("backend", ["native", "python"])
@pytest.mark.parametrize("name", HARD)
def test_inverted_shares_are_reproduced(each_build, name, backend):
    random, (make, reach) = np.random.default_rng(1), HARD[name]
    shares, tastes = make(random), random.uniform(-reach, reach, (5, 6, 200))
    tastes[..., :2] = random.choice([-reach, reach], (5, 6, 2))
    found = shares_of(invert_shares(shares, tastes, backend=backend), tastes)
    assert np.abs(found / shares - 1).max() < 1e-12


@pytest.mark.parametrize("name", list(HARD)[:4])
def test_the_inversion_agrees_with_pyblp(name):
    pytest.importorskip("pyblp")
    random, (make, reach) = np.random.default_rng(2), HARD[name]
    shares, features = make(random)[:2], random.uniform(-1, 1, (2, 6, 2))
    normals = random.uniform(-1, 1, (2, 200))
    spread = reach / np.abs(features @ normals).max()
    problem = pyblp_problem(shares, features, normals)
    # pyblp's accelerated contraction stalls on a tiny outside share, but its root finder does not.
    theirs = pyblp_inversion(problem, [spread] * 2, 1e-14, newton="outside" in name)()
    # With an outside share of 1e-6, rounding the shares already moves the utilities by 1e-10.
    ours = invert_shares(shares, spread * features @ normals)
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-7 if "outside" in name else 1e-10)


@given(st.integers(0, 10**6), st.integers(1, 9), st.integers(1, 70), st.floats(0, 30))
def test_any_shares_are_inverted_from_any_start(seed, items, draws, spread):
    random = np.random.default_rng(seed)
    shares = random.dirichlet([0.5] * (items + 1), 2)[:, :items] * 0.999 + 1e-12
    tastes, start = random.normal(0, spread, (2, items, draws)), random.normal(0, 10, (2, items))
    found = shares_of(invert_shares(shares, tastes, start=start), tastes)
    assert np.abs(found / shares - 1).max() < 1e-12


@pytest.mark.parametrize(
    ("shares", "options", "message"),
    [
        ([[0.5, 0.5]], {}, "sum to one or more"),
        ([[0.5, 0.0]], {}, "not positive"),
        ([[0.5, np.nan]], {}, "not positive"),
        ([0.1, 0.2], {}, "shape"),
        ([[0.1, 0.2]], {"weights": [1, 1, 1]}, "sum to one"),
        ([[0.1, 0.2]], {"start": [[0, np.inf]]}, "finite"),
    ],
)
def test_shares_that_cannot_be_inverted_are_refused(shares, options, message):
    with pytest.raises(ec.DataError, match=message):
        invert_shares(shares, np.zeros((1, 2, 3)), **options)


def test_a_missed_tolerance_is_reported():
    random = np.random.default_rng(0)
    with pytest.warns(ec.ConvergenceWarning, match="markets 0"):
        invert_shares(np.full((1, 9), 0.07), random.normal(size=(1, 9, 5)), tolerance=1e-30)


def is_valid(record):
    """Tell the changes of shape that leave a valid problem."""
    if isinstance(record, PanelTastes):
        return (
            record.basis.shape == (1, 2, DRAWS)
            or record.entries.shape == (2, 2)
            or record.root.shape == (1, 2)
        )
    return isinstance(record, MarketDemand) and list(map(np.shape, record)) == list(
        map(np.shape, case()[0])
    )


def test_no_wrong_shape_or_position_crashes():
    (demand, moves, visits), (panel, tastes) = case(), choices()
    calls = [
        (trip_likelihood, demand, visits, moves),
        (invert_demand, demand, np.full(12, 0.05), moves),
        (panel_logit, panel, tastes),
    ]
    for kernel, *arguments in calls:
        for i, argument in enumerate(arguments):
            for wrong in misshapen(argument):
                if not is_valid(wrong):
                    with pytest.raises(ValueError, match=r"shape|axes|must"):
                        kernel(*arguments[:i], wrong, *arguments[i + 1 :], NATIVE)
    for call in (
        lambda: trip_likelihood(demand, visits._replace(markets=visits.markets + 1), moves, NATIVE),
        lambda: trip_likelihood(demand, visits, moves._replace(rows=moves.rows + 1), NATIVE),
        lambda: panel_logit(panel._replace(chosen=panel.chosen + 5), tastes, NATIVE),
        lambda: panel_logit(panel, tastes._replace(entries=tastes.entries + 1), NATIVE),
    ):
        with pytest.raises(ValueError, match="must"):
            call()


def test_ctrl_c_stops_an_inversion():
    tastes = np.random.default_rng(0).normal(size=(20, 100, 500))
    shares = np.full((20, 100), 0.005)
    assert seconds_to_interrupt(lambda: invert_shares(shares, tastes, tolerance=1e-30)) < 1
