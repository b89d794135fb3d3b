"""Agreement with other implementations, and with the paper."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR

import endcap as ec
from bench.studies.var import paper_table
from tests.support.panels import model, panel

SERIES = ["y1", "y2", "y3"]


def assert_agree(ours, theirs):
    assert_allclose(np.ravel(ours), np.ravel(theirs), rtol=0, atol=1e-8)


@pytest.fixture(scope="module")
def one_unit():
    return panel(1, 90, series=3)


@pytest.mark.parametrize("backend", ["native", "python"])
@pytest.mark.parametrize("pooling", ["unit", "constant", "fixed"])
def test_one_unit_matches_statsmodels(one_unit, pooling, backend):
    fit = model(one_unit, lags=2, pooling=pooling).fit(backend=backend)
    peer = VAR(one_unit[SERIES].to_numpy()).fit(2)
    assert_agree(fit.coefficients, peer.params)
    assert_agree(fit.std_errors, peer.stderr)
    assert_agree(fit.unit_std_errors, peer.stderr)
    assert_agree(fit.error_covariance, peer.sigma_u)
    assert_agree(fit.residuals, peer.resid)
    assert_agree(fit.largest_root, 1 / np.abs(peer.roots).min())

    responses = peer.irf(8)
    assert_agree(fit.irf(8, draws=0)["estimate"], responses.orth_irfs.T)
    assert_agree(fit.irf(8, draws=0, shock="unit")["estimate"], responses.irfs.T)
    assert_agree(fit.irf(8, draws=0, cumulative=True)["estimate"], responses.orth_cum_effects.T)
    generalised = responses.irfs @ peer.sigma_u / np.sqrt(np.diag(peer.sigma_u))
    assert_agree(fit.irf(8, draws=0, shock="generalised")["estimate"], generalised.T)
    assert_agree(fit.variance_decomposition(8)["share"], peer.fevd(8).decomp.transpose(2, 0, 1))
    forecasts = fit.forecast(5)[["estimate", "lower", "upper"]]
    assert_agree(forecasts.T, peer.forecast_interval(peer.endog[-2:], 5))


def test_exogenous_variables_match_statsmodels(one_unit):
    past, future = one_unit[:80], one_unit[80:]
    fit = model(past, exog=["x"]).fit()
    peer = VAR(past[SERIES].to_numpy(), past[["x"]].to_numpy()).fit(1)
    order = ["const", "x", "L1.y1", "L1.y2", "L1.y3"]
    assert_agree(fit.coefficients.loc[order], peer.params)
    assert_agree(fit.std_errors.loc[order], peer.stderr)
    expected = peer.forecast(peer.endog[-1:], 10, future[["x"]].to_numpy())
    assert_agree(fit.forecast(10, exog=future)["estimate"], expected)


def test_lag_criteria_match_statsmodels(one_unit):
    criteria = pd.DataFrame(VAR(one_unit[SERIES].to_numpy()).select_order(4).ics)
    assert_agree(model(one_unit).select_lags(4), criteria.loc[1:, ["bic", "aic", "hqic"]])


def test_grunfeld_matches_plm(shared):
    expected = pd.read_csv(shared / "reference/grunfeld_plm.csv", index_col=0)["value"]
    fit = ec.PanelVAR(
        pd.read_csv(shared / "data/grunfeld.csv"),
        unit="firm",
        time="year",
        endog="inv",
        exog=["value", "capital"],
        lags=0,
        pooling="random",
        dispersion="swamy",
    ).fit()
    assert_allclose(fit.coefficients["inv"], expected.filter(like="estimate"), rtol=1e-8)
    assert_allclose(fit.std_errors["inv"], expected.filter(like="std_error"), rtol=1e-8)
    statistics = fit.poolability(draws=0)["statistic"]
    for test in ("chow_overall", "chow_slopes", "chow_intercepts"):
        assert_allclose(statistics[test, "inv"], expected[f"{test}.F"], rtol=1e-8)


def test_a_small_version_of_the_papers_table_2():
    rows = paper_table(periods=100, draws=30)
    assert rows["z"].abs().max() < 3
    worst = rows["bias"].abs().groupby("estimator").max()
    assert max(worst["unit"], worst["random"]) < 0.03 < 0.2 < worst["fixed"] < worst["aggregate"]
