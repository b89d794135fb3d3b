import json
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from endcap.data import Calendar
from endcap.errors import DataError


def dates(frequency, positions, start="2023-01-01"):
    return pd.Series(pd.date_range(start, periods=max(positions) + 1, freq=frequency)[positions])


@pytest.mark.parametrize(
    ("frequency", "per_year"),
    [
        *[("D", 365.25), ("W-SAT", 365.25 / 7), ("10D", 36.525), ("28D", 365.25 / 28)],
        *[("MS", 12), ("ME", 12), ("QS", 4), ("QE", 4), ("YS", 1), ("YE", 1)],
    ],
)
def test_every_frequency_with_gaps(frequency, per_year):
    periods = dates(frequency, [0, 1, 2, 5, 6, 13])
    calendar = Calendar.infer(periods)
    assert calendar.index(periods).tolist() == [0, 1, 2, 5, 6, 13]
    assert calendar.per_year == pytest.approx(per_year)
    assert calendar.periods([14])[0] == dates(frequency, [14])[0]
    assert calendar.index(calendar.periods([-3, 40])).tolist() == [-3, 40]
    assert Calendar.from_dict(json.loads(json.dumps(calendar.to_dict()))) == calendar


@given(
    st.integers(-500, 5000),
    st.integers(1, 9),
    st.lists(st.integers(0, 300), max_size=20),
    st.randoms(),
)
def test_whole_numbers_in_any_order(first, step, later, random):
    positions = [0, 1, *later]
    random.shuffle(positions)
    periods = pd.Series(first + step * np.array(positions))
    calendar = Calendar.infer(periods)
    assert calendar == Calendar(first, step, "number")
    assert calendar.index(periods).tolist() == positions
    assert calendar.periods(positions).tolist() == periods.tolist()


@pytest.mark.parametrize(
    "form",
    [
        lambda weeks: weeks.dt.date,
        lambda weeks: weeks.dt.to_period("W"),
        lambda weeks: weeks.dt.strftime("%Y-%m-%d"),
        lambda weeks: weeks.dt.strftime("%Y-%m-%dT00:00:00Z"),
        lambda weeks: weeks.dt.strftime("%G-W%V"),
        lambda weeks: weeks.dt.strftime("%Y%m%d").astype(int),
        lambda weeks: weeks.dt.strftime("%Y%m%d").astype(float),
        lambda weeks: weeks.dt.tz_localize("Asia/Tokyo"),
        lambda weeks: weeks.astype("category"),
    ],
)
def test_forms_of_a_date(form):
    periods = form(dates("W-MON", [0, 1, 3], start="2023-12-25"))
    calendar = Calendar.infer(periods)
    assert calendar == Calendar(date(2023, 12, 25), 7, "day")
    assert calendar.index(periods).tolist() == [0, 1, 3]


def test_single_periods():
    assert Calendar.infer(pd.Series([4.0, 4.0])) == Calendar(4, 1, "number")
    assert Calendar.infer(pd.Series(["2024-03-02"])) == Calendar(date(2024, 3, 2), 7, "day")


def test_weekdays_are_daily_and_the_fifteenth_is_monthly():
    assert Calendar.infer(dates("B", list(range(30)))).step == 1
    calendar = Calendar.infer(pd.Series(["2024-01-15", "2024-02-15", "2024-04-15"]))
    assert calendar == Calendar(date(2024, 1, 15), 1, "month")


@pytest.mark.parametrize("frequency", ["W-SAT", "10D", "28D", "MS", "QE"])
@pytest.mark.parametrize("stray", ["2022-12-29", "2023-02-08"])
def test_a_stray_date_is_named(frequency, stray):
    periods = pd.concat([dates(frequency, list(range(12))), pd.Series([pd.Timestamp(stray)])])
    with pytest.raises(DataError, match=f"except for {stray}\\."):
        Calendar.infer(periods)


def test_two_different_week_ends_are_not_a_daily_calendar():
    periods = pd.concat([dates("W-SAT", [0, 1, 2, 3]), dates("W-WED", [0, 1, 2])])
    with pytest.raises(DataError, match="7 days apart, except for 2023-01-04"):
        Calendar.infer(periods)


@pytest.mark.parametrize(
    ("periods", "message"),
    [
        ([202351, 202352, 202401], "2023-W51"),
        ([202311, 202312, 202401], "a year and a week or month"),
        ([20240106, 20240113, 20240132], "'20240132'"),
        (["2024-01-06", "9999-12-31"], "'9999-12-31'"),
        ([1, 2.5], "'2.5'"),
        ([1, None], "empty in rows 1"),
        ([], "no periods"),
    ],
)
def test_what_is_not_a_calendar(periods, message):
    with pytest.raises(DataError, match=message):
        Calendar.infer(pd.Series(periods))


def test_index_refuses_other_periods():
    weeks = Calendar(date(2024, 1, 6), 7, "day")
    with pytest.raises(DataError, match=r"'week' has periods off the calendar .*: 2024-01-14"):
        weeks.index(pd.Series(["2024-01-13", "2024-01-14"], name="week"))
    with pytest.raises(DataError, match="must hold dates"):
        weeks.index(pd.Series([3]))
    with pytest.raises(DataError, match="must hold whole numbers"):
        Calendar(1, 1, "number").index(pd.Series(["2024-01-06"]))
    assert weeks.index(pd.Series([], dtype=object)).tolist() == []
