"""The names that docstring examples take as given."""

import numpy as np
import pandas as pd
import pytest

import endcap


@pytest.fixture(autouse=True)
def _example_names(doctest_namespace):
    doctest_namespace.update(ec=endcap, np=np, pd=pd)
