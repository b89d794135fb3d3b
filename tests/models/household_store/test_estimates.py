import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logsumexp

import endcap as ec
from endcap.estimators.mixed_logit.draws import Draws, shared_draws
from endcap.models.household_store.alternation import one_round
from endcap.models.household_store.estimate import Estimation
from endcap.models.household_store.likelihoods import Linear, Nested
from tests.support.derivatives import check_derivative
from tests.support.kernels import NATIVE


def errors_off(fit, truth):
    table = truth.join(fit.params)
    return (table["estimate"] - table["truth"]) / table["std_error"]


def panel_of(model):
    return Estimation(model._sample, model._settings, None, 0, NATIVE)._panel


@pytest.fixture(scope="module")
def paper():
    return ec.datasets.simulate_households(brand_spread=0, endogeneity=1.0, seed=1)


def test_only_instruments_recover_the_price_effect_at_the_papers_size(paper):
    found = ec.HouseholdStoreLogit(paper.sales, paper.trips, **paper.options, draws=200).compare()
    assert found.statistics["converged"].all()
    assert errors_off(found.fits["iv"], paper.truth).abs().max() < 3
    assert errors_off(found.fits["ols"], paper.truth)["price"] > 5
    assert errors_off(found.fits["household"], paper.truth)["price"] > 3
    assert found.statistics["bic"].idxmax() == "household"
    assert found.fits["iv"].diagnostics["value"]["endogeneity"] < 1e-6
    own = found.own_elasticities
    assert (own["iv", "mean"] < own["ols", "mean"]).all()
    assert "Own-price elasticities" in repr(found)


def test_brand_tastes_and_quantities_are_recovered(data, fit, packs, packs_fit):
    assert errors_off(fit, data.truth).abs().max(skipna=False) < 3
    assert errors_off(packs_fit, packs.truth).abs().max(skipna=False) < 3


def test_shared_draws_reach_the_tails_that_buy_most():
    basis, weights = shared_draws(6, 500, 0)
    np.testing.assert_allclose(basis * weights @ basis.T, np.eye(6), atol=1e-12)
    assert np.exp(2 * basis[0]) @ weights == pytest.approx(np.exp(2), rel=0.05)


VARIANTS = [
    {"correlated": ["brand", "price"]},
    {"classes": 3, "random": ["price", "constant"]},
    {"quantities": "packs"},
    {"quantities": "continuous", "classes": 2},
]


@pytest.mark.parametrize("options", VARIANTS)
def test_gradients_and_scores(build, packs, options):
    model = build(packs.sales, packs.trips, **{"random": ["brand", "price"], "draws": 20} | options)
    sample, panel = model._sample, panel_of(model)
    parameters = np.random.default_rng(0).normal(0.3, 0.3, sample.utility.panel_size)
    for likelihood, point in (
        (Nested(panel, sample.targets, sample.logit_utilities()), parameters),
        (Linear(panel, sample.design), np.append(np.full(sample.design.shape[1], -1), parameters)),
    ):
        gradient = likelihood(point)[1]
        check_derivative(lambda at, f=likelihood: f(at)[0], gradient, point)
        np.testing.assert_allclose(likelihood.scores(point).sum(axis=0), gradient, atol=1e-8)


def test_the_household_method_is_a_mixed_logit_with_an_outside_option(build, data, monkeypatch):
    unweighted = Draws.exact(np.linspace(-2, 2, 32)[None])
    monkeypatch.setattr(
        "endcap.models.household_store.estimate.shared_draws", lambda *_: unweighted
    )
    fit = build(method="household", attributes=["product"], random=["price"], draws=32).fit()
    offers = data.sales.frame[["market", "period", "product", "price", "display"]]
    nothing = offers[["market", "period"]].drop_duplicates().assign(product="0", price=0, display=0)
    trips = data.trips.frame.rename(columns={"product": "bought"}).fillna({"bought": "0"})
    long = trips.merge(pd.concat([offers, nothing])).eval("chosen = bought == product")
    keys = {"household": "household", "choice_set": "trip", "alternative": "product"}
    options = {
        "fixed": ["product", "display"],
        "random": ["price"],
        "draws": unweighted.basis,
    }
    plain = ec.MixedLogit(long, **keys, chosen="chosen", **options).fit()
    assert fit.log_likelihood == pytest.approx(plain.log_likelihood, abs=1e-4)
    pd.testing.assert_frame_equal(fit.params, plain.params, check_like=True, rtol=0.03, atol=1e-3)
    pd.testing.assert_frame_equal(fit.household_tastes(), plain.household_tastes(), atol=1e-3)


