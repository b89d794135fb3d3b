import pandas as pd
import pytest

from endcap.data import read_sales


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


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, **options):
        path = tmp_path / "sales.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_sales(path, **options)

    return write_and_read
