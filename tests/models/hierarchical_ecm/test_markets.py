"""Brands that sell in several markets."""

import numpy as np
import pandas as pd
import pytest

import endcap as ec
from bench.studies._robustness import Faults
from bench.studies.rough_ecm import simulate
from endcap.kernels.ecm.records import EcmPosterior, EcmSchedule
from endcap.kernels.execution import Execution
from endcap.models.hierarchical_ecm import markets
from endcap.models.hierarchical_ecm.brand_level import WIDE, BrandLikelihood
from endcap.models.hierarchical_ecm.sampling import Run, scattered

RUN = {"draws": 250, "chains": 1}
MEAN = "promo_price.immediate[const]"


@pytest.fixture(scope="module")
def stores(quick):
    """Sixteen products in ten stores, which share half of their shocks, with traits."""
    sales, truth = simulate(Faults(shared=0.5), 0, markets=10, categories=8, brands=2)
    random = np.random.default_rng(1)
    traits = truth[["market", "product"]].drop_duplicates()
    for name, key in (("idle", "product"), ("also_idle", "product"), ("affluence", "market")):
        codes, labels = pd.factorize(traits[key])
        traits[name] = random.normal(size=len(labels))[codes]
    traits["affluence"] = (traits["affluence"] - traits["affluence"].mean()) / traits[
        "affluence"
    ].std()
    discounts = sales["price"] / sales["regular_price"]
    sales["units"] *= discounts ** (0.4 * sales.merge(traits, how="left")["affluence"])
    return quick(sales, RUN, characteristics=traits), truth


def test_a_brand_in_many_stores_counts_once(stores):
    fit, truth = stores
    effects = truth.query("driver == 'promo_price' and horizon == 'immediate'")
    error = effects.groupby("product")["truth"].mean().sem()
    assert 0.9 < fit.params.loc[MEAN, "std_error"] / error < 1.5
    assert 0.8 < fit.two_step()["two_step_std_error"][0] / error < 1.5
    idle = fit.moderator_effects().query("moderator.str.endswith('idle')")
    assert (idle["lower"] * idle["upper"] > 0).sum() <= 1


def test_a_trait_of_markets_is_compared_between_them(stores):
    fit, _ = stores
    found = fit.params.loc["promo_price.immediate[affluence]"]
    assert abs(found["estimate"] - 0.4) < 2.5 * found["std_error"] < 0.25
    both = fit.two_step().query("moderator == 'affluence'").iloc[0]
    assert both["two_step_estimate"] == pytest.approx(both["estimate"], abs=0.05)
    assert fit.moderators.groupby("product")["idle"].nunique().max() == 1
    assert fit.params.loc["market_sd.promo_price.immediate", "estimate"] < 0.3


def test_products_intervals_allow_for_shared_shocks(stores):
    fit, truth = stores
    means = truth.groupby(["product", "driver", "horizon"], as_index=False)["truth"].mean()
    table = means.merge(fit.product_elasticities())
    assert len(table) == 64
    assert 0.7 < ((table["estimate"] - table["truth"]) / table["std_error"]).std() < 1.3


def test_so_do_sums_of_cross_effects(stores):
    cross = stores[0]._record.first_level.cross[:, :, 0, [0, 1], [1, 0]]
    means = cross.reshape(len(cross), 8, 10, 2).mean(axis=2)
    assert 0.6 < np.sqrt((((means.mean(axis=0) - 0.3) / means.std(axis=0)) ** 2).mean()) < 1.4


def test_a_saved_fit_keeps_its_markets(stores, tmp_path):
    fit = stores[0]
    fit.save(tmp_path / "fit.endcap")
    loaded = ec.load(tmp_path / "fit.endcap")
    pd.testing.assert_frame_equal(loaded.params, fit.params)
    pd.testing.assert_frame_equal(loaded.product_elasticities(), fit.product_elasticities())


def test_parts_and_backends_leave_the_answer_alone(quick, monkeypatch):
    sales, _ = simulate(Faults(), 2, markets=6, categories=2, brands=3)
    sales = sales[sales["market"].str[-1].astype(int) // 2 != sales["product"].str[-1].astype(int)]
    short = {"draws": 12, "warmup": 2}
    native, twin = (
        quick(sales, short | {"backend": name}).draws() for name in ("native", "python")
    )
    pd.testing.assert_frame_equal(native, twin, atol=1e-3)

    whole = quick(sales, {"draws": 500}).product_elasticities().query("driver == 'promo_price'")
    monkeypatch.setattr(markets, "_MOST_BRANDS", 2)
    parts = quick(sales, {"draws": 500}).product_elasticities().loc[whole.index]
    assert ((parts["estimate"] - whole["estimate"]).abs() < whole["std_error"]).all()


def test_the_level_of_brands_is_the_normal_model_in_closed_form():
    random, count = np.random.default_rng(0), 5
    estimates, roots = random.normal(size=(count, 2)), random.normal(size=(count, 2, 2))
    errors, shared = 0.3 * roots @ roots.mT + 0.1 * np.eye(2), np.full((count, 2, 2), 0.2)
    widened = np.linalg.inv(np.linalg.inv(errors) + np.eye(2) / WIDE**2)
    centres = widened @ np.linalg.solve(errors, estimates[..., None])
    draws = centres + np.linalg.cholesky(widened) @ random.normal(size=(40_000, count, 2, 1))
    seen = BrandLikelihood.of(draws[..., 0], np.ones((count, 2))).blurred(shared)

    priors = ec.ECMPriors(spread_scale=1e6, spread_freedom=1e6)  # Each spread is 1.
    groups = [seen.as_systems(np.ones((count, 1)))]
    drawn = Run(EcmSchedule(10, 8000), 1, 0, Execution()).sample(
        EcmPosterior(groups, np.full((2, 1), 1e-6), priors._spread_prior()),
        scattered(np.zeros((2, 1, 1)), [seen.state()], priors, 1, 0),
    )
    weights = np.linalg.inv(errors + shared + np.eye(2))
    covariance, found = np.linalg.inv(weights.sum(axis=0)), drawn.coefficients.reshape(-1, 2)
    mean = covariance @ np.vecdot(weights, estimates[:, None]).sum(axis=0)
    np.testing.assert_allclose(found.mean(axis=0), mean, atol=0.03)
    np.testing.assert_allclose(np.cov(found.T), covariance, atol=0.02)
