import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

import endcap as ec
from endcap.kernels import mvn_rectangle
from endcap.kernels.numerics.lattices import lattice
from endcap.kernels.numerics.rectangles import lattice_rectangles
from tests.support.kernels import check_kernel

INF = np.inf


def equal(size, rho):
    return rho + (1 - rho) * np.eye(size)


def problem(size, seed):
    random = np.random.default_rng(seed)
    lower = random.uniform(-2, 0.5, size)
    upper = lower + random.uniform(1, 4, size)
    lower[::3], upper[1::4] = -INF, INF
    return lower, upper, np.corrcoef(random.normal(size=(size, 2 * size)))


def orthant(size, rho, limit):
    """P(all Z > limit) under equal correlations, by adaptive quadrature over their factor."""

    def integrand(z):
        return stats.norm.pdf(z) * special.ndtr((rho**0.5 * z - limit) / (1 - rho) ** 0.5) ** size

    return integrate.quad(integrand, -10, 40, points=range(-9, 40), epsabs=0, limit=200)[0]


@pytest.mark.parametrize("backend", ["native", "python"])
class TestExact:
    def test_one_dimension(self, backend):
        found = mvn_rectangle([[-1], [-INF], [30]], [[2], [INF], [INF]], [[1]], backend=backend)
        np.testing.assert_allclose(
            found, [special.ndtr(2) - special.ndtr(-1), 1, special.ndtr(-30)]
        )

    @pytest.mark.parametrize("rho", [-1, -0.999999, -0.6, 0, 0.3, 0.95, 1 - 1e-12, 1])
    def test_sheppards_quadrant(self, backend, rho):
        found = mvn_rectangle([0, 0], [INF, INF], equal(2, rho), backend=backend)
        assert found == pytest.approx(np.arccos(-rho) / (2 * np.pi), rel=1e-12, abs=1e-15)

    @pytest.mark.parametrize("seed", range(6))
    def test_two_dimensions_match_scipy(self, backend, seed):
        lower, upper, correlation = problem(4, seed)
        lower, upper, correlation = lower[1:3], upper[1:3], correlation[:2, :2]
        expected = stats.multivariate_normal.cdf(upper, cov=correlation, lower_limit=lower)
        found = mvn_rectangle(lower, upper, correlation, backend=backend)
        assert found == pytest.approx(expected, abs=1e-13)

    @pytest.mark.parametrize("limit", [5, 12, 25])
    def test_two_dimensional_tails(self, backend, limit):
        found = mvn_rectangle([limit] * 2, [INF] * 2, equal(2, 0.5), backend=backend)
        assert found == pytest.approx(orthant(2, 0.5, limit), rel=1e-9, abs=0)


@pytest.mark.parametrize("size", [3, 5, 8])
def test_more_dimensions_match_scipy_within_the_stated_errors(size):
    lower, upper, correlation = problem(size, size)
    found, error = mvn_rectangle(lower, upper, correlation, return_error=True)
    expected = stats.multivariate_normal.cdf(
        upper, cov=correlation, lower_limit=lower, abseps=2e-6, rng=np.random.default_rng(0)
    )
    assert error <= 1e-6
    assert abs(found - expected) <= error + 2e-6
    assert found == mvn_rectangle(lower, upper, correlation, threads=1)


@pytest.mark.parametrize(("size", "limit"), [(3, 0), (10, 0), (4, 6), (6, 12)])
def test_orthants_lie_within_the_stated_error_also_far_out(each_build, size, limit):
    options = {"return_error": True, "tolerance": 1e-5}
    for limits in ((limit, INF), (-INF, -limit)):
        found, error = mvn_rectangle(*limits, equal(size, 0.5), **options)
        assert abs(found - orthant(size, 0.5, limit)) <= error <= 1e-3 * found


def test_every_build_agrees_with_the_twin(each_build):
    lower, upper, correlation = problem(6, 0)
    shifts = np.array([[0], [0.5], [-1], [3]])
    check_kernel(lattice_rectangles, lower + shifts, upper + shifts, correlation, lattice(251, 5))


def test_infinite_empty_and_singular_cases():
    lower = [[-INF] * 3, [0, 1, 0], [INF, 0, 0], [-INF, -INF, 1]]
    upper = [[INF] * 3, [1, 1, 1], [INF, 1, 1], [INF, INF, INF]]
    expected = [1, 0, 0, special.ndtr(-1)]
    np.testing.assert_allclose(mvn_rectangle(lower, upper, equal(3, 0.4)), expected, atol=1e-12)
    same = mvn_rectangle([-1, 0, -2], [2, 3, 1], np.ones((3, 3)), tolerance=1e-5)
    assert same == pytest.approx(special.ndtr(1) - 0.5, abs=1e-5)


@given(st.integers(1, 5), st.integers(0, 999), st.floats(0.05, 0.95))
def test_the_halves_of_a_rectangle_add_up(size, seed, share):
    lower, upper, correlation = problem(max(size, 2), seed)
    lower, upper, correlation = lower[:size], upper[:size], correlation[:size, :size]
    lowers, uppers = np.tile(lower, (3, 1)), np.tile(upper, (3, 1))
    uppers[1, 0] = lowers[2, 0] = upper[0] - 3 * share
    whole, left, right = mvn_rectangle(lowers, uppers, correlation, tolerance=1e-5)
    assert whole == pytest.approx(left + right, abs=3e-5)


@pytest.mark.parametrize(
    ("lower", "correlation", "message"),
    [
        ([0, 0], np.eye(3), "must have shape"),
        ([0, np.nan, 0], np.eye(3), "NaN"),
        ([0, 0, 0], 2 * np.eye(3), "ones on its diagonal"),
        ([0, 0, 0], equal(3, -0.9), "positive semi-definite"),
        ([0, 0, 0], np.ones((3, 2)), "square"),
    ],
)
def test_bad_input_is_named(lower, correlation, message):
    with pytest.raises(ec.DataError, match=message):
        mvn_rectangle(lower, INF, correlation)
