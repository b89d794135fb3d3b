import numpy as np
import pytest
from scipy import signal, stats
from statsmodels.stats.sandwich_covariance import S_hac_simple

from endcap.inference.newey_west import newey_west, score_covariance


def test_each_group_is_statsmodels_sum_with_zeros_in_the_gaps():
    random = np.random.default_rng(0)
    present = random.random((3, 30)) < 0.8
    scores = random.normal(size=(3, 30, 4)) * present[..., None]
    groups, periods = np.nonzero(present)
    order = random.permutation(len(groups))
    found = newey_west(scores[present][order], groups[order], periods[order] - 7, 4)
    np.testing.assert_allclose(found, sum(S_hac_simple(group, 4) for group in scores))


def test_scores_are_summed_over_each_period_first():
    scores = np.random.default_rng(0).normal(size=(3, 200, 2))
    found = score_covariance(scores.reshape(-1, 2), np.tile(np.arange(200), 3), 19)
    # Kiefer and Vogelsang's mean of the estimate, where the window is a share b of the sample.
    b = 20 / 200
    expected = S_hac_simple(scores.sum(axis=0), 19) / (1 - b + b**2 / 3)
    np.testing.assert_allclose(found.matrix, expected, rtol=1e-4)


def test_without_lags_a_mean_gets_students_interval():
    values = np.random.default_rng(0).normal(size=7)
    found = score_covariance((values - values.mean())[:, None], np.arange(7), 0)
    reach = stats.norm.ppf(0.975) * np.sqrt(found.widened.item()) / 7
    assert reach == pytest.approx(stats.t.ppf(0.975, 6) * stats.sem(values))


@pytest.mark.parametrize(
    ("periods", "persistence", "lasting"), [(104, 0, 0), (104, 0.6, 0), (12, 0, 0), (52, 0, 1)]
)
def test_intervals_for_a_panels_mean_cover(periods, persistence, lasting):
    random, covered = np.random.default_rng(0), []
    series, times = np.indices((12, periods)).reshape(2, -1)
    for _ in range(400):
        shocks = random.normal(size=(12, periods)) + random.normal(size=periods)
        shocks = signal.lfilter([1], [1, -persistence], shocks)
        values = (shocks + lasting * random.normal(size=(12, 1))).reshape(-1, 1)
        found = score_covariance(values - values.mean(), times, series=series if lasting else None)
        covered.append(abs(values.sum()) < 1.96 * np.sqrt(found.widened.item()))
    assert 0.91 < np.mean(covered) < 0.98


def test_with_series_it_is_a_covariance_in_any_units():
    scores, units = np.random.default_rng(0).normal(size=(60, 8)), np.logspace(-9, 9, 8)
    series, times = np.indices((4, 15)).reshape(2, -1)
    plain, scaled = (score_covariance(s, times, 3, series).matrix for s in (scores, scores * units))
    assert np.linalg.eigvalsh(plain).min() > 0
    np.testing.assert_allclose(scaled / np.outer(units, units), plain, rtol=1e-7)
