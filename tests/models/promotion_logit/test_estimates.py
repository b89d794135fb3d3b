import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from linearmodels.iv import IV2SLS
from scipy import stats

import endcap as ec
from endcap.kernels.execution import Execution
from endcap.models.promotion_logit.covariance import Equations
from endcap.models.promotion_logit.demand import Demand, taste_draws
from endcap.models.promotion_logit.likelihood import Likelihood
from tests.models.interface import ResultContract
from tests.support.derivatives import check_derivative

SLOPES = "^(price|promotion)"


class TestInterface(ResultContract):
    @pytest.fixture(scope="class")
    @staticmethod
    def fit(chains):
        return ec.PromotionLogit(chains.sales, random=["price", "brand"], draws=32).fit()

    @pytest.fixture
    def plan(self, frame):
        return frame.query("period > 75").drop(columns="units")


def beside(simulation, fit):
    table = simulation.truth.join(fit.params, how="inner")
    return table.assign(z=(table["estimate"] - table["truth"]) / table["std_error"])


def test_random_tastes_and_rho_are_recovered():
    simulation = ec.datasets.simulate_chains(markets=4, noise=0.002, rho=0.6, seed=1)
    fit = ec.PromotionLogit(simulation.sales, correlated=False, trend=0, draws=2000).fit()
    table = beside(simulation, fit)
    assert fit.converged
    assert len(table) == len(simulation.truth)
    np.testing.assert_allclose(table["estimate"], table["truth"], atol=0.1)


def test_errors_match_the_scatter_of_the_estimates():
    simulations = [ec.datasets.simulate_chains(markets=4, random=False, seed=s) for s in range(12)]
    tables = [beside(s, ec.PromotionLogit(s.sales, random=(), rho=0.5).fit()) for s in simulations]
    z = pd.concat(tables)["z"].filter(regex=SLOPES)
    assert 0.8 < z.std() < 1.35


def test_the_variance_function_is_recovered(plain):
    found = plain.params.filter(like="log_variance", axis=0)
    truth = [2 * np.log(0.1) + 2, -2, 0]
    assert ((found["estimate"] - truth).abs() < 3 * found["std_error"]).all()


@pytest.mark.parametrize("errors", ["sales", "utility"])
@pytest.mark.parametrize("rho", ["estimate", "two_stage"])
def test_rho_is_found_by_both_routes(errors, rho):
    options = {"markets": 3, "random": False, "noise": 0.002, "errors": errors}
    sales = ec.datasets.simulate_chains(rho=0.4, **options).sales
    fit = ec.PromotionLogit(sales, random=(), rho=rho, errors=errors).fit()
    estimate, error = fit.params.loc["rho"]
    assert abs(estimate - 0.4) < 3 * error < 0.3
    assert fit.rho_interval[0] < estimate < fit.rho_interval[1]


@pytest.mark.parametrize("errors", ["sales", "utility"])
def test_a_boundary_has_a_profile_interval_and_no_wald_error(errors, monkeypatch):
    monkeypatch.setattr(Equations, "overstatement", lambda *_: 1.5)
    options = {"markets": 3, "random": False, "noise": 0.01, "errors": errors}
    sales = ec.datasets.simulate_chains(rho=0, seed=1, **options).sales

    def fit(rho):
        return ec.PromotionLogit(sales, random=(), rho=rho, errors=errors).fit()

    free = fit("estimate")
    low, high = free.rho_interval
    assert free.params.loc["rho", "estimate"] == low == 0
    assert np.isnan(free.params.loc["rho", "std_error"])
    drop = free.log_likelihood - fit(high).log_likelihood
    assert drop == pytest.approx(1.5 * 1.92, abs=0.1)


@pytest.mark.parametrize(
    "options",
    [
        {"rho": "avoid"},
        {"rho": 0},
        {"copula": "mixture"},
        {"promotion_order": ["none", "feature", "display", "feature_display"]},
        {"heteroskedastic": False, "newey_west_lags": 0, "trend": 0},
        {"errors": "utility", "rho": "avoid"},
    ],
    ids=str,
)
def test_every_option_finds_the_slopes(chains, options):
    fit = ec.PromotionLogit(chains.sales, random=(), **options).fit()
    assert fit.converged
    assert beside(chains, fit)["z"].filter(regex=SLOPES).abs().max() < 4


