from functools import reduce

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from endcap.kernels import store_type_probabilities
from endcap.kernels.promotion.records import Copula, PromotionDemand, Weeks
from endcap.kernels.promotion.shares import jacobian, log_shares, scores
from tests.support.derivatives import check_derivative
from tests.support.kernels import NATIVE, TWIN, check_kernel, seconds_to_interrupt

PATTERNS = [[1, 1, 1], [2, 1, 4], [1], [3, 1], [2, 3, 2, 4], [1, 4, 2]]
ENTRIES = np.array([[0, 0], [1, 0], [1, 1], [2, 2], [3, 2], [3, 3]])


def demand(patterns=PATTERNS, draws=37, rho=0.6, level=-2.5, spread=0.6, seed=0, **changes):
    """Weeks whose brands have the given numbers of levels; two features and two brand tastes."""
    random = np.random.default_rng(seed)
    counts = np.concatenate(patterns)
    weeks = Weeks(
        np.cumsum([0, *map(len, patterns)]),
        np.cumsum([0, *counts]),
        random.choice([-1, 2, 3], len(counts)),
        np.concatenate([random.dirichlet([1] * count) for count in counts]),
        random.uniform(0, 1, (counts.sum(), 2)).round(1),
    )
    normals, utilities = random.normal(size=(4, draws)), random.normal(level, 1, counts.sum())
    found = PromotionDemand(weeks, utilities, spread * normals, normals, ENTRIES, Copula(rho))
    return found._replace(**changes)


def test_shares_are_the_sum_over_a_table_of_store_types():
    case = demand([[3, 3, 3]])
    weeks = case.weeks
    brands = np.vstack([case.tastes, np.zeros(37)])[weeks.brand_tastes.repeat(3)]
    e = np.exp(case.mean_utilities[:, None] + weeks.features @ case.tastes[:2] + brands)
    types = store_type_probabilities(weeks.marginals.reshape(3, 3), 0.6)
    expected = np.zeros((3, 3))
    for draw in e.T.reshape(-1, 3, 3):
        table = types / (1 + reduce(np.add.outer, draw))
        expected += draw * [table.sum(axis=others) for others in ((1, 2), (0, 2), (0, 1))] / 37
    np.testing.assert_allclose(np.exp(log_shares(case, NATIVE)), expected.ravel(), rtol=1e-11)


@pytest.mark.parametrize(
    "copula", [Copula(0), Copula(0.6), Copula(0.995), Copula(1), Copula(0.3, True)]
)
@pytest.mark.parametrize(("method", "tolerance"), [("enumerate", 1e-9), ("factorise", 2e-6)])
def test_every_build_agrees_with_the_twin(each_build, copula, method, tolerance):
    case = demand(copula=copula, method=method)
    targets, precisions = case.mean_utilities.copy(), np.ones(len(case.mean_utilities))
    targets[3], precisions[3] = np.nan, 0
    check_kernel(log_shares, case, tolerance=tolerance)
    check_kernel(scores, case, targets, precisions, tolerance=tolerance)
    check_kernel(jacobian, case, tolerance=tolerance)


@given(
    st.lists(st.integers(1, 3), min_size=2, max_size=9),
    st.floats(0, 1),
    st.floats(-6, 4),
    st.floats(0, 3),
    st.integers(0, 999),
)
def test_the_two_methods_agree(pattern, rho, level, spread, seed):
    case = demand([pattern], rho=rho, level=level, spread=spread, seed=seed)
    listed, factorised = (
        log_shares(case._replace(method=method), NATIVE) for method in ("enumerate", "factorise")
    )
    np.testing.assert_allclose(factorised, listed, rtol=0, atol=1e-6)


@pytest.mark.parametrize("execution", [NATIVE, TWIN], ids=["native", "twin"])
@pytest.mark.parametrize("method", ["enumerate", "factorise"])
@pytest.mark.parametrize("copula", [Copula(0.4), Copula(0.999), Copula(0.4, True)])
def test_slopes_match_finite_differences(execution, method, copula):
    case = demand([[2, 1, 3, 2]], draws=9, method=method)
    root = np.array([0.6, 0.2, 0.5, 0.7, -0.3, 0.4])
    point = np.concatenate([case.mean_utilities, root, [np.arcsin(copula.rho**0.5)]])

    def at(point):
        full = np.zeros((4, 4))
        full[*ENTRIES.T] = point[8:-1]
        moved = copula._replace(rho=np.sin(point[-1]) ** 2)
        return case._replace(mean_utilities=point[:8], tastes=full @ case.normals, copula=moved)

    slopes = np.hstack(jacobian(at(point), execution)[1:])
    check_derivative(lambda x: log_shares(at(x), execution), slopes, point)
    targets, precisions = np.linspace(-3, -2, 8), np.linspace(0, 2, 8)
    found = scores(at(point), targets, precisions, execution)
    gradient = np.append(found.utility_slopes, found.parameter_slopes)
    np.testing.assert_allclose(
        gradient, precisions * (targets - found.log_shares) @ slopes, atol=1e-9
    )


@pytest.mark.parametrize("rho", [0.5, 1])
def test_thirty_mixed_brands_with_equal_utilities_share_alike(rho):
    case = demand([[4] * 30], rho=rho, spread=0, mean_utilities=np.full(120, -3.0))
    expected = case.weeks.marginals / (np.exp(3) + 30)
    np.testing.assert_allclose(np.exp(log_shares(case, NATIVE)), expected, rtol=1e-7)


@pytest.mark.parametrize("method", ["enumerate", "factorise"])
@pytest.mark.parametrize("level", [-1000, 1000])
def test_extreme_utilities_stay_finite(method, level):
    found = jacobian(demand(level=level, method=method), NATIVE)
    assert all(np.isfinite(part).all() for part in found)


@pytest.mark.parametrize(
    "change",
    [
        lambda case: case._replace(mean_utilities=case.mean_utilities[1:]),
        lambda case: case._replace(tastes=case.tastes[:, :0], normals=case.normals[:, :0]),
        lambda case: case._replace(root_entries=ENTRIES + 1),
        lambda case: case._replace(copula=Copula(np.nan)),
        lambda case: case._replace(method="guess"),
        lambda case: case._replace(weeks=case.weeks._replace(marginals=-case.weeks.marginals)),
        lambda case: case._replace(weeks=case.weeks._replace(week_offsets=np.array([0, 99]))),
    ],
)
def test_malformed_input_is_refused(change):
    with pytest.raises(ValueError, match=r"shape|must|need|unknown"):
        log_shares(change(demand()), NATIVE)


def test_ctrl_c_stops_a_long_week():
    case = demand([[4] * 30], draws=100_000)
    assert seconds_to_interrupt(lambda: jacobian(case, NATIVE)) < 1
