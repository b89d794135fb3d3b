import numpy as np
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

from endcap.inference.random_coefficients import swamy_uncertainty


def test_uncertainty_matches_the_inverse_of_the_mixed_model_equations():
    roots = np.random.default_rng(0).normal(size=(5, 3, 8))
    dispersion, *covariances = roots @ roots.mT
    # The unknowns are the mean, then each of four units' own coefficients.
    deviations = np.kron(np.hstack([-np.ones((4, 1)), np.eye(4)]), np.eye(3))
    precision = deviations.T @ np.kron(np.eye(4), np.linalg.inv(dispersion)) @ deviations
    precision += block_diag(np.zeros((3, 3)), *np.linalg.inv(covariances))
    blocks = np.einsum("iaib->iab", np.linalg.inv(precision).reshape(5, 3, 5, 3))

    found = swamy_uncertainty(np.array(covariances), dispersion)
    assert_allclose(found.mean, blocks[0])
    assert_allclose(found.predictors, blocks[1:])


def test_with_exact_estimates_all_uncertainty_lies_between_units():
    found = swamy_uncertainty(np.zeros((4, 2, 2)), np.diag([2.0, 8]))
    assert_allclose([found.mean, found.between], [np.diag([0.5, 2])] * 2)
    assert_allclose(found.predictors, 0, atol=1e-15)
