"""No input may crash Python."""

import numpy as np
import pytest

from endcap.estimators.panel_var.bootstrap import fitted_process
from endcap.kernels.var.bootstrap import bootstrap_chow_sums, bootstrap_fits
from endcap.kernels.var.impulse_responses import impulse_responses
from endcap.kernels.var.pooling import chow_sums, kronecker_gls, pooled_fit, swamy
from tests.support.kernels import NATIVE
from tests.support.panels import POOLINGS, model, panel


@pytest.fixture(scope="module")
def estimate():
    return model(panel(3, 20), exog=["x"]).fit()._estimate


@pytest.fixture(scope="module")
def process(estimate):
    return fitted_process(estimate, "periods", NATIVE)


def misshapen(value):
    """Yield copies of an array, or of a record of arrays, with one shape wrong."""
    if isinstance(value, np.ndarray):
        yield value[None]
        for axis, length in enumerate(value.shape):
            yield value.take(range(length - 1), axis=axis)
    elif isinstance(value, tuple):
        for name, field in value._asdict().items():
            yield from (value._replace(**{name: wrong}) for wrong in misshapen(field))


def test_every_wrong_shape_is_refused(estimate, process):
    moments, estimator = estimate.design.moments, estimate.estimator
    sigma = estimate.fit.unit_sigma
    calls = [
        (kronecker_gls, moments.scatter, sigma, estimator.free),
        (swamy, moments.means, moments.scatter, "clip"),
        (pooled_fit, moments, estimator),
        (chow_sums, moments, estimator.free),
        (bootstrap_fits, process, estimator, 2, 0),
        (bootstrap_chow_sums, process, estimator.free, 2, 0),
    ]
    for kernel, *arguments in calls:
        kernel(*arguments, NATIVE)
        for i, argument in enumerate(arguments):
            for wrong in misshapen(argument):
                with pytest.raises(ValueError, match=r"shape|axes|must"):
                    kernel(*arguments[:i], wrong, *arguments[i + 1 :], NATIVE)
    for wrong in misshapen(sigma):
        with pytest.raises(ValueError, match=r"shape|axes|must"):
            impulse_responses(wrong, sigma, 3, NATIVE)


@pytest.mark.parametrize("field", ["rows", "offsets", "periods", "lags"])
@pytest.mark.parametrize("shift", [-5, 10**6])
def test_positions_out_of_range_are_refused(estimate, process, field, shift):
    wrong = process._replace(**{field: getattr(process, field) + shift})
    with pytest.raises(ValueError, match=field):
        bootstrap_fits(wrong, estimate.estimator, 2, 0, NATIVE)


def test_negative_counts_and_unknown_names_are_refused(estimate, process):
    with pytest.raises(ValueError, match="draws"):
        bootstrap_fits(process, estimate.estimator, -1, 0, NATIVE)
    with pytest.raises(ValueError, match="horizon"):
        impulse_responses(np.ones((1, 1, 1)), np.ones((1, 1, 1)), -1, NATIVE)
    with pytest.raises(ValueError, match="unknown pooling"):
        pooled_fit(estimate.design.moments, estimate.estimator._replace(pooling="all"), NATIVE)


@pytest.mark.parametrize("pooling", POOLINGS)
def test_moments_that_are_not_numbers_are_refused(estimate, pooling):
    moments = estimate.design.moments
    estimator = estimate.estimator._replace(pooling=pooling)
    with pytest.raises(np.linalg.LinAlgError):
        pooled_fit(moments._replace(scatter=moments.scatter * np.nan), estimator, NATIVE)


def test_arrays_in_another_order_are_copied(estimate):
    moments = estimate.design.moments
    fortran = moments._make(map(np.asfortranarray, moments))
    found = pooled_fit(fortran, estimate.estimator, NATIVE)
    assert np.array_equal(found.coefficients, estimate.fit.coefficients)
