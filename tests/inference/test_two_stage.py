import numpy as np
import pandas as pd
import pytest
from linearmodels.iv import IV2SLS, IVGMM

from endcap.inference.two_stage import FirstStage, TwoStage, partial_out

ROWS = 300


@pytest.fixture(scope="module")
def sample():
    """Simulated y, controls w, two endogenous x and four instruments z, with unequal variances."""
    random = np.random.default_rng(0)
    w = np.column_stack([np.ones(ROWS), random.normal(size=ROWS), np.arange(ROWS) % 7 == 5])
    z = random.normal(size=(ROWS, 4)) + w[:, [1]]
    shock = random.normal(size=ROWS) * (1 + np.abs(z[:, 0]))
    x = z @ random.normal(size=(4, 2)) + 0.3 * shock[:, None] + random.normal(size=(ROWS, 2))
    return w.sum(axis=1) - x.sum(axis=1) + shock, w, x, z


def white(errors):
    return lambda weights: weights.T * errors**2 @ weights


def alike(errors):
    return lambda weights: np.mean(errors**2) * weights.T @ weights


def ours(w, x, z):
    return TwoStage.of(np.hstack([w, x]), np.hstack([w, z]))


def test_estimates_errors_and_sargans_test_are_linearmodels(sample):
    (y, *columns), theirs = sample, IV2SLS(*sample).fit(cov_type="robust")
    fit = ours(*columns)
    np.testing.assert_allclose(fit.coefficients(y), theirs.params)
    np.testing.assert_allclose(white(fit.residuals(y))(fit.weights), theirs.cov)
    test = fit.overidentification(y, alike(fit.residuals(y)))
    expected = theirs.sargan.stat, theirs.sargan.df, theirs.sargan.pval
    assert (*test, test.p_value) == pytest.approx(expected)


def test_weighted_moments_and_hansens_test_are_linearmodels(sample):
    (y, w, x, z), theirs = sample, IVGMM(*sample).fit()
    basis, covariance = np.linalg.qr(np.hstack([w, z]))[0], white(ours(w, x, z).residuals(y))
    fit = TwoStage(np.hstack([w, x]), basis, covariance(basis))
    np.testing.assert_allclose(fit.coefficients(y), theirs.params)
    assert fit.overidentification(y, covariance).statistic == pytest.approx(theirs.j_stat.stat)


def test_exogeneity_is_linearmodels_regression_test(sample):
    y, w, x, z = sample
    theirs = IV2SLS(*sample).fit(cov_type="unadjusted").wooldridge_regression
    errors = partial_out(y, np.hstack([w, x, partial_out(x, np.hstack([w, z]))]))
    test = ours(w, x, z).exogeneity(y, [3, 4], partial_out(x, w), alike(errors))
    assert test == pytest.approx((theirs.stat, theirs.df))


@pytest.mark.parametrize("count", [1, 4])
def test_the_first_stage_is_linearmodels(sample, count):
    y, w, x, z = sample
    x, z, freedom = pd.Series(x[:, 0], name="x"), z[:, :count], ROWS - w.shape[1]
    stage = FirstStage(partial_out(x.to_numpy(), w), partial_out(z, w))
    theirs = IV2SLS(y, w, x, z).fit(cov_type="robust").first_stage.diagnostics.loc["x"]
    assert stage.partial_r2 == pytest.approx(theirs["partial.rsquared"])
    assert stage.robust_f(white(stage.residuals)) == pytest.approx(theirs["f.stat"] / count)

    def plain(instruments):
        model = IV2SLS(x, np.hstack([w, instruments]), None, None)
        return model.fit(cov_type="unadjusted", debiased=True)

    classical = plain(z).wald_test(np.eye(3 + count)[3:], np.zeros(count)).stat / count
    assert stage.classical_f(freedom) == pytest.approx(classical)
    alone = [plain(z[:, [i]]).tstats.iloc[-1] for i in range(count)]
    expected = np.square([alone, plain(z).tstats.iloc[3:]])
    np.testing.assert_allclose(stage.t_squared(freedom), expected)
    covariance = (white if count == 1 else alike)(stage.residuals)
    assert stage.effective_f(covariance) == pytest.approx(stage.robust_f(covariance))


def test_units_and_redundant_instruments_change_nothing(sample):
    y, w, x, z = sample
    units, more = np.array([1e-9, 1e9]), np.column_stack([0 * y, z * np.logspace(-9, 9, 4), z])
    found = ours(w, x * units, more).coefficients(y)[3:] * units
    np.testing.assert_allclose(found, ours(w, x, z).coefficients(y)[3:])
    assert FirstStage(y, more).classical_f(99) == pytest.approx(FirstStage(y, z).classical_f(99))


def test_controls_are_fitted_on_some_rows_and_taken_out_of_all(sample):
    w, rows = sample[1], np.arange(ROWS) < 100
    np.testing.assert_allclose(partial_out(w @ [1, 2, 3] + ~rows, w, rows), ~rows, atol=1e-12)
