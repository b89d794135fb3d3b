import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import eigh

import endcap as ec
from endcap.estimators.random_coefficients.bootstrap import fitted_process
from endcap.kernels.system.records import PartialPooling
from endcap.kernels.system.two_stage import bootstrap_system, partial_swamy, two_stage
from endcap.kernels.var.pooling import swamy
from tests.support.kernels import NATIVE, TWIN, check_kernel, seconds_to_interrupt

RULES = ["clip", "swamy", "sample", "diagonal", "beck_katz"]


@pytest.fixture(scope="module")
def found():
    """Unbalanced, with a short unit, an empty one, and terms that some units lack."""
    frame = ec.datasets.simulate_system(units=11, periods=30, regressors=3)
    frame = frame[(frame["unit"] != 2) | (frame["period"] < 4)].sample(frac=0.9, random_state=0)
    frame.loc[frame["unit"] == 3, "x2"] = 0.0
    frame.loc[frame["unit"] == 4, "d"] = 1.0
    frame.loc[frame["unit"] == 5, "y"] = np.nan
    equations = {"a": "y ~ x1 + x2 + [d + x3 ~ z1 + z2 + I(z1 * z2)]", "b": "d ~ x2 + z1"}
    model = ec.RandomCoefficientSystem(frame, unit="unit", time="period", equations=equations)
    return model.fit()._found


def own_estimates(units, size, seed):
    random = np.random.default_rng(seed)
    roots = random.normal(0, 0.2, (units, size, size + 2)) * random.lognormal(size=(units, 1, 1))
    return random.normal(size=(units, size)), roots @ roots.mT, random.random((units, size)) < 0.7


def truths(found, draws):
    return np.random.default_rng(0).normal(size=(draws, *found.estimated.shape))


@pytest.mark.usefixtures("each_build")
class TestAgainstTwins:
    def test_two_stage(self, found):
        process = fitted_process(found)
        check_kernel(two_stage, found.projection.system, process.fitted + process.residuals)

    @pytest.mark.parametrize("rule", RULES)
    @pytest.mark.parametrize(("units", "size", "trim"), [(1, 1, 2), (9, 5, np.inf), (40, 14, 3)])
    def test_partial_swamy(self, rule, units, size, trim):
        estimates, covariances, estimated = own_estimates(units, size, 0)
        estimated[:, 3:4] = False
        check_kernel(partial_swamy, estimates, covariances, PartialPooling(estimated, rule, trim))

    @pytest.mark.parametrize("whole_periods", [False, True])
    def test_bootstrap(self, found, whole_periods):
        process = fitted_process(found)
        process = process if whole_periods else process._replace(periods=process.periods[:0])
        arguments = found.projection.system, process, found.pooling, truths(found, 6), 7
        assert np.isfinite(bootstrap_system(*arguments, NATIVE).predictors).all()
        check_kernel(bootstrap_system, *arguments, tolerance=1e-7)


@given(st.integers(2, 20), st.integers(1, 11), st.sampled_from(RULES), st.integers(0, 99))
def test_with_nothing_missing_it_is_swamys_estimator(units, size, rule, seed):
    estimates, covariances, estimated = own_estimates(units, size, seed)
    pooling = PartialPooling(estimated | True, rule, np.inf)
    whole = swamy(estimates, covariances, rule, NATIVE)
    for part, expected in zip(
        partial_swamy(estimates, covariances, pooling, NATIVE), whole, strict=True
    ):
        np.testing.assert_allclose(part, expected, atol=1e-8)


def test_a_missing_estimate_is_one_of_unbounded_variance():
    estimates, covariances, estimated = own_estimates(12, 4, 1)
    fit = partial_swamy(estimates, covariances, PartialPooling(estimated, "clip", np.inf), NATIVE)
    weights = np.linalg.inv(covariances + fit.dispersion + 1e10 * np.eye(4) * ~estimated[:, None])
    mean = np.linalg.solve(weights.sum(axis=0), (weights @ estimates[..., None]).sum(axis=0))[:, 0]
    predictors = mean + (fit.dispersion @ weights @ (estimates - mean)[..., None])[..., 0]
    np.testing.assert_allclose(fit.predictors, predictors, atol=1e-7)


@pytest.mark.parametrize("execution", [NATIVE, TWIN])
def test_clipping_is_against_the_noise_and_so_follows_any_unit(execution):
    estimates, covariances, _ = own_estimates(6, 8, 2)
    noise, units = covariances.mean(axis=0), 10.0 ** np.array([-9, 9, 0, 3, -9, 9, 1, 0])
    values, vectors = eigh(np.cov(estimates.T) - noise, noise)
    expected = noise @ vectors * values.clip(min=0) @ vectors.T @ noise
    found = swamy(estimates * units, covariances * np.outer(units, units), "clip", execution)
    np.testing.assert_allclose(found.dispersion / np.outer(units, units), expected, atol=1e-10)


@pytest.mark.parametrize("execution", [NATIVE, TWIN])
def test_older_fits_can_still_be_clipped_in_their_own_units(execution):
    estimates, covariances, _ = own_estimates(6, 8, 2)
    values, vectors = eigh(np.cov(estimates.T) - covariances.mean(axis=0))
    found = swamy(estimates, covariances, "unscaled_clip", execution).dispersion
    np.testing.assert_allclose(found, vectors * values.clip(min=0) @ vectors.T, atol=1e-12)


def test_trimming_keeps_one_wild_estimate_from_erasing_the_dispersion():
    estimates, variances = np.linspace(-2, 2, 21)[:, None], np.full((21, 1, 1), 0.1)
    variances[10] = 1e4
    poolings = (PartialPooling(np.ones((21, 1), bool), "clip", trim) for trim in (np.inf, 10))
    plain, trimmed = (partial_swamy(estimates, variances, p, NATIVE).dispersion for p in poolings)
    assert plain == 0
    assert trimmed == pytest.approx(np.delete(estimates, 10).var(ddof=1) - 0.1)


@pytest.mark.parametrize("execution", [NATIVE, TWIN])
def test_a_replicate_that_cannot_be_estimated_is_nan(found, execution):
    process = fitted_process(found)
    process = process._replace(fitted=0 * process.fitted, residuals=0 * process.residuals)
    arguments = found.projection.system, process, found.pooling, truths(found, 2), 0
    assert np.isnan(bootstrap_system(*arguments, execution).means).all()


def test_arrays_that_do_not_match_are_refused(found):
    system, process = found.projection.system, fitted_process(found)
    arguments = [system, process, found.pooling, truths(found, 1)]
    for position, record in enumerate(arguments[:3]):
        for name, value in record._asdict().items():
            if isinstance(value, np.ndarray):
                broken = arguments.copy()
                broken[position] = record._replace(**{name: value[1:]})
                with pytest.raises(ValueError, match=r"shape|must"):
                    bootstrap_system(*broken, 0, NATIVE)
    with pytest.raises(ValueError, match="periods"):
        bootstrap_system(
            system, process._replace(periods=-process.periods), *arguments[2:], 0, NATIVE
        )


def test_ctrl_c_stops_a_bootstrap():
    frame = ec.datasets.simulate_system()
    fit = ec.RandomCoefficientSystem(frame, unit="unit", equations={"a": "y ~ [d ~ z1]"}).fit()
    assert seconds_to_interrupt(lambda: fit.bootstrap(500_000)) < 1
