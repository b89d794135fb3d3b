"""The assortment kernel against what `python -m bench.studies assortment_numpyro` found."""

import numpy as np
import pytest

from bench.studies.assortment_numpyro import kernel_fit, simulate

# By whether only the periods with a sale are seen: the mode of NumPyro's log density, and the means
# and standard deviations of 8,000 draws by NUTS.
NUMPYRO = {
    False: (
        [1.640, -2.616, -1.078, 0.4408, 0.1869, 0.1229],
        [1.638, -2.638, -1.077, 0.4437, 0.1864, 0.1244],
        [0.07889, 0.2461, 0.5552, 0.07751, 0.1019, 0.07921],
    ),
    True: (
        [-1.721, -2.899, -0.9168, 0.3107, 0.1273, -0.03946],
        [-1.781, -2.908, -0.9186, 0.3113, 0.1226, -0.03938],
        [0.1944, 0.5819, 0.6761, 0.1868, 0.2152, 0.1405],
    ),
}


@pytest.mark.parametrize("truncated", NUMPYRO)
def test_the_mode_and_the_errors_are_numpyros(truncated):
    case, (exact, means, errors) = simulate(truncated), np.array(NUMPYRO[truncated])
    mode, covariance = kernel_fit(case)
    assert (case.counts.units < 0).any() == truncated
    np.testing.assert_allclose(mode, exact, atol=6e-4)
    np.testing.assert_allclose(np.sqrt(np.diag(covariance)), errors, rtol=0.06)
    assert (abs(mode - means) < 0.15 * errors)[1:].all()
