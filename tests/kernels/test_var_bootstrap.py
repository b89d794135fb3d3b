import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from endcap.estimators.panel_var.bootstrap import fitted_process
from endcap.kernels.numerics.random import random_below
from endcap.kernels.var.bootstrap import bootstrap_chow_sums, bootstrap_fits
from endcap.kernels.var.impulse_responses import impulse_responses
from tests.support.kernels import NATIVE, TWIN, check_kernel
from tests.support.panels import POOLINGS, model, panel, with_gaps


@pytest.fixture(scope="module")
def ragged():
    return with_gaps(panel(4, 60, series=3))


def process_of(frame, resample="rows", **options):
    estimate = model(frame, **options).fit()._estimate
    return fitted_process(estimate, resample, NATIVE), estimate.estimator


@pytest.mark.parametrize("resample", ["rows", "periods"])
@pytest.mark.parametrize("pooling", POOLINGS)
def test_replicates_match_the_twin(each_build, ragged, pooling, resample):
    process, estimator = process_of(ragged, resample, pooling=pooling, lags=2, exog=["x"])
    check_kernel(bootstrap_fits, process, estimator, 19, 2**64 - 1)
    check_kernel(bootstrap_chow_sums, process, estimator.free, 19, 7)


@pytest.mark.parametrize(("series", "lags"), [(1, 1), (2, 0), (5, 3), (9, 2), (17, 1)])
def test_replicates_match_the_twin_at_any_width(each_build, series, lags):
    check_kernel(bootstrap_fits, *process_of(panel(2, 80, series), lags=lags, exog=["x"]), 9, 0)


def test_a_replicate_does_not_depend_on_how_many_are_drawn(ragged):
    few, many = (bootstrap_fits(*process_of(ragged), n, 1, NATIVE).coefficients for n in (3, 40))
    assert np.array_equal(few, many[:3])
    assert len(np.unique(many[:, 1, 0])) == 40


@pytest.mark.parametrize("execution", [NATIVE, TWIN])
def test_a_replicate_that_cannot_be_estimated_is_nan(ragged, execution):
    process, estimator = process_of(ragged)
    still = process._replace(**{f: 0 * getattr(process, f) for f in ("records", "residuals")})
    still = still._replace(coefficients=0 * process.coefficients)
    assert np.isnan(bootstrap_fits(still, estimator, 3, 0, execution).coefficients).all()


@given(st.integers(0, 20), st.integers(1, 5), st.integers(0, 3), st.integers(0, 6))
def test_impulse_responses_match_the_twin(draws, k, lags, horizon):
    rng = np.random.default_rng(0)
    coefficients, impacts = rng.normal(0, 0.3, (draws, lags * k, k)), rng.random((draws, 2, k))
    check_kernel(impulse_responses, coefficients, impacts, horizon)


def test_impulse_responses_are_powers_of_a_single_lag(each_build):
    matrices = np.random.default_rng(0).normal(0, 0.4, (11, 3, 3))
    found = impulse_responses(matrices, np.tile(np.eye(3), (11, 1, 1)), 4, NATIVE)
    np.testing.assert_allclose(found[..., 4], np.linalg.matrix_power(matrices, 4), atol=1e-14)


def test_random_streams_are_uniform_and_unrelated():
    draws = random_below(0, np.arange(20), np.arange(5000), np.full(5000, 10))
    assert np.abs(np.bincount(draws.ravel()) / draws.size - 0.1).max() < 0.004
    assert np.abs(np.corrcoef(draws) - np.eye(20)).max() < 0.06
