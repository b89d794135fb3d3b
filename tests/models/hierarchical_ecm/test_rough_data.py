"""Known effects, from a generator that is no error-correction model, with real faults."""

import numpy as np
import pandas as pd
import pytest

from bench.studies._robustness import Faults
from bench.studies.rough_ecm import simulate
from endcap.data import read_plan

CLEAN = Faults()
RUN = {"draws": 200, "chains": 1}


def chain(faults=CLEAN, categories=2, **size):
    return simulate(faults, 1, markets=1, categories=categories, **size)


def scores(fit, truth, horizon="cumulative"):
    """Return the mean error of the own elasticities, and the share that their intervals cover."""
    own = truth.merge(fit.elasticities().query("product == with_respect_to"))
    own = own[own["horizon"] == horizon]
    covered = own["truth"].between(own["lower"], own["upper"])
    return (own["estimate"] - own["truth"]).mean(), covered.mean()


def test_gaps_leave_the_dip_in_the_cumulative_effect(quick):
    sales, truth = chain(Faults(gaps=0.05), 40)
    error, covered = scores(quick(sales, RUN), truth)
    assert abs(error) < 0.08
    assert covered > 0.88


def test_a_promotion_in_the_first_period_leaves_it_too(quick):
    sales, truth = chain(categories=100, brands=1)
    promoted = (sales["price"] < 0.8 * sales["regular_price"]).groupby(sales["product"]).cumsum()
    sales = sales[promoted > 0].groupby("product").head(24)
    assert abs(scores(quick(sales, RUN, second_lag=False), truth)[0]) < 0.15


def test_two_years_tell_the_spread_and_the_memory(quick):
    sales, truth = chain(categories=50)
    fit = quick(sales, RUN)
    error, covered = scores(fit, truth)
    assert abs(error) < 0.06
    assert covered > 0.88
    spread = truth.query("horizon == 'cumulative'")["truth"].std()
    assert fit.params.loc["sd.promo_price.cumulative", "estimate"] == pytest.approx(
        spread, rel=0.15
    )
    assert fit.params.loc["corr.promo_price", "estimate"] > 0.6
    # Shocks do not last. Without the correction, the 13 seasons would make this -0.06.
    assert abs(1 + np.linalg.diagonal(fit._mean.adjustment).mean()) < 0.025
    assert "second lag" not in " ".join(fit.notes)
    assert fit.diagnostics.loc["residual_autocorrelation", "status"] == "ok"


def test_a_short_dip_beside_lasting_shocks_gets_a_second_lag(quick):
    sales, truth = chain(Faults(persistence=0.7), 30)
    fit = quick(sales, RUN)
    assert "second lag" in " ".join(fit.notes)
    error, covered = scores(fit, truth)
    assert abs(error) < 0.2
    assert covered > 0.88
    assert scores(quick(sales, RUN, second_lag=False), truth)[0] > 0.5

    own = fit.responses(3).query("product == with_respect_to and driver == 'promo_price'")
    np.testing.assert_allclose(own.groupby("step")["estimate"].mean(), [2.5, -0.8, 0, 0], atol=0.15)


def test_forecasts_follow_the_responses_with_a_second_lag(quick):
    sales, _ = chain(Faults(persistence=0.7))
    fit = quick(sales, RUN, second_lag=True)
    assert set(fit.support_effects()["driver"]) == {"display"}
    assert fit._behaviour().drivers == ("price", "regular_price", "display")
    last = sales.query("product == 'c0p0'").tail(1).drop(columns="units")
    weeks = [last.assign(period=last["period"] + pd.Timedelta(weeks=n)) for n in range(1, 5)]
    plan = read_plan(pd.concat(weeks, ignore_index=True))
    cut = plan.assign(price=plan["price"] * np.exp([-0.1, 0, 0, 0]))
    moves = np.log(fit._expected(cut, 200) / fit._expected(plan, 200))[1:].mean(axis=0) / 0.1
    paths = fit.responses(3).query("product == with_respect_to == 'c0p0'")
    np.testing.assert_allclose(moves, paths.query("driver == 'promo_price'")["estimate"], atol=1e-4)


