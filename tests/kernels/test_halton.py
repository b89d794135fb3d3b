import numpy as np
import pytest
from scipy.stats import qmc

import endcap as ec
from endcap.kernels import halton


@pytest.mark.parametrize("skip", [0, 10, 12345])
def test_plain_points_are_scipys_after_its_zero(each_build, skip):
    expected = qmc.Halton(12, scramble=False).random(skip + 301)[skip + 1 :]
    np.testing.assert_allclose(halton(300, 12, skip=skip), expected, atol=1e-15)


@pytest.mark.parametrize("scramble", [False, True])
def test_the_twin_agrees(each_build, scramble):
    native, twin = (halton(200, 25, scramble=scramble, backend=b) for b in ("native", "python"))
    np.testing.assert_allclose(native, twin, atol=1e-15)
    assert ((native > 0) & (native < 1)).all()


def test_scrambling_keeps_points_even_and_unties_neighbouring_bases():
    def worst(points):
        return np.abs(np.corrcoef(points.T) - np.eye(points.shape[1])).max()

    scrambled = halton(200, 40, scramble=True)
    assert worst(scrambled) < 0.35 < 0.6 < worst(halton(200, 40))
    assert not np.array_equal(scrambled, halton(200, 40, scramble=True, seed=1))
    counts = np.histogram(halton(121, 5, scramble=True)[:, 4] + 1e-9, 121, (0, 1))[0]
    assert (counts == 1).all()


def test_sizes_are_checked():
    assert halton(0, 3).shape == (0, 3)
    for arguments in [(-1, 2), (5, 0), (2.5, 1)]:
        with pytest.raises(ec.SpecificationError, match="whole number"):
            halton(*arguments)
