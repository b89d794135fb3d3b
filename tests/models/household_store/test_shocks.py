import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import endcap as ec
from bench.studies.rough_household_store import OWN_DESIGNS, simulate, trial
from endcap.models.household_store.persistence import Persistence
from endcap.models.household_store.shocks import Lasting, Layout, Shocks


def lasting(random, root, *shape):
    drawn = random.normal(size=(shape[0] + 100, *shape[1:]))
    return lfilter([np.sqrt(1 - root**2)], [1, -root], drawn, axis=0)[100:]


def layout_of(periods, products):
    period, product = np.indices((periods, products)).reshape(2, -1)
    return Layout.of(pd.DataFrame({"market": 1, "product": product}), period)


def plain_fit(sales, trips, **options):
    options = {"attributes": ["brand"], "drivers": ["price", "display"], "random": ()} | options
    return ec.HouseholdStoreLogit(sales, trips, **options).fit(threads=1)


def test_surprises_add_up_to_the_sum_and_have_its_variance_across_gaps():
    random, times = np.random.default_rng(0), np.array([0, 1, 2, 5, 6, 8, 9])
    shocks, weights = random.normal(size=(7, 1)), random.normal(size=(7, 1, 2))
    shocks[4], weights[4] = np.nan, 0
    parts, variances = Persistence(0.8, 0.6).scores(shocks, times, weights)
    t, e, w = (np.delete(values, 4, axis=0) for values in (times, shocks[:, 0], weights[:, 0]))
    correlation = 0.6 * 0.8 ** np.abs(t[:, None] - t) + 0.4 * np.eye(6)
    scale = e @ np.linalg.solve(correlation, e) / 6
    np.testing.assert_allclose(parts.sum(axis=0), e @ w)
    np.testing.assert_allclose(variances.sum(axis=0), scale * np.diag(w.T @ correlation @ w))


@pytest.mark.parametrize(("root", "share"), [(0, 0), (0.7, 1), (0.9, 0.5)])
def test_persistence_is_found_in_short_series_that_lost_their_means(root, share):
    random = np.random.default_rng(1)
    shocks = share**0.5 * lasting(random, root, 40, 150)
    shocks += (1 - share) ** 0.5 * random.normal(size=shocks.shape)
    found = Persistence.of(shocks - shocks.mean(axis=0), np.arange(40), np.ones((40, 1)))
    assert found == pytest.approx((root, share), abs=0.05)


def test_the_variance_of_a_slope_is_right_when_shocks_and_costs_last_and_are_shared():
    random, layout, periods, products = np.random.default_rng(2), layout_of(60, 4), 60, 4
    cost = lasting(random, 0.8, periods, products) + lasting(random, 0.8, periods, 1)
    x = layout.without(Lasting.LEVEL, cost.reshape(-1, 1))
    x /= np.linalg.norm(x)
    over_time = 0.8 ** np.abs(np.arange(periods)[:, None] - np.arange(periods))
    truth = (x.T @ np.kron(over_time, np.eye(products) + 1) @ x).item()
    found = []
    for _ in range(30):
        y = (lasting(random, 0.8, periods, products) + lasting(random, 0.8, periods, 1)).ravel()
        shocks = Shocks(layout, y - x @ (x.T @ y), x, Lasting.LEVEL, Lasting.LEVEL)
        found.append(shocks.covariance(x).item())
    assert np.mean(found) == pytest.approx(truth, rel=0.2)


def test_a_mean_of_few_products_has_students_interval():
    from scipy.stats import t

    levels, layout = np.array([0.3, -0.5, 0.9, -0.7]), layout_of(10, 4)
    ones = np.ones((40, 1))
    shocks = Shocks(layout, np.tile(levels, 10), ones / 40**0.5, Lasting.LEVEL, Lasting.LEVEL)
    reach = 1.959964 * np.sqrt(shocks.covariance(ones / 40).item())
    assert reach == pytest.approx(t.ppf(0.975, 3) * levels.std(ddof=1) / 2)


def test_with_lasting_quality_the_price_effect_is_that_of_fixed_effects():
    from linearmodels.iv import IV2SLS

    sales, trips, _ = simulate(OWN_DESIGNS["lasting SKU quality"], 0)
    fit = plain_fit(sales, trips)
    outside = sales["traffic"] - sales.groupby(["market", "period"])["units"].transform("sum")
    frame = sales.assign(
        y=np.log(sales["units"] / outside), series=sales["product"] + sales["market"].astype(str)
    )
    theirs = IV2SLS.from_formula("y ~ 0 + series + display + [price ~ cost]", frame).fit(
        cov_type="clustered", clusters=frame["period"], debiased=True
    )
    assert fit.params["estimate"]["price"] == pytest.approx(theirs.params["price"])
    assert fit.params["std_error"]["price"] == pytest.approx(theirs.std_errors["price"], rel=0.02)
    assert "within each product and market" in fit.diagnostics["detail"]["lasting_shocks"]
    assert (fit.params["std_error"].filter(like="brand") > 0.2).all()


def test_a_trend_in_demand_and_costs_is_kept_out_of_the_elasticities():
    sales, trips, _ = simulate(OWN_DESIGNS["clean"], 0)
    drift = (sales["period"] - 52) / 104
    drifting = sales.assign(
        cost=sales["cost"] + drift, price=sales["price"] + drift, traffic=10 * sales["traffic"]
    )
    fit, expected = (
        plain_fit(drifting, trips),
        plain_fit(sales.eval("traffic = 10 * traffic"), trips),
    )
    assert (fit._record.estimate.detrended, expected._record.estimate.detrended) == (True, False)
    estimate, error = fit.params.loc["price"]
    assert abs(estimate - expected.params["estimate"]["price"]) < error


def test_the_truth_is_covered_with_every_fault_at_once():
    fit, truth = trial(OWN_DESIGNS["all, with SKU quality"], 0)
    table = truth.merge(fit.elasticities().query("product == with_respect_to"))
    assert table["truth"].between(table["lower"], table["upper"]).all()
    assert fit.diagnostics["value"]["lasting_shocks"] == pytest.approx(0.7, abs=0.1)


@pytest.mark.filterwarnings("ignore:The first-stage F")
def test_an_unrelated_instrument_that_lasts_is_not_taken_for_a_strong_one():
    sales, trips, _ = simulate(OWN_DESIGNS["lasting, shared shocks"], 0)
    random, statistics = np.random.default_rng(0), []
    for _ in range(12):
        noise = lasting(random, 0.9, 104, 2, 8).transpose(1, 0, 2).ravel()
        model = ec.HouseholdStoreLogit(sales.assign(cost=noise + 9), trips[:300], random=())
        statistics.append(model._sample.second_stage.first_stage_checks()[0].value)
    assert np.mean(statistics) < 2  # It is one in theory, and four if weeks are independent.