@pytest.fixture
def stores():
    """Store rows in which a cost moves the price, and the regression that a plain logit is."""
    frame = ec.datasets.simulate_stores(markets=4, periods=60).sales.frame.drop(columns="revenue")
    frame = frame.assign(traffic=20_000, feature=0.0)
    frame["cost"] = frame["price"] + np.random.default_rng(0).normal(0, 0.2, len(frame))
    outside = frame["traffic"] - frame.groupby(["market", "period"])["units"].transform("sum")
    effects = 1.0 * pd.get_dummies(frame["market"] + frame["product"])
    columns = {"y": np.log(frame["units"] / outside), "promotion[display]": frame["display"]}
    for name in ("price", "cost"):
        columns[f"{name}[none]"] = frame[name] * (1 - frame["display"])
        columns[f"{name}[display]"] = frame[name] * frame["display"]
    return frame, pd.DataFrame(columns), effects


def standard_errors(by_period, x, z, residuals, periods):
    """Add to a peer's covariance, clustered by period, what each period's own fit absorbs."""
    inverse, count = np.linalg.inv(z.T @ x), periods.nunique()
    rows = periods.groupby(periods).indices.values()
    excess = [inverse @ z[at].T @ x[at] - np.eye(len(inverse)) / count for at in rows]
    covariance = np.mean(residuals**2) * inverse @ z.T @ z @ inverse.T
    for _ in range(2):
        covariance = (by_period + sum(a @ covariance @ a.T for a in excess)) * count / (count - 1)
    return np.sqrt(np.diag(covariance)) * stats.t.ppf(0.975, count - 1) / stats.norm.ppf(0.975)


def test_errors_in_utility_give_least_squares(stores):
    frame, table, effects = stores
    names = ["promotion[display]", "price[none]", "price[display]"]
    x, periods = table[names].join(effects), frame.groupby("period").ngroup()
    expected = sm.OLS(table["y"], x).fit(
        cov_type="cluster", cov_kwds={"groups": periods, "use_correction": False}
    )
    options = {"random": (), "errors": "utility", "trend": 0, "newey_west_lags": 0}
    found = ec.PromotionLogit(frame, **options).fit().params.loc[names]
    np.testing.assert_allclose(found["estimate"], expected.params[names], rtol=1e-8)
    x = x.to_numpy()
    errors = standard_errors(expected.cov_params().to_numpy(), x, x, expected.resid, periods)
    np.testing.assert_allclose(found["std_error"], errors[:3], rtol=1e-7)


def test_instruments_give_two_stage_least_squares(stores):
    frame, table, effects = stores
    exogenous, prices = effects.join(table["promotion[display]"]), table.filter(like="price")
    costs, periods = table.filter(like="cost"), frame.groupby("period").ngroup()
    expected = IV2SLS(table["y"], exogenous, prices, costs).fit(
        cov_type="clustered", clusters=periods
    )
    options = {"random": (), "errors": "utility", "trend": 0, "newey_west_lags": 0}
    fit = ec.PromotionLogit(frame, instruments=["cost"], **options).fit()
    found = fit.params.loc[prices.columns]
    np.testing.assert_allclose(found["estimate"], expected.params[prices.columns], rtol=1e-8)
    x, z = (exogenous.join(columns).to_numpy() for columns in (prices, costs))
    predicted = z @ np.linalg.lstsq(z, x)[0]
    errors = standard_errors(expected.cov.to_numpy(), x, predicted, expected.resids, periods)
    np.testing.assert_allclose(found["std_error"], errors[-2:], rtol=1e-7)
    assert (fit.diagnostics.filter(regex="first_stage|instrument", axis=0)["status"] == "ok").all()

    with pytest.raises(ec.SpecificationError, match="cost for price"):
        ec.PromotionLogit(frame.assign(cost=1.0), instruments=["cost"], **options).fit()


def test_the_two_models_are_one_on_store_rows(stores):
    both = ec.PromotionLogit(stores[0], random=()).compare().table()
    np.testing.assert_allclose(both["disaggregated"], both["representative"], rtol=1e-9)


