import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from endcap import SpecificationError
from endcap.inference.intervals import normal_quantile, percentile_columns, tidy


@given(st.integers(2, 60), st.floats(0.01, 1, exclude_max=True))
def test_percentiles_match_numpy(count, level):
    draws = np.random.default_rng(0).normal(size=(count, 2, 3))
    original = draws.copy()
    columns = percentile_columns(np.median(draws, axis=0), draws, level)
    limits = np.quantile(original, [(1 - level) / 2, (1 + level) / 2], axis=0).reshape(2, -1)
    assert_allclose([columns["lower"], columns["upper"]], limits, atol=1e-12)
    assert_allclose(columns["std_error"], original.std(axis=0, ddof=1).ravel())
    assert np.array_equal(draws, original)


def test_many_values_keep_their_order():
    draws = np.random.default_rng(0).normal(size=(200, 700))
    columns = percentile_columns(np.zeros(700), draws, 0.9)
    assert_allclose(columns["upper"], np.quantile(draws, 0.95, axis=0))


def test_the_highest_level_spans_the_draws():
    columns = percentile_columns(np.array([2.0]), np.array([[1.0], [3]]), np.nextafter(1, 0))
    assert_allclose([columns["lower"], columns["upper"]], [[1], [3]])


def test_an_interval_holds_its_estimate():
    assert percentile_columns(np.array([9.0]), np.array([[1.0], [2]]), 0.9)["upper"] == 9


def test_without_draws_the_limits_are_unknown():
    assert np.isnan(percentile_columns(np.ones(2), np.empty((0, 2)), 0.9)["lower"]).all()


def test_normal_quantile():
    assert normal_quantile(0.95) == pytest.approx(1.959964)


@pytest.mark.parametrize("level", [0, 1, 95, np.nan, "0.9", None])
def test_a_level_must_be_a_share(level):
    with pytest.raises(SpecificationError, match="level"):
        normal_quantile(level)


def test_tidy_varies_the_last_axis_fastest():
    table = tidy({"a": ["q", "p"], "b": range(2)}, {"value": np.array([[1.0, 2], [3, 4]])})
    assert table.to_numpy().tolist() == [["q", 0, 1], ["q", 1, 2], ["p", 0, 3], ["p", 1, 4]]
