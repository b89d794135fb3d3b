import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from endcap.kernels.var import kronecker_gls_twin as gls_twin
from endcap.kernels.var.pooling import chow_sums, kronecker_gls, pooled_fit, swamy
from endcap.kernels.var.records import PooledEstimator
from endcap.kernels.var.replicates_twin import unit_moments
from tests.support.kernels import NATIVE, TWIN, check_kernel
from tests.support.panels import POOLINGS, RULES, dense_gls

pytestmark = pytest.mark.usefixtures("each_build")


def positive_definite(rng, count, size):
    roots = rng.normal(size=(count, size, 3 * size))
    return roots @ roots.mT / (3 * size)


def mask(rng, m, k, exclusions):
    return rng.random((m, k)) >= 0.3 * exclusions


def random_moments(rng, units, columns):
    offsets = np.append(0, rng.integers(3 * columns, 5 * columns, units).cumsum())
    return unit_moments(rng.normal(1, 1, (offsets[-1], columns)), offsets)


@pytest.mark.parametrize("exclusions", [False, True])
@pytest.mark.parametrize(
    ("units", "m", "k", "iterates"),
    [(1, 1, 1, False), (4, 5, 3, False), (12, 19, 8, False), (2, 19, 8, True)],
)
def test_gls_matches_a_dense_kronecker_solve(units, m, k, iterates, exclusions, monkeypatch):
    rng = np.random.default_rng(0)
    tables = rng.normal(size=(units, 3 * m, m + k))
    precisions, free = positive_definite(rng, units, k), mask(rng, m, k, exclusions)
    expected, _ = dense_gls([np.hsplit(table, [m]) for table in tables], precisions, free)
    # The kernel and its twin choose the method by one rule; the twin must not need the other.
    monkeypatch.delattr(gls_twin, "_normal_matrix" if iterates else "_conjugate_gradients")
    for execution in (NATIVE, TWIN):
        found = kronecker_gls(tables.mT @ tables, precisions, free, execution)
        assert_allclose(found, expected, rtol=0, atol=1e-10)
        assert not found[~free].any()


@given(st.integers(1, 4), st.integers(1, 20), st.integers(1, 18), st.booleans())
def test_gls_matches_the_twin_at_any_size(units, m, k, exclusions):
    rng = np.random.default_rng(0)
    matrices = positive_definite(rng, units, m + k), positive_definite(rng, units, k)
    check_kernel(kronecker_gls, *matrices, mask(rng, m, k, exclusions))


@pytest.mark.parametrize("execution", [NATIVE, TWIN])
def test_a_singular_system_raises_numpys_error(execution):
    with pytest.raises(np.linalg.LinAlgError):
        kronecker_gls(np.ones((1, 3, 3)), np.ones((1, 1, 1)), np.ones((2, 1), bool), execution)


@pytest.mark.parametrize("exclusions", [False, True])
@pytest.mark.parametrize("by_unit", [False, True])
@pytest.mark.parametrize("pooling", POOLINGS)
def test_pooled_fit_matches_the_twin(pooling, by_unit, exclusions):
    rng = np.random.default_rng(1)
    free, shrinkage = mask(rng, 7, 3, exclusions), np.array([0.0, 4, 0, 0, 4])
    estimator = PooledEstimator(pooling, by_unit, "clip", free, shrinkage)
    check_kernel(pooled_fit, random_moments(rng, 5, 10), estimator)


@pytest.mark.parametrize("exclusions", [False, True])
def test_chow_sums_match_the_twin_and_skip_a_regressor_that_never_moves(exclusions):
    rng = np.random.default_rng(2)
    moments, free = random_moments(rng, 4, 9), mask(rng, 6, 3, exclusions)
    moments.scatter[0, 2] = moments.scatter[0, :, 2] = 0
    check_kernel(chow_sums, moments, free)
    parameters = chow_sums(moments, free, NATIVE).parameters
    assert_allclose(parameters[2], 4 * (1 + free.sum(axis=0)) - free[2])


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("units", "size", "noise"), [(2, 1, 0.1), (30, 4, 0.1), (6, 37, 1.0)])
def test_swamy_matches_the_twin(rule, units, size, noise):
    rng = np.random.default_rng(3)
    estimates = rng.normal(size=(units, size))
    check_kernel(swamy, estimates, noise * positive_definite(rng, units, size), rule)


@pytest.mark.parametrize(
    ("noise", "expected"),
    [
        (0.5, {"sample": [4, 1]} | dict.fromkeys(set(RULES) - {"sample"}, (3.5, 0.5))),
        (2.0, {"clip": [2, 0], "swamy": [4, 1], "diagonal": [2, 0], "beck_katz": [0, 0]}),
    ],
)
def test_dispersion_rules(noise, expected):
    estimates = np.array([[2.0, 1], [2, -1], [-2, 1], [-2, -1], [0, 0]])  # variances 4 and 1
    for rule, variances in expected.items():
        found = swamy(estimates, np.tile(noise * np.eye(2), (5, 1, 1)), rule, NATIVE)
        assert_allclose(found.dispersion, np.diag(variances), atol=1e-14)
        trust = np.divide(variances, np.add(variances, noise))
        assert_allclose(found.predictors, trust * estimates, atol=1e-14)


@pytest.mark.parametrize("scale", [1e-100, 1.0, 1e100])
def test_clipping_copes_with_repeated_eigenvalues_at_any_scale(scale):
    estimates = np.random.default_rng(4).normal(size=(4, 140))
    covariances = np.tile(np.eye(140), (4, 1, 1))
    found = swamy(estimates * scale**0.5, covariances * scale, "clip", NATIVE).dispersion
    assert_allclose(found / scale, swamy(estimates, covariances, "clip", TWIN)[1], atol=1e-11)
