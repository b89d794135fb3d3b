from itertools import islice

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

from endcap.inference.maximise import Maximum
from endcap.inference.search import best_mirror, rounds


def test_each_round_goes_on_from_the_last():
    def objective(point):
        return -rosen(point), -rosen_der(point)

    free = np.ones(2, bool)
    climb = rounds(objective, lambda _: np.eye(2), np.zeros(2), free, 1e-8, lambda _: 16, -1.0)
    ends, gains = zip(*islice(climb, 10), strict=True)
    np.testing.assert_allclose(ends[-1].point, 1, atol=1e-6)
    assert sum(gains) == pytest.approx(1)
    assert (np.diff([end.evaluations for end in ends]) > 0).all()


def test_a_mirror_image_is_kept_only_if_it_gains():
    def challenge(point, _):
        return Maximum(point, point @ [-9, -1, -1, 1, 0], 0, 1)

    best = best_mirror(challenge(np.ones(5), None), np.array([-1, 0, 0, 1, 2]), range(3), challenge)
    assert best.point.tolist() == [1, -1, -1, 1, 1]
