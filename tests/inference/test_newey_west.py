import numpy as np
from statsmodels.stats.sandwich_covariance import S_hac_simple

from endcap.inference.newey_west import newey_west


def test_each_group_is_statsmodels_sum_with_zeros_in_the_gaps():
    random = np.random.default_rng(0)
    present = random.random((3, 30)) < 0.8
    scores = random.normal(size=(3, 30, 4)) * present[..., None]
    groups, periods = np.nonzero(present)
    order = random.permutation(len(groups))
    found = newey_west(scores[present][order], groups[order], periods[order] - 7, 4)
    np.testing.assert_allclose(found, sum(S_hac_simple(group, 4) for group in scores))
