import pytest

import endcap as ec


@pytest.fixture(scope="session")
def chains():
    """Three chains of a plain logit."""
    return ec.datasets.simulate_chains(markets=3, random=False, noise=0.1, seed=4)


@pytest.fixture
def frame(chains):
    return chains.sales.frame.drop(columns="revenue")


@pytest.fixture(scope="session")
def plain(chains):
    return ec.PromotionLogit(chains.sales, random=()).fit()
