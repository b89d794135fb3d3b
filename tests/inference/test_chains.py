import numpy as np
import pytest
from scipy.signal import lfilter

from endcap.inference.chains import highest_density, mixing, r_hat


def test_effective_draws_follow_the_autocorrelation():
    draws = lfilter([1], [1, -0.8], np.random.default_rng(0).standard_normal((4, 5000, 2)), axis=1)
    draws[0, :, 1] += 2
    table = mixing(draws)
    assert table["ess_bulk"][0] == pytest.approx(20_000 * 0.2 / 1.8, rel=0.15)
    assert table["r_hat"][0] < 1.01
    assert table["r_hat"][1] > 1.1


def test_one_chain_is_compared_with_itself():
    draws = np.random.default_rng(0).standard_normal((1, 2001, 2))
    draws[0, :, 1] += np.linspace(0, 2, 2001)
    assert (r_hat(draws) < 1.01).tolist() == [True, False]


def test_the_highest_density_of_an_exponential_begins_at_zero():
    lower, upper = highest_density(np.random.default_rng(0).exponential(size=(50_000, 1)), 0.9)
    assert lower[0] < 0.001
    assert upper[0] == pytest.approx(np.log(10), abs=0.03)
