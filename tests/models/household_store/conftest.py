import pytest

import endcap as ec

SMALL = {"products": 6, "periods": 30, "households": 300, "trips": 6000, "purchase_rate": 0.2}


@pytest.fixture(scope="session")
def data():
    """Two markets of a small category."""
    return ec.datasets.simulate_households(**SMALL, markets=2, seed=1)


@pytest.fixture(scope="session")
def packs():
    """The same with quantities, and with tastes for price alone."""
    return ec.datasets.simulate_households(**SMALL, quantities=True, brand_spread=0, seed=2)


@pytest.fixture(scope="session")
def build(data):
    def build(sales=data.sales, trips=data.trips, **options):
        return ec.HouseholdStoreLogit(sales, trips, **data.options | {"draws": 128} | options)

    return build


@pytest.fixture(scope="session")
def fit(build):
    return build(instruments=["cost", "freight"]).fit()


@pytest.fixture(scope="session")
def packs_fit(packs):
    return ec.HouseholdStoreLogit(packs.sales, packs.trips, **packs.options, draws=64).fit()
