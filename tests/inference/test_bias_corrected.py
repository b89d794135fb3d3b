import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from endcap.inference.intervals import bias_corrected_columns


@given(st.floats(-0.5, 0.5), st.floats(0.6, 0.99))
def test_limits_are_efrons_percentiles(shift, level):
    draws = np.exp(np.random.default_rng(0).normal(shift, 1, (999, 1)))
    found = bias_corrected_columns(np.ones(1), draws, level)
    z = norm.ppf((1 + level) / 2) * np.array([-1, 1])
    lower, upper = np.quantile(draws, norm.cdf(2 * norm.ppf((draws < 1).mean()) + z))
    np.testing.assert_allclose([found["lower"], found["upper"]], [[min(lower, 1)], [max(upper, 1)]])


def test_draws_all_on_one_side_give_finite_limits():
    found = bias_corrected_columns(np.zeros(1), np.arange(1.0, 50)[:, None], 0.95)
    assert found["lower"] == 0 < found["upper"] < 2
