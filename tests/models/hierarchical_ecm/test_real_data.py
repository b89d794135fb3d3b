from dataclasses import replace

import numpy as np
import pytest

import endcap as ec
from tests.models.interface import assert_sales_rise


def test_journey_agrees_with_a_numpy_trial(shared, quick):
    frame = ec.read_sales(shared / "data" / "journey_categories.csv").frame
    priors = ec.ECMPriors(spread="inverse_wishart", dynamics="flat")
    as_in_trial = {"seasonality": None, "priors": priors}
    fit = quick(frame.drop(columns=["feature", "display"]), {"draws": 500}, **as_in_trial)
    means = fit.params.filter(regex=r"^promo_price.*const", axis=0)
    np.testing.assert_allclose(means["estimate"], [-3.1, -2.8], atol=0.14)
    np.testing.assert_allclose(means["std_error"], 0.14, atol=0.02)


def test_every_chain_moves_in_one_year_of_many_drivers(shared, quick):
    fit = quick(shared / "data" / "journey_categories.csv", {"chains": 4, "draws": 50})
    assert fit.diagnostics.loc["acceptance", "value"] > 0.1


def test_frat_has_a_system_for_each_category_and_store(frat, quick):
    stores = frat.select(market=frat.markets[:4]).aggregate_brands()
    frame = stores.frame
    later = frame["period"].rank(method="dense", ascending=False) <= 13
    fit = quick(replace(stores, frame=frame[~later]), moderators="auto")
    assert fit.diagnostics.loc["acceptance", "status"] == "ok"
    own = fit.elasticities().query("product == with_respect_to and driver == 'promo_price'")
    assert own.groupby(["market", "category"]).ngroups == 16
    assert -3 < own["estimate"].mean() < -1.5
    assert_sales_rise(fit)
    test = frame[later].merge(own[["market", "product"]].drop_duplicates())
    with pytest.warns(UserWarning, match="moves display"):
        error = fit.predict(test, None)["units"] - test["units"]
    assert error.abs().sum() < 0.35 * test["units"].sum()
