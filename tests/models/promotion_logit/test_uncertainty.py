import numpy as np
import pandas as pd
import pytest
from scipy import signal

import endcap as ec

IV = {"random": (), "errors": "utility", "trend": 0}


def fitted(rows, **options):
    return ec.PromotionLogit(rows, **{"random": ()} | options).fit()


def shared(rows, random, persistence=0.0):
    """Draw a standard normal series for each product, the same in all markets."""
    series = random.normal(size=(rows["product"].nunique(), rows["period"].max()))
    series = signal.lfilter([np.sqrt(1 - persistence**2)], [1, -persistence], series)
    return series[pd.factorize(rows["product"])[0], rows["period"] - 1]


@pytest.mark.parametrize("errors", ["sales", "utility"])
def test_errors_allow_for_shocks_that_markets_share_and_that_last(shelves, sell, errors):
    scores = []
    for seed in range(12):
        rows, random = shelves(markets=8, seed=seed), np.random.default_rng(100 + seed)
        rows["price"] = 2 + 0.2 * shared(rows, random, 0.7)
        rows["display"] = 1.0 * (shared(rows, random) > 0.5)
        rows["shock"] += 0.1 * shared(rows, random, 0.7)
        found = fitted(sell(rows), errors=errors).params.head(3)
        scores.append((found["estimate"] - [0.5, -1, -1]) / found["std_error"])
    assert 0.7 < np.sqrt(np.mean(np.square(scores))) < 1.3


@pytest.mark.parametrize("errors", ["sales", "utility"])
@pytest.mark.parametrize("rho", ["estimate", "two_stage"])
@pytest.mark.parametrize("truth", [0, 0.5])
def test_copies_of_a_market_add_no_precision(errors, rho, truth):
    options = {"markets": 3, "random": False, "noise": 0.01, "errors": errors, "seed": 1}
    frame = ec.datasets.simulate_chains(rho=truth, **options).sales.frame
    copies = pd.concat([frame.assign(market=frame["market"] + copy) for copy in "abc"])
    one, three = (fitted(rows, rho=rho, errors=errors) for rows in (frame, copies))
    ratios = three.elasticities()["std_error"] / one.elasticities()["std_error"]
    assert ratios.between(0.85, 1.01).all()  # They would be 0.58 for independent markets.
    assert np.ptp(three.rho_interval) > 0.75 * np.ptp(one.rho_interval)


def test_a_promotion_that_ran_once_keeps_its_error_and_is_named(shelves, sell):
    rows = shelves(markets=4)
    fit = fitted(sell(rows.assign(display=1.0 * (rows.index == 30))), trend=0)
    assert fit.params.loc["promotion[display]", "std_error"] == pytest.approx(0.05, rel=0.4)
    assert "under display cannot be told" in fit.diagnostics.loc["few_periods", "detail"]


@pytest.mark.parametrize("options", [{}, IV | {"instruments": ["freight"]}], ids=["sales", "iv"])
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_units_change_no_t_statistic_or_scenario(shelves, sell, options, unit):
    rows = shelves()
    rows["heat"], noise = np.random.default_rng(1).normal(size=(2, len(rows)))
    rows["freight"] = rows["price"] + 0.1 * noise
    rows = sell(rows.assign(shock=rows["shock"] + 0.2 * rows["heat"]))
    scaled = rows.assign(**{name: unit * rows[name] for name in ("heat", "freight", "price")})
    fits = [fitted(frame, covariates=["heat"], **options) for frame in (rows, scaled)]
    t, scaled_t = (fit.params["estimate"] / fit.params["std_error"] for fit in fits)
    pd.testing.assert_series_equal(t, scaled_t, rtol=1e-6)
    assert unit * fits[1].params.loc["heat", "estimate"] == pytest.approx(0.2, abs=0.02)
    outcomes = [fit.simulate({"product": "P0", "price_change": -0.1}).products for fit in fits]
    pd.testing.assert_frame_equal(*(t.query("measure == 'units'") for t in outcomes), rtol=1e-5)


@pytest.fixture
def costs(shelves, sell):
    rows = sell(shelves())
    noise = np.random.default_rng(1).normal(size=(2, len(rows)))
    return rows.assign(
        freight=rows["price"] + 0.1 * noise[0], rain=noise[1], booked=(0.7 * rows["price"]).round(2)
    )


def test_a_useless_instrument_is_named(costs):
    with pytest.warns(UserWarning, match=r"instruments are weak \(rain\)"):
        alone = fitted(costs, instruments=["rain"], **IV)
    assert (alone.elasticities()["evidence"] == "suspect").all()
    beside = fitted(costs, instruments=["freight", "rain"], **IV)
    assert beside.diagnostics.loc["useless_instruments", "detail"].startswith(
        "Prices do not follow rain."
    )
    assert "suspect" not in set(beside.elasticities()["evidence"])


def test_an_instrument_that_is_the_price_is_named(costs):
    with pytest.warns(UserWarning, match="worked out from booked,"):
        fit = fitted(costs, instruments=["freight", "booked"], **IV)
    assert fit.elasticities()["reason"].str.contains("instrument copies price").all()


def test_copies_of_a_market_do_not_strengthen_an_instrument(costs):
    copies = pd.concat([costs.assign(market=costs["market"] + copy) for copy in "abc"])
    one, three = (fitted(rows, instruments=["freight"], **IV) for rows in (costs, copies))
    strength = one.diagnostics.loc["first_stage_f", "value"]
    assert three.diagnostics.loc["first_stage_f", "value"] == pytest.approx(strength)
