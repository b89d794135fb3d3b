import pytest

import endcap as ec


@pytest.fixture(scope="module")
def simulated():
    return ec.datasets.simulate_regions(markets=4, neighbours=0.2, diversion=0.3, seed=2)


@pytest.fixture(scope="module")
def fit(simulated):
    return ec.TierModel(simulated.sales, scope="up_tier", regimes=["2023-07-01"]).fit(draws=100)


@pytest.fixture(scope="module")
def plan(simulated):
    """The last month again, a year later."""
    frame = simulated.sales.frame
    last = frame[frame["period"] == frame["period"].max()]
    plan = last[["market", "product", "price", "distribution", "initiative"]]
    return plan.assign(period="2026-12-01").reset_index(drop=True)
