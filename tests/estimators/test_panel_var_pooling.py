"""The poolings and their tests, against textbook formulas on the rows themselves."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats

import endcap as ec
from tests.support.panels import RULES, dense_gls, model, panel, regression_rows, with_gaps

UNITS, TERMS = 5, 4  # a constant, two lags and x


@pytest.fixture(scope="module")
def frame():
    return with_gaps(panel(UNITS, 50, spread=0.15))


@pytest.fixture(scope="module")
def pairs(frame):
    return regression_rows(frame, exog=["x"])


def with_dummies(pairs):
    dummies = np.eye(len(pairs))
    return [(np.hstack([z[:, :1] * dummies[i], z[:, 1:]]), y) for i, (z, y) in enumerate(pairs)]


def least_squares(pairs):
    """Return the common coefficients, and each unit's residuals."""
    coefficients = np.linalg.lstsq(*map(np.vstack, zip(*pairs, strict=True)))[0]
    return coefficients, [y - z @ coefficients for z, y in pairs]


def own_fits(pairs):
    """Return each unit's own estimate, flat, and its covariance."""
    estimates, covariances = [], []
    for z, y in pairs:
        coefficients, (e,) = least_squares([(z, y)])
        estimates.append(coefficients.ravel())
        covariances.append(np.kron(np.linalg.inv(z.T @ z), e.T @ e / (len(z) - TERMS)))
    return np.array(estimates), np.array(covariances)


@pytest.mark.parametrize("errors", ["by_unit", "common"])
@pytest.mark.parametrize("pooling", ["constant", "fixed"])
def test_common_slopes_are_feasible_gls(frame, pairs, pooling, errors):
    absorbed = int(pooling == "fixed")
    stacked = with_dummies(pairs) if absorbed else pairs
    residuals = least_squares(stacked)[1]
    freedom = np.array([len(e) - absorbed for e in residuals], float)
    freedom *= 1 - (TERMS - absorbed) / freedom.sum()
    scatter = np.array([e.T @ e for e in residuals])
    sigma = scatter / freedom[:, None, None]
    if errors == "common":
        sigma[:] = scatter.sum(axis=0) / freedom.sum()
    coefficients, covariance = dense_gls(stacked, np.linalg.inv(sigma))

    fit = model(frame, exog=["x"], pooling=pooling, errors=errors).fit()
    intercepts = len(coefficients) - TERMS + 1
    mean = np.eye(TERMS)[:, [0] * intercepts + [1, 2, 3]] / [[intercepts], [1], [1], [1]]
    variances = np.einsum("ta,ajbj,tb->tj", mean, covariance.reshape(coefficients.shape * 2), mean)
    assert_allclose(fit.coefficients, mean @ coefficients, atol=1e-10)
    assert_allclose(fit.std_errors, np.sqrt(variances), atol=1e-10)
    own_errors = np.sqrt(np.diag(covariance)).reshape(-1, 2)[:intercepts]
    assert_allclose(fit.unit_std_errors.xs("const", level="term")[:intercepts], own_errors)
    assert fit.nobs == sum(len(z) for z, _ in pairs)


def test_unit_pooling_averages_separate_fits(frame, pairs):
    estimates, covariances = own_fits(pairs)
    fit = model(frame, exog=["x"], pooling="unit").fit()
    assert_allclose(np.ravel(fit.unit_coefficients), estimates.ravel())
    assert_allclose(np.ravel(fit.coefficients), estimates.mean(axis=0))
    assert_allclose(np.ravel(fit.std_errors) ** 2, np.diag(covariances.sum(axis=0)) / UNITS**2)
    assert fit.dispersion is None


@pytest.mark.parametrize("rule", RULES)
def test_random_pooling_is_swamys_estimator(frame, pairs, rule):
    estimates, covariances = own_fits(pairs)
    sample = np.cov(estimates.T)
    noise = covariances.mean(axis=0)
    excess = sample - noise
    values, vectors = linalg.eigh(excess, noise)
    spread = {
        "clip": noise @ vectors * values.clip(min=0) @ vectors.T @ noise,
        "diagonal": np.diag(np.diag(excess).clip(min=0)),
        "beck_katz": 0 * sample,  # Five units cannot make eight dimensions positive definite.
    }.get(rule, sample)
    weights = np.linalg.inv(covariances + spread)
    covariance = np.linalg.inv(weights.sum(axis=0))
    mean = covariance @ np.einsum("iab,ib->a", weights, estimates)
    predictors = mean + np.einsum("iab,ib->ia", spread @ weights, estimates - mean)

    fit = model(frame, exog=["x"], pooling="random", dispersion=rule).fit()
    assert_allclose(fit.dispersion, spread, atol=1e-10)
    assert_allclose(np.ravel(fit.coefficients), mean)
    assert_allclose(np.ravel(fit.std_errors) ** 2, np.diag(covariance))
    assert_allclose(np.ravel(fit.unit_coefficients), predictors.ravel())


