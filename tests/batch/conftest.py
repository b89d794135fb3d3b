import pandas as pd
import pytest

import endcap as ec


@pytest.fixture(scope="session")
def categories():
    """Eight simulated categories of two products in two stores."""
    frames = (
        ec.datasets.simulate_stores(markets=2, products=2, seed=n).sales.frame for n in range(8)
    )
    return pd.concat(
        frame.assign(category=f"0{n}", product=frame["product"] + str(n))
        for n, frame in enumerate(frames)
    ).reset_index(drop=True)


@pytest.fixture(scope="session")
def dataset(categories, tmp_path_factory):
    path = tmp_path_factory.mktemp("sales")
    categories.to_parquet(path, partition_cols=["category"])
    return path


@pytest.fixture(scope="session")
def settings():
    return {"options": {"lags": 1}, "fit_options": {"draws": 20}}


@pytest.fixture(scope="session")
def serial(categories, settings, tmp_path_factory):
    return ec.fit_many(
        categories, ec.SalesVAR, out=tmp_path_factory.mktemp("serial"), workers=1, **settings
    )
