import numpy as np
import pandas as pd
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
def shelves():
    """Make store rows that have prices and promotions, but no sales yet."""

    def make(markets=2, periods=60, products=3, seed=0):
        axes = {
            "market": [f"m{i}" for i in range(markets)],
            "period": range(1, periods + 1),
            "product": [f"P{i}" for i in range(products)],
        }
        rows = pd.MultiIndex.from_product(axes.values(), names=list(axes)).to_frame(index=False)
        random = np.random.default_rng(seed)
        return rows.assign(
            display=1.0 * (random.random(len(rows)) < 0.3),
            feature=0.0,
            price=2 * np.exp(random.normal(0, 0.1, len(rows))),
            shock=random.normal(0, 0.05, len(rows)),
            traffic=10_000,
        )

    return make


@pytest.fixture(scope="session")
def sell():
    """Add a plain logit's sales: price counts -1, a display 0.5 and a feature 0.4."""

    def add(rows):
        support = 0.5 * rows["display"] + 0.4 * rows["feature"].fillna(0)
        odds = np.exp(-2 - rows["price"] + support + rows["shock"])
        total = 1 + odds.groupby([rows["market"], rows["period"]]).transform("sum")
        return rows.drop(columns="shock").assign(units=10_000 * odds / total)

    return add


@pytest.fixture(scope="session")
def plain(chains):
    return ec.PromotionLogit(chains.sales, random=()).fit()