def test_exclusions_give_seemingly_unrelated_regressions():
    frame = panel(1, 60)
    ((z, y),) = pairs = regression_rows(frame, lags=2, exog=["x"])
    free = np.array([[1, 1], [1, 0], [1, 1], [1, 0], [0, 1], [1, 0]], bool)
    first = np.hstack([least_squares([(z[:, free[:, j]], y[:, [j]])])[1][0] for j in range(2)])
    sigma = first.T @ first / (len(z) - free.sum() / 2)
    coefficients, covariance = dense_gls(pairs, np.linalg.inv([sigma]), free)

    for pooling in ("unit", "constant", "fixed"):
        exclude = {"y1": "L2.y2", "y2": ["y1", "x"]}
        fit = model(frame, lags=2, exog=["x"], pooling=pooling, exclude=exclude).fit()
        assert_allclose(fit.coefficients, coefficients, atol=1e-10)
        assert_allclose(fit.std_errors.to_numpy()[free] ** 2, np.diag(covariance))


def test_poolability_statistics(frame, pairs):
    def squares(*groups):
        by_equation = sum((np.vstack(least_squares(g)[1]) ** 2).sum(axis=0) for g in groups)
        return np.append(by_equation, by_equation.sum())

    common = squares(pairs), TERMS
    fixed = squares(with_dummies(pairs)), TERMS + UNITS - 1
    alone = squares(*([pair] for pair in pairs)), TERMS * UNITS
    nested = {"overall": (common, alone), "slopes": (fixed, alone), "intercepts": (common, fixed)}
    tests = model(frame, exog=["x"]).fit().poolability(draws=0)
    rows, equations = sum(len(z) for z, _ in pairs), np.array([1, 1, 2])
    for name, ((restricted, few), (unrestricted, many)) in nested.items():
        freedom = (many - few) * equations, (rows - many) * equations
        statistic = (restricted - unrestricted) / freedom[0] / (unrestricted / freedom[1])
        assert_allclose(tests.loc[f"chow_{name}", "statistic"], statistic)
        assert_allclose(tests.loc[f"chow_{name}", "p_value"], stats.f.sf(statistic, *freedom))

    estimates, covariances = own_fits(pairs)
    weights = np.linalg.inv(covariances)
    gaps = estimates - np.linalg.solve(weights.sum(0), np.einsum("iab,ib->a", weights, estimates))
    expected = np.einsum("ia,iab,ib", gaps, weights, gaps), 2 * TERMS * (UNITS - 1)
    assert_allclose(tests.loc[("swamy", "system"), ["statistic", "df"]], expected)


def test_bootstrap_p_values_are_near_the_asymptotic_ones_under_the_null():
    tests = model(ec.datasets.simulate_panel_var(0.3 * np.eye(2))).fit().poolability().dropna()
    assert len(tests) == 9
    assert_allclose(tests["bootstrap_p_value"], tests["p_value"], atol=0.1)


def test_automatic_pooling_follows_the_truth():
    alike = ec.datasets.simulate_panel_var(0.3 * np.eye(2))
    frames = {"constant": alike, "fixed": panel(8, 80), "random": panel(8, 80, spread=0.2)}
    for pooling, frame in frames.items():
        fit = model(frame, pooling="auto").fit()
        assert fit.pooling == pooling
        assert f"Chose pooling={pooling!r}" in fit.notes[-1]


@pytest.mark.parametrize("pooling", ["constant", "fixed", "unit", "random"])
def test_leaving_a_unit_out_matches_a_fit_without_it(frame, pairs, pooling):
    options = {"exog": ["x"], "pooling": pooling}
    z, y = pairs[2]
    errors = y - z @ model(frame[frame["unit"] != 2], **options).fit().coefficients.to_numpy()
    if pooling != "constant":
        errors -= errors.mean(axis=0)
    found = model(frame, **options).fit().leave_one_out().loc[2]
    assert_allclose(found, np.sqrt((errors**2).mean(axis=0)))


@pytest.mark.parametrize("pooling", ["constant", "fixed", "unit"])
def test_automatic_lags_find_the_true_order(pooling):
    frame = ec.datasets.simulate_panel_var([0.2 * np.eye(2), 0.5 * np.eye(2)], periods=150)
    assert model(with_gaps(frame), lags="auto", pooling=pooling).fit().lags == 2


def test_swamys_test_gives_no_verdict_on_a_few_of_the_units():
    frame = panel(10, 60)
    frame["x"] *= frame["unit"].rank(method="dense") <= 2
    tests = model(frame, exog=["x"]).fit().poolability(draws=0).xs("system", level="equation")
    assert tests["units"][["swamy", "chow_slopes"]].tolist() == [2, 10]
    assert tests["p_value"].isna().tolist() == [False, False, False, True]


@pytest.mark.parametrize(("periods", "flagged"), [(10, True), (100, False)])
def test_short_panel_bias_is_named(periods, flagged):
    frame = ec.datasets.simulate_panel_var([[0.5]], units=200, periods=periods, seed=1)
    fit = ec.PanelVAR(frame, unit="unit", time="period", endog=["y1"]).fit()
    assert (fit.coefficients.loc["L1.y1", "y1"] < 0.4) == flagged
    assert any("short-panel bias" in note for note in fit.notes) == flagged
