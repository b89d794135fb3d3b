import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import endcap as ec
from endcap.core import shelf
from endcap.core.completion import CompletedPlan
from endcap.core.history import History
from tests.support.shelves import plain_sales

NAMES = ["units", "price", "regular_price", "display"]


def history_of(frame, **options):
    sales = ec.read_sales(frame)
    return History.of(sales.frame, sales.calendar, NAMES, **options)


def week(number):
    return pd.Timestamp("2022-01-01") + pd.Timedelta(weeks=number)


@pytest.mark.parametrize("by_category", [False, True])
def test_the_rows_come_back_from_the_grid(by_category):
    rows = plain_sales("ABC", 3, 20).sample(frac=0.7, random_state=0)
    rows["category"] = np.where(rows["product"] == "B", "tea", "jam")
    columns = ["market", "product", "period", *NAMES, "category"]
    found = history_of(rows, by_category=by_category).frame()
    pd.testing.assert_frame_equal(found, ec.read_sales(rows).frame[columns], check_dtype=False)


@given(st.lists(st.booleans(), min_size=1, max_size=40).filter(any))
def test_a_product_leaves_the_shelf_after_a_quarter_without_a_row(recorded):
    beside_a_rival = np.array([recorded, [True] * len(recorded)]).T[None]
    found = shelf.stocked(beside_a_rival, per_year=20)[0, :, 0]
    text = "".join("x" if there else " " for there in recorded)
    gaps = [len(gap) for gap in text.split("x") for _ in range(len(gap) + 1)]
    expected = [there or gap < 5 for there, gap in zip([*recorded, False], gaps, strict=True)]
    assert found.tolist() == expected


def test_without_a_regular_price_the_plainest_recent_one_stands():
    rows = plain_sales("A", 1, 30).drop(columns="regular_price").assign(price=2.0, display=1.0)
    rows.loc[[2, 20, 22, 24, 26, 27], ["price", "display"]] = [[p, 0] for p in (9, 3, 3, 4, 4, 4)]
    history = history_of(rows)
    assert (history.standing("price")[0, -1, 0], history.standing("display")[0, -1, 0]) == (4, 0)


def test_a_plan_is_completed_from_the_past_and_from_the_shelf():
    rows = plain_sales("ABC", 2, 40, regular=lambda r: 1 + 0.1 * (r["week"] > 9))
    history = history_of(rows.query("product != 'C' or t < 20"))
    plan = pd.DataFrame(
        {"market": "s1", "product": "A", "period": [week(45), week(5)], "price": 2.0}
    )
    found = CompletedPlan.of(history, plan, NAMES)
    past, future = (found.cells[0][row] for row in (1, 0))
    then = rows.query("market == 's1' and t == 5")
    assert found.columns["price"][past, 0].tolist() == [2, *then["price"][1:]]
    assert found.columns["display"][past, 0].tolist() == [0, *then["display"][1:]]
    np.testing.assert_allclose(found.columns["price"][future, 0], [2, 3.3, 3.3])
    assert found.stocked[[past, future], 0].tolist() == [[True] * 3, [True, True, False]]


def test_a_planned_regular_price_holds_through_later_periods():
    history = history_of(plain_sales("AB", 1, 10))
    plan = pd.DataFrame({"product": [*"AB"], "period": [week(11), week(13)], "price": [3.5, 2.0]})
    found = CompletedPlan.of(history, plan.assign(regular_price=[4, np.nan]), NAMES, run_in=1)
    assert found.periods.tolist() == [[9, 10, 11, 12, 13]]
    assert found.columns["regular_price"][0].T.tolist() == [[3, 3, 4, 4, 4], [3] * 5]
    assert found.columns["price"][0, 1:].T.tolist() == [[3, 3.5, 4, 4], [3, 3, 3, 2]]
    assert np.isnan(found.columns["units"][0]).all(axis=1).tolist() == [False, *[True] * 4]


def test_newer_rows_give_the_history_of_all_of_them():
    rows = plain_sales("AB", 2, 20)
    longer = history_of(rows[rows["t"] < 15]).extended(ec.read_sales(rows[rows["t"] > 12]).frame)
    pd.testing.assert_frame_equal(longer.frame(), history_of(rows).frame())
