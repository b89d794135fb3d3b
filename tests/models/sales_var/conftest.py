import pytest

import endcap as ec

HELD_OUT = 8


@pytest.fixture(scope="session")
def stores():
    return ec.datasets.simulate_stores(markets=12, periods=112, seed=3)


@pytest.fixture
def frame(stores):
    return stores.sales.frame.copy()


@pytest.fixture(scope="session")
def split(stores):
    """The history, and the last weeks."""
    frame = stores.sales.frame
    later = frame["period"].rank(method="dense", ascending=False) <= HELD_OUT
    return frame[~later], frame[later]


@pytest.fixture(scope="session")
def fit(split):
    return ec.SalesVAR(split[0]).fit(draws=300, seed=1)


@pytest.fixture
def plan(split):
    return split[1].drop(columns=["units", "revenue"])
