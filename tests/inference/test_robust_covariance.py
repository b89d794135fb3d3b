import numpy as np
import pytest
from scipy import signal, stats
from statsmodels.stats.sandwich_covariance import S_hac_simple

from endcap.inference.robust_covariance import score_covariance, widening


def error_of_sum(values, periods, lags=None):
    found = score_covariance((values - values.mean()).reshape(-1, 1), periods, lags)
    return np.sqrt(found.matrix.item() * widening(found.degrees_of_freedom))


def test_scores_are_summed_over_each_period_first():
    scores = np.random.default_rng(0).normal(size=(3, 200, 2))
    found = score_covariance(scores.reshape(-1, 2), np.tile(np.arange(200), 3), 19)
    # Kiefer and Vogelsang's mean of the estimate, where the window is a share b of the sample.
    b = 20 / 200
    expected = S_hac_simple(scores.sum(axis=0), 19) / (1 - b + b**2 / 3)
    np.testing.assert_allclose(found.matrix, expected, rtol=1e-4)


def test_without_lags_a_mean_gets_students_interval():
    values = np.random.default_rng(0).normal(size=7)
    reach = stats.norm.ppf(0.975) * error_of_sum(values, np.arange(7), 0) / 7
    assert reach == pytest.approx(stats.t.ppf(0.975, 6) * stats.sem(values))


@pytest.mark.parametrize(("periods", "persistence"), [(104, 0), (104, 0.6), (12, 0)])
def test_intervals_for_a_panels_mean_cover(periods, persistence):
    random, covered, times = np.random.default_rng(0), [], np.tile(np.arange(periods), 12)
    for _ in range(400):
        shocks = random.normal(size=(12, periods)) + random.normal(size=periods)
        shocks = signal.lfilter([1], [1, -persistence], shocks)
        covered.append(abs(shocks.sum()) < 1.96 * error_of_sum(shocks, times))
    assert 0.91 < np.mean(covered) < 0.98