def test_autocorrelated_residuals_are_named(quick):
    sales, _ = chain(categories=4)
    echoes = np.random.default_rng(0).normal(0, 0.4, len(sales) + 6)
    sales["units"] *= np.exp(echoes[6:] + 0.8 * echoes[:-6])  # two weeks of three products apart
    check = quick(sales, RUN).diagnostics.loc["residual_autocorrelation"]
    assert check["status"] == "note"
    assert check["value"] > 0.7


def test_the_best_sellers_are_chosen_among_the_usable(quick):
    sales, _ = chain(categories=1, brands=6)
    sales.loc[sales["product"] < "c0p2", "units"] *= 1000
    sales.loc[sales["product"] == "c0p1", "units"] = 10**6
    rare = (sales["product"] == "c0p0") & (sales["period"].dt.day > 7)
    fit = quick(sales[~rare], max_brands=3)
    products = set(fit.elasticities()["product"])
    assert len(products) == 3
    assert products.isdisjoint({"c0p0", "c0p1"})


def test_sales_without_noise_give_their_elasticity(quick):
    sales, _ = chain()
    own = quick(sales.assign(units=100 * sales["price"] ** -2)).product_elasticities()
    np.testing.assert_allclose(own["estimate"], -2, atol=0.01)


def test_a_product_in_two_categories_is_put_in_its_first(quick):
    sales, _ = chain()
    sales.loc[sales.query("product == 'c0p0'").index[50:], "category"] = "c1"
    fit = quick(sales)
    assert "c0p0 is in several categories" in " ".join(fit.notes)
    assert set(fit.elasticities().query("product == 'c0p0'")["category"]) == {"c0"}


def test_a_rivals_delisting_makes_the_sample_stale(quick):
    sales, _ = chain()
    fit = quick(sales[(sales["product"] != "c0p2") | (sales["period"] < "2023-04")])
    own = fit.product_elasticities()
    assert set(own["product"][own["reason"].str.contains("stale")]) == {"c0p0", "c0p1"}


def test_periods_off_the_shelf_are_left_out_in_the_fit_and_in_updates(quick):
    sales, _ = chain()
    sales["available"] = (np.arange(len(sales)) % 50 > 0).astype(int)
    spoilt = sales.assign(units=sales["units"].where(sales["available"] == 1, 1))
    early = sales["period"] < "2023-07"
    found, expected = (
        quick(rows[rows["period"] < "2023-07"]) for rows in (spoilt, sales.query("available == 1"))
    )
    pd.testing.assert_frame_equal(found.params, expected.params)
    assert found.update(spoilt[~early])._sales()["units"].min() > 1


def test_a_display_that_lowers_sales_is_flagged(quick):
    sales, _ = chain()
    sales["units"] *= np.exp(-0.8 * sales["display"] * (sales["product"] == "c1p1"))
    check = next(c for c in quick(sales)._record.checks if c.name == "support_lowers_sales")
    assert check.suspects == (("c1p1", "display"),)


def test_a_display_seen_only_in_a_gap_does_not_stop_the_fit(quick):
    sales, _ = chain()
    sales.loc[sales["product"] == "c0p0", "display"] = 0
    sales.loc[30, "display"] = 1
    assert "c0p0" not in set(quick(sales.drop(31)).support_effects()["product"])


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_units_change_no_t_statistic(quick, unit):
    sales, _ = simulate(Faults(), 1, markets=2, categories=2)
    sales["heat"] = np.random.default_rng(0).normal(20, 5, len(sales))
    sales["size"] = sales["product"].str[-1].astype(float) + 1
    found = []
    for scale in (1, unit):
        scaled = sales.assign(**{name: scale * sales[name] for name in ("heat", "size")})
        fit = quick(scaled, {"draws": 20, "warmup": 5}, covariates=["heat"], moderators=["size"])
        table = pd.concat([fit.support_effects(), fit.moderator_effects(), fit.elasticities()])
        found.append(table["estimate"] / table["std_error"])
    np.testing.assert_allclose(*found, atol=0.01)
