import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from endcap.data import plans, read_plan
from endcap.errors import DataError

PLAN = {"price": [2, 3], "product": ["a", "b"], "period": [5, 5]}
DAYS = pd.to_datetime(["2024-01-06 10:00", "2024-01-06 11:00"])
# For each column, values that the quick path takes, and values that it must leave alone.
COLUMNS = {
    "product": [
        ["a", "a"],
        ["NA", "01"],
        [" a", "b"],
        ["1.0", "b"],
        [1, 2],
        ["a", None],
        ["1.1E+11", ""],
    ],
    "period": [[1, 2], [1.0, 2.0], [20240106] * 2, [45297, 45304], DAYS, DAYS.tz_localize("Japan")],
    "price": [[2.5, 1.0], np.float32([1.1, 2]), [0, 1], [np.nan, 1], [np.inf, 1], ["$1", "2"]],
    "market": [["x", "y"], pd.Categorical(["x", "y"])],
    "promotion": [["none", "display"], ["No Promo", "both"]],
    "acv": [[0.5, np.nan], [1, 0], [50, 1]],
    "display": [[True, False], [0.5, np.nan], [1 + 1e-9, 0], [2, 0], pd.array([1, None])],
    "regular_price": [[3, 4], [0, 1]],
    "cost": [[-1, np.nan]],
    "units": [["?", None]],
    "brand": [["A", None], ["A", "B"]],
    "size": [["1 OZ", "2 OZ"]],
    "available": [[1, 0], [True, True], [0.5, 1], ["yes", "no"]],
    "initiative": [[0, 2], [np.nan, 0.5]],
    "Initiative": [[0, 1]],
    "rain": [[1, 2], [{}, None]],
    " rain": [[1, 2]],
    "prmult": [[2, 1]],
    "feat": [[0, 1]],
    "Feat w/o Disp Units": [[0, 1]],
}
CHANGES = [(name, values) for name, choices in COLUMNS.items() for values in choices]


def check_paths_agree(changes):
    frame = pd.DataFrame(PLAN | dict(changes), index=[7, 7])
    if (quick := plans._already_clean(frame)) is not None:
        assert_frame_equal(quick, read_plan(frame, columns={}), check_exact=True)


@pytest.mark.parametrize("change", CHANGES, ids=[name for name, _ in CHANGES])
def test_the_quick_path_gives_what_the_full_rules_do(change):
    check_paths_agree([change])


@settings(max_examples=150)
@given(st.lists(st.sampled_from(CHANGES), min_size=2, max_size=3))
def test_and_so_it_does_for_several_changes(changes):
    check_paths_agree(changes)


def test_a_clean_plan_takes_the_quick_path_and_shares_nothing(monkeypatch):
    monkeypatch.delattr(plans, "_read")
    frame = pd.DataFrame(PLAN).assign(period=DAYS, price=2.5, available=1, initiative=0, rain=0.5)
    before, plan = frame.copy(), read_plan(frame)
    plan.loc[0, ["product", "price", "rain"]] = ["z", 9, 9]
    assert_frame_equal(frame, before)


def test_available_and_initiative_are_numbers(tmp_path):
    path = tmp_path / "plan.csv"
    path.write_text("week,upc,price,Available,Initiative\n1,a,2,yes,0.5\n1,b,2,N,\n")
    assert read_plan(path)[["available", "initiative"]].fillna(-1).T.to_numpy().tolist() == [
        [1, 0],
        [0.5, -1],
    ]
    with pytest.raises(DataError, match="'available' is not 0 or 1 in row 1"):
        read_plan(pd.DataFrame(PLAN).assign(available=[1, 2]))