@pytest.mark.parametrize("kind", ["packs", "continuous"])
def test_the_quantity_likelihood_is_that_of_a_logistic_surplus(build, packs, kind):
    model = build(packs.sales, packs.trips, random=["price"], quantities=kind, draws=8)
    panel, parameters = panel_of(model), np.array([0.7, 0.4])
    utilities, occasions = model._sample.logit_utilities(), model._sample.occasions
    market = panel.demand.at(parameters, utilities)
    values = utilities[:, None] + market.features @ market.tastes
    inclusive = logsumexp(values.reshape(30, 6, 8), axis=1)[occasions.weeks]
    step, units = market.steps[occasions.cells, None], occasions.quantities[:, None]
    above = expit(inclusive - units * step)
    amount = (
        expit(inclusive - (units - 1) * step) - above
        if kind == "packs"
        else above * (1 - above) * step
    )
    chances = np.where(units > 0, np.exp(values[occasions.cells] - inclusive) * amount, 1 - above)
    logs = pd.DataFrame(np.log(chances)).groupby(occasions.households).sum()
    expected = logsumexp(logs, axis=1, b=market.weights).sum()
    assert panel.evaluate(parameters, utilities).value == pytest.approx(expected, abs=1e-7)


def test_the_alternation_is_at_rest_and_is_another_estimator(build, data, fit):
    model = build(estimator="alternating")
    found, sample = model.fit(), model._sample
    assert found.converged
    assert errors_off(found, data.truth).abs().max() < 3
    assert found.log_likelihood < fit.log_likelihood - 1e-3
    point = sample.utility.split(found._record.estimate.parameters)[1]
    equations = Nested(panel_of(model), sample.targets, sample.logit_utilities(), follows=False)
    moved = one_round(equations, point, 100 * np.eye(len(point)), 1e-6).point
    np.testing.assert_allclose(moved, point, rtol=0, atol=1e-6)


@pytest.mark.parametrize("instruments", [[], ["cost"], ["cost", "freight"]])
def test_without_random_tastes_it_is_linearmodels_regression_on_logit_shares(
    build, data, instruments
):
    from linearmodels.iv import IV2SLS

    # The bias of least squares would leave the products lasting levels beside their attributes.
    method, attributes = ("iv", ["brand", "form"]) if instruments else ("ols", ["product"])
    fit = build(attributes=attributes, random=(), instruments=instruments, method=method).fit()
    frame = data.sales.frame
    outside = frame["traffic"] - frame.groupby(["market", "period"])["units"].transform("sum")
    price = f"[price ~ {' + '.join(instruments)}]" if instruments else "price"
    theirs = IV2SLS.from_formula(
        f"y ~ 0 + {' + '.join(attributes)} + display + {price}",
        frame.assign(y=np.log(frame["units"] / outside)),
    ).fit(cov_type="clustered", clusters=frame["period"], debiased=True)
    names = ["price", "display"]
    np.testing.assert_allclose(fit.params["estimate"][names], theirs.params[names], rtol=1e-8)
    np.testing.assert_allclose(fit.params["std_error"][names], theirs.std_errors[names], rtol=1e-8)
    if instruments:
        first, ours = theirs.first_stage.diagnostics.loc["price"], fit.diagnostics["value"]
        assert ours["partial_r2"] == pytest.approx(first["partial.rsquared"])
        assert ours["first_stage_f"] == pytest.approx(first["f.stat"] / len(instruments), rel=0.01)