def test_elasticities_and_lifts_have_the_plain_logits_closed_forms(frame):
    frame = frame.query("market == 'chain 01'")
    fit = ec.PromotionLogit(frame, random=(), trend=0).fit()
    beta, prices = fit.params["estimate"], frame.groupby(["promotion", "brand"])["price"].mean()

    def shares(level, price):
        appeal = beta.filter(like="brand[").to_numpy()
        utilities = appeal + beta["price[none]"] * prices["none"].to_numpy()
        utilities[1] = (
            appeal[1] + beta.get(f"promotion[{level}]", 0) + beta[f"price[{level}]"] * price
        )
        return np.exp(utilities) / (1 + np.exp(utilities).sum())

    price = prices["feature", "B"]
    found = fit.elasticities().query("with_respect_to == 'B' and promotion == 'feature'")
    expected = beta["price[feature]"] * price * (np.eye(4)[1] - shares("feature", price)[1])
    np.testing.assert_allclose(found["estimate"], expected, rtol=1e-7)
    for discount, paid in ((True, price), (False, prices["none", "B"])):
        lift = fit.promotion_effects(discount=discount).set_index(["product", "promotion"])
        ratio = shares("feature", paid)[1] / shares("none", prices["none", "B"])[1]
        assert lift.loc[("B", "feature"), "estimate"] == pytest.approx(ratio - 1)


def test_the_gradient_matches_finite_differences(frame):
    sample = ec.PromotionLogit(frame.query("market == 'chain 01'"), trend=1)._sample
    normals = taste_draws(len(sample.utility.taste_names), 8, 0, Execution())
    likelihood = Likelihood(Demand(sample.utility, sample.cells, normals, False, Execution()), 3)
    point = np.random.default_rng(0).normal(-0.7, 0.3, likelihood.size)
    check_derivative(lambda x: likelihood(x)[0], likelihood(point)[1], point)
    equations = likelihood.equations(point, np.zeros(likelihood.size))
    np.testing.assert_allclose(equations.errors @ equations.instruments, likelihood(point)[1])


def test_threads_and_backends_agree(frame):
    few = frame.query("market == 'chain 01'")
    model = ec.PromotionLogit(few, random=["price"], draws=20, rho=0.5, trend=0)
    one, two = (model.fit(threads=threads).params for threads in (1, 2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)
    pd.testing.assert_frame_equal(one, model.fit(backend="python").params, atol=1e-4)
    assert model.fit(starts=2).converged


@settings(max_examples=4)
@given(st.floats(0.01, 1000), st.integers(0, 99))
def test_currency_and_row_order_do_not_matter(chains, plain, currency, order):
    frame = chains.sales.frame.drop(columns="revenue").sample(frac=1, random_state=order)
    fit = ec.PromotionLogit(frame.assign(price=currency * frame["price"]), random=()).fit()
    pd.testing.assert_frame_equal(fit.elasticities(), plain.elasticities(), atol=1e-5)


def test_the_simulator_matches_the_papers_summaries():
    sales = ec.datasets.simulate_chains(markets=30, random=False).sales
    summary = ec.PromotionLogit(sales, random=(), rho=1).fit().promotion_summary().loc["B"]
    np.testing.assert_allclose(summary["share_of_stores"], [0.876, 0.006, 0.106, 0.012], rtol=0.2)
    np.testing.assert_allclose(
        summary["share_of_stores_when_used"], [0.982, 0.049, 0.87, 0.126], rtol=0.2
    )
    np.testing.assert_allclose(summary["relative_price"], [1, 0.9, 0.71, 0.7], atol=0.04)


def test_the_comparison_prints_and_draws(chains):
    both = ec.PromotionLogit(chains.sales, random=(), rho=0.5).compare()
    errors = (
        both.table().loc["lift"].xs("display", level="promotion").xs("std_error", axis=1, level=1)
    )
    assert (errors["representative"] > 2 * errors["disaggregated"]).all()
    assert "own_elasticity" in repr(both)
    figure = both.plot()
    assert len(figure.legends[0].get_texts()) == 2
    plt.close(figure)
