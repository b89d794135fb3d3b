from pathlib import Path

import pytest
from hypothesis import settings

import endcap as ec

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and outside results that lies beside the checkout."""
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the real data sets are not beside this checkout, in ../shared")
    return folder


@pytest.fixture(scope="session")
def frat(shared):
    """dunnhumby's "Breakfast at the Frat" store sales."""
    folder = shared / "data" / "frat"
    lookups = {"products": folder / "products.csv", "markets": folder / "stores.csv"}
    return ec.read_sales(folder / "transactions.csv.gz", **lookups)
