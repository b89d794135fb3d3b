"""What the tests and the docstring examples take as given."""

import os

import numpy as np
import pandas as pd
import pytest

import endcap

os.environ["MPLBACKEND"] = "agg"
pytest.register_assert_rewrite("tests.models.interface")


@pytest.fixture(autouse=True)
def _example_names(doctest_namespace):
    doctest_namespace.update(ec=endcap, np=np, pd=pd)