def test_an_instrument_that_is_related_to_demand_is_rejected(build, data, fit):
    assert fit.diagnostics["status"]["overidentification"] == "ok"
    frame = data.sales.frame.eval("margin = price - cost")
    checks = build(frame, random=(), instruments=["freight", "margin"]).fit().diagnostics
    assert checks["status"]["overidentification"] == "note"


def test_weighting_observations_by_the_bootstrap_would_bring_the_bias_back(paper):
    model = ec.HouseholdStoreLogit(paper.sales, paper.trips, **paper.options, draws=100)
    fit, sample = model.fit(), model._sample
    estimate, price = fit._record.estimate, len(sample.utility.attributes)
    nested = Nested(panel_of(model), sample.targets, estimate.mean_utilities)
    u = nested.inversion(estimate.parameters[-1:]).slopes * estimate.covariance[-1, -1] ** 0.5
    x, z, y = sample.design, sample.design.copy(), estimate.mean_utilities
    z[:, price] = sample.offers["cost"]
    variance = fit.mean_utilities()["shock"].var()
    weighted = z - u @ np.linalg.solve(variance + u.T @ u, u.T @ z)  # Woodbury's identity
    naive = np.linalg.solve(weighted.T @ x, weighted.T @ y)[price] / sample.utility.drivers[0].unit
    ours, error = fit.params.loc["price"]
    assert abs(ours + 0.8) < 2 * error
    assert abs(naive + 0.8) > 3 * error


def test_the_tastes_error_reaches_the_means(fit):
    estimate = fit._record.estimate
    price, spread = len(fit._record.utility.attributes), len(fit._record.utility.terms)
    block = estimate.covariance[np.ix_([price, spread], [price, spread])]
    assert abs(block[0, 1]) > 0.3 * np.sqrt(block.diagonal().prod())
    np.testing.assert_allclose(
        np.cov(fit._record.parameter_draws.T, ddof=0), estimate.covariance, atol=1e-12
    )


def test_latent_classes_describe_the_same_mean_household(build, packs):
    fit = build(packs.sales, packs.trips, **packs.options, classes=2).fit(starts=2)
    values = fit.params["estimate"]
    assert fit.converged
    assert abs(errors_off(fit, packs.truth)["price"]) < 3
    mean = sum(values[f"share.class[{c}]"] * values[f"class[{c}].price"] for c in (1, 2))
    assert mean == pytest.approx(values["price"])
    tastes = fit.household_tastes()
    np.testing.assert_allclose(tastes["class[1]"] + tastes["class[2]"], 1)
    assert tastes["price"].mean() == pytest.approx(values["price"], abs=0.1)


@pytest.mark.parametrize("quantities", [False, True])
def test_cents_order_threads_and_backend_do_not_matter(build, packs, quantities):
    options = {"random": ["price"], "draws": 16, "quantities": quantities}
    trips = packs.trips.select(household=range(1, 61))
    model = build(packs.sales, trips, **options)
    fit = model.fit(threads=1, bootstrap=2)
    pd.testing.assert_frame_equal(
        model.fit(threads=2, bootstrap=2).params, fit.params, check_exact=True
    )
    if quantities:
        twin = model.fit(backend="python", bootstrap=2)
        pd.testing.assert_frame_equal(twin.params, fit.params, rtol=1e-4)
    cents = packs.sales.frame.drop(columns="revenue").eval("price = 100 * price")[::-1]
    other = build(cents, trips.frame[::-1], **options).fit(bootstrap=2)
    pd.testing.assert_frame_equal(other.elasticities(), fit.elasticities(), rtol=1e-4)


def test_validation_holds_households_out(build):
    model = build(random=["price"], draws=32)
    table = model.validate(holdout=0.3)
    assert table.index.tolist() == ["household", "ols", "iv"]
    assert table["holdout_error"].between(0.02, 0.35).all()
    assert table["log_likelihood"]["iv"] == pytest.approx(0.7 * model.fit().log_likelihood, rel=0.1)
    with pytest.raises(ec.SpecificationError, match="holdout"):
        model.validate(holdout=300)
