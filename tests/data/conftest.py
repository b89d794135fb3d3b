import pandas as pd
import pytest


@pytest.fixture
def table():
    """Two weeks of two products in one store."""
    return pd.DataFrame(
        {
            "store": 7,
            "upc": ["012", "012", "340", "340"],
            "week": [1, 2, 1, 2],
            "units": [10, 20, 30, 40],
            "price": [2.0, 1.5, 3.0, 2.5],
        }
    )
