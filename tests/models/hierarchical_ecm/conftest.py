import warnings

import pytest

import endcap as ec

HELD_OUT = 10


@pytest.fixture(scope="session")
def simulation():
    return ec.datasets.simulate_categories(categories=8, brands=3, periods=170, seed=3)


@pytest.fixture(scope="session")
def split(simulation):
    """The history, in which one category has only two brands, and the last weeks."""
    frame = simulation.sales.frame.query("product != '8C'").assign(cost=1.0)
    later = frame["period"].rank(method="dense", ascending=False) <= HELD_OUT
    return frame[~later], frame[later]


@pytest.fixture(scope="session")
def fit(split):
    return ec.HierarchicalECM(split[0], moderators=["brand_size"]).fit(
        seed=1, chains=2, draws=2000, thin=1
    )


@pytest.fixture
def plan(split):
    return split[1].drop(columns=["units", "revenue"])


@pytest.fixture(scope="session")
def _small():
    return ec.datasets.simulate_categories(categories=4, brands=3, periods=70, seed=5).sales.frame


@pytest.fixture
def frame(_small):
    return _small.copy()


@pytest.fixture(scope="session")
def quick():
    """Fit with chains too short to converge."""

    def fitted(sales, run=(), **options):
        model = ec.HierarchicalECM(sales, **{"moderators": ()} | options)
        with warnings.catch_warnings(action="ignore", category=ec.ConvergenceWarning):
            return model.fit(**{"draws": 150, "warmup": 50, "chains": 2, "thin": 1} | dict(run))

    return fitted
