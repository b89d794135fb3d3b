"""Periods in two columns, fiscal years, stray dates and closed days."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import endcap as ec
from endcap.data import Calendar


def sales_at(**periods):
    return pd.DataFrame({**periods, "product": "A", "units": 5, "price": 2.0})


def days(sales):
    return sales.frame["period"].dt.strftime("%Y-%m-%d").tolist()


def noted(sales, words):
    return any(words in note for note in sales.notes)


def retail_ends(first, last, pattern=(4, 5, 4)):
    """The periods' last days, in years that end on the Saturday nearest to 31 January."""

    def year_end(year):
        days = pd.date_range(f"{year + 1}-01-28", periods=7)
        return days[days.day_of_week == 5][0]

    ends = []
    for year in range(first, last + 1):
        weeks = np.cumsum(np.tile(pattern, 52 // sum(pattern)))[:-1]
        ends += [*(year_end(year - 1) + pd.to_timedelta(7 * weeks, "D")), year_end(year)]
    return pd.DatetimeIndex(ends)


@pytest.mark.parametrize(
    ("periods", "expected"),
    [
        ({"Year": [2023, 2024], "Week": [52, 1]}, ["2023-12-25", "2024-01-01"]),
        ({"FY": ["FY23", "FY24"], "Wk": ["W52", "W01"]}, ["2023-12-25", "2024-01-01"]),
        ({"Año": 2024, "Semana": [1, 2]}, ["2024-01-01", "2024-01-08"]),
        ({"Year": [2023, 2024], "Month": [12, 1]}, ["2023-12-01", "2024-01-01"]),
        ({"Jahr": 2024, "Monat": ["Februar", "März"]}, ["2024-02-01", "2024-03-01"]),
        ({"Year": [2023, 2024], "Quarter": ["Q4", "Q1"]}, ["2023-10-01", "2024-01-01"]),
        ({"year": 2024, "month": [1, 2], "day": [31, 1]}, ["2024-01-31", "2024-02-01"]),
        ({"week": [202352, 202401]}, ["2023-12-25", "2024-01-01"]),
        ({"week": ["2023-52", "2024-01"]}, ["2023-12-25", "2024-01-01"]),
        ({"week": ["KW 52/2023", "KW 1/2024"]}, ["2023-12-25", "2024-01-01"]),
        ({"month": ["Dec-23", "Jan-24", "Feb-24"]}, ["2023-12-01", "2024-01-01", "2024-02-01"]),
        ({"month": [202312, 202401]}, ["2023-12-01", "2024-01-01"]),
        ({"date": ["WE 10 December 2016", "W/E 17 Dec 16"]}, ["2016-12-10", "2016-12-17"]),
        ({"date": ["w/c 05/12/2016", "w/c 19/12/2016"]}, ["2016-12-05", "2016-12-19"]),
        ({"date": ["Wed 7 Dec 2016", "14 de diciembre de 2016"]}, ["2016-12-07", "2016-12-14"]),
    ],
)
def test_ways_to_write_a_period(periods, expected):
    assert days(ec.read_sales(sales_at(**periods))) == expected


def test_week_numbers_that_do_not_start_again_stay_numbers():
    for year, week in [(2024, [1, 2]), ([2023, 2024], [52, 53])]:
        assert ec.read_sales(sales_at(year=year, week=week)).frame["period"].tolist() == week
    dated = sales_at(date=["2024-01-06", "2024-01-13"], year=2024, month=1)
    assert days(ec.read_sales(dated)) == ["2024-01-06", "2024-01-13"]
    with pytest.raises(ec.DataError, match="starts again"):
        ec.read_sales(sales_at(year=[2023, 2024], week=[52, 1]), layout="plain")


@pytest.mark.parametrize(
    ("periods", "words"),
    [
        ({"fiscal_year": [2023, 2024, 2024], "month": [6, 7, 1]}, "is fiscal"),
        ({"FY": [2023, 2024], "period": [4, 1]}, "starts again"),
        ({"year": [2023, 2024, 2024, 2024], "month": [12, 1, 2, 3], "week": 1}, "of each month"),
        ({"date": ["Jan-06", "Jan-13", "Jan-20"]}, "not periods"),
    ],
)
def test_parts_that_date_nothing(periods, words):
    with pytest.raises(ec.DataError, match=words):
        ec.read_sales(sales_at(**periods))


def test_a_total_row_does_not_hide_the_months(read):
    sales = read("Year,Month,SKU,Units,Price\n2023,12,a,1,2\n2024,1,a,1,2\nTotal,13,,2,\n")
    assert days(sales) == ["2023-12-01", "2024-01-01"]


def test_fiscal_week_53():
    weeks = [(y, w) for y in range(2019, 2025) for w in range(1, 54 if y == 2023 else 53)]
    year, week = zip(*weeks, strict=True)
    sales = ec.read_sales(sales_at(year=year, week=week))
    assert sales.calendar.index(sales.frame["period"]).tolist() == list(range(len(weeks)))
    assert noted(sales, "2023 has a week 53")
    # Read alone, this label would be dated a week early.
    with pytest.raises(ec.DataError, match="off the calendar"):
        sales.calendar.index(pd.Series(["2025-W01"]))
    assert noted(ec.read_sales(sales_at(week=["2020-W52", "2021-W01"])), "ISO week 53 of 2020")
    with pytest.raises(ec.DataError, match="cut short at the new year"):
        ec.read_sales(sales_at(week=["2021-W53", "2022-W01", "2022-W53"]))


@settings(max_examples=15)
@given(st.sampled_from([(4, 4, 5), (4, 5, 4), (5, 4, 4), (4,), (13,)]), st.integers(0, 11))
def test_retail_years_are_continued_through_their_next_53rd_week(pattern, skipped):
    ends = retail_ends(2010, 2024, pattern)[skipped:]
    seen = np.delete(np.flatnonzero(ends.year < 2020), 7)
    calendar = Calendar.infer(pd.Series(ends[seen]))
    assert calendar.per_year == 52 // sum(pattern) * len(pattern)
    assert calendar.index(pd.Series(ends)).tolist() == list(range(len(ends)))
    assert calendar.weeks(np.arange(1, len(ends))).tolist() == list(ends.diff().days[1:] // 7)
    assert Calendar.from_dict(json.loads(json.dumps(calendar.to_dict()))) == calendar


def test_the_last_saturday_of_each_month():
    ends = pd.date_range("2020-01-01", periods=90, freq=pd.offsets.LastWeekOfMonth(weekday=5))
    assert Calendar.infer(pd.Series(ends[:30])).periods(np.arange(90)).tolist() == ends.tolist()


@pytest.mark.parametrize("by_start", [False, True])
def test_sales_show_whether_a_date_opens_its_period(by_start):
    ends = retail_ends(2018, 2020)
    weeks, dates = ends.diff().days[1:] // 7, ends[:-1] + pd.Timedelta(days=1)
    table = sales_at(period=dates if by_start else ends[1:]).assign(units=10 * weeks)
    sales = ec.read_sales(table)
    assert sales.calendar.weeks(np.arange(35)).tolist() == weeks.tolist()
    later = ec.SalesPanel(sales.frame[1:], sales.calendar, []).aggregate(periods=2)
    assert (10 * later.calendar.weeks(np.arange(17))).tolist() == later.frame["units"].tolist()
    header = "period_end" if by_start else "period_start"
    overruled = ec.read_sales(table.rename(columns={"period": header}))
    assert overruled.calendar.fiscal.dated_by_start != by_start


@pytest.mark.parametrize("model", [ec.SalesVAR, ec.TierModel, ec.AutoForecast])
def test_long_periods_are_not_taken_for_promotions(model, tmp_path):
    random, ends = np.random.default_rng(0), retail_ends(2013, 2018)
    keys = {"market": list("abcd"), "product": list("AB"), "period": ends[1:]}
    rows = pd.MultiIndex.from_product(keys.values(), names=list(keys)).to_frame(index=False)
    weeks = np.tile(ends.diff().days[1:] // 7, 8)
    cut = random.random(len(rows)) < np.where(weeks > 4, 0.6, 0.15)
    rows = rows.assign(
        regular_price=3.0, price=np.where(cut, random.choice([2.5, 2.8], len(cut)), 3)
    )
    truth, past = 900 * weeks / rows["price"] ** 2, rows["period"] < ends[-6]
    sales = rows.assign(units=truth * random.lognormal(0, 0.02, len(rows)))[past]
    model(sales).fit().save(tmp_path / "fit")
    forecast = ec.load(tmp_path / "fit").predict(rows[~past])["units"].to_numpy()
    assert forecast == pytest.approx(truth[~past].to_numpy(), rel=0.06)


def test_months_of_weeks_know_their_lengths():
    saturdays = pd.date_range("2023-01-07", "2023-12-30", freq="7D")
    months = ec.read_sales(sales_at(date=saturdays)).aggregate(periods="month")
    assert months.calendar.weeks(np.arange(12)).tolist() == list(np.bincount(saturdays.month)[1:])


def test_an_export_of_fiscal_periods():
    ends = retail_ends(2019, 2019)
    weeks = [4, 5, 4] * 4
    spans = [f"{n} w/e {end:%m/%d/%y}" for n, end in zip(weeks, ends, strict=True)]
    table = sales_at(Periods=spans).assign(units=weeks)
    assert ec.read_sales(table).calendar.weeks(np.arange(12)).tolist() == weeks
    table.loc[3, "Periods"] = "5" + spans[3][1:]
    with pytest.raises(ec.DataError, match="unequal length"):
        ec.read_sales(table)


def test_a_few_dates_off_their_weekday_are_moved():
    sundays = pd.date_range("2022-01-02", periods=12, freq="7D")
    slips = pd.to_timedelta([1, 0, 0, 0, -2, *[0] * 7], "D")
    sales = ec.read_sales(sales_at(date=sundays + slips))
    assert sales.frame["period"].tolist() == sundays.tolist()
    assert sales.calendar.index(sales.frame["period"]).tolist() == list(range(12))
    assert noted(sales, "Moved 2022-01-03 to 2022-01-02, 2022-01-28 to 2022-01-30")
    with pytest.raises(ec.DataError, match="except for 2022-01-03"):
        ec.read_sales(sales_at(date=sundays + slips), layout="plain")
    with pytest.raises(ec.DataError, match="except for 2022-01-03"):
        ec.read_sales(sales_at(date=[*sundays, pd.Timestamp("2022-01-03")]))


@pytest.mark.parametrize("open_days", [(0, 1, 2, 3, 4, 5), (5, 6), (0, 2, 4)])
def test_closed_days_do_not_make_a_week_partial(open_days):
    dates = pd.date_range("2023-01-02", periods=70)
    dates = dates[dates.day_of_week.isin(open_days)]
    holiday = dates[len(dates) // 2]
    weeks = ec.read_sales(sales_at(date=dates.drop(holiday))).aggregate(periods=7)
    assert len(weeks.frame) == 10
    assert weeks.frame["units"].sum() == 5 * (len(dates) - 1)
    assert noted(weeks, str(holiday.date()))


def test_missing_days_still_make_a_week_or_month_partial():
    dates = pd.date_range("2023-01-02", "2023-04-12")
    dates = dates[dates.day_of_week < 6].difference(pd.date_range("2023-02-07", "2023-02-10"))
    sales = ec.read_sales(sales_at(date=dates))
    assert sales.aggregate(periods=7).frame["units"].tolist() == [30] * 13
    assert days(sales.aggregate(periods="month")) == ["2023-01-01", "2023-03-01"]
