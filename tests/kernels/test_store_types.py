from functools import reduce

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

import endcap as ec
from endcap.kernels import store_type_probabilities

MARGINALS = np.array(
    [[0.6, 0.05, 0.3, 0.05], [0.6, 0.001, 0.379, 0.02], [0.97, 0.03, 0, 0], [0, 0.2, 0.1, 0.7]]
)
EDGES = np.column_stack([np.zeros(4), MARGINALS.cumsum(axis=1).round(12)])


def by_quadrature(rho):
    cuts, width = special.ndtri(EDGES), np.sqrt(1 - rho)

    def integrand(z):
        chances = np.diff(special.ndtr((cuts - np.sqrt(rho) * z) / width))
        return stats.norm.pdf(z) * reduce(np.multiply.outer, chances)

    steps = np.unique(cuts[np.isfinite(cuts)] / np.sqrt(rho or 1))
    points = (steps[:, None] + width * np.array([-6, 0, 6])).ravel()
    return integrate.quad_vec(integrand, -9, 9, points=points, epsabs=1e-12, epsrel=0)[0]


@pytest.mark.parametrize("rho", [0, 1e-6, 0.2, 0.5, 0.9, 0.95, 0.99, 0.999, 1 - 1e-9])
def test_probabilities_match_adaptive_quadrature(each_build, rho):
    expected = by_quadrature(rho)
    for backend in ("native", "python"):
        found = store_type_probabilities(MARGINALS, rho, backend=backend)
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize("backend", ["native", "python"])
def test_at_one_they_are_the_overlaps_of_the_intervals(backend):
    starts, stops = reduce(np.maximum.outer, EDGES[:, :-1]), reduce(np.minimum.outer, EDGES[:, 1:])
    found = store_type_probabilities(MARGINALS, 1, backend=backend)
    np.testing.assert_allclose(found, (stops - starts).clip(min=0), rtol=0, atol=1e-13)


@given(st.integers(1, 6), st.integers(1, 4), st.floats(0, 1), st.integers(0, 999))
def test_the_marginals_are_kept(brands, levels, rho, seed):
    marginals = np.random.default_rng(seed).dirichlet([0.2] * levels, brands)
    found = store_type_probabilities(marginals, rho)
    assert found.min() >= 0
    for b, shares in enumerate(marginals):
        np.testing.assert_allclose(
            found.swapaxes(0, b).reshape(levels, -1).sum(1), shares, atol=1e-11
        )


@pytest.mark.parametrize(
    ("marginals", "rho", "message"),
    [
        ([0.5, 0.5], 0.5, "shape"),
        ([[0.5, 0.5], [0.5, 0.6]], 0.5, "Rows 1 "),
        ([[1.5, -0.5]], 0.5, "Rows 0 "),
        ([[np.nan, 1]], 0.5, "Rows 0 "),
        ([[0.5, 0.5]], 1.1, "rho"),
        ([[0.5, 0.5]], np.nan, "rho"),
        (np.full((20, 4), 0.25), 0.5, "too many"),
    ],
)
def test_bad_input_is_named(marginals, rho, message):
    with pytest.raises((ec.DataError, ec.SpecificationError), match=message):
        store_type_probabilities(marginals, rho)
