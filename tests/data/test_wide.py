"""Tables with a column for each product or period, and the M5 layout."""

import numpy as np
import pandas as pd
import pytest

import endcap as ec
from endcap.data.files import encoding
from endcap.data.plans import read_plan

KEYS = ["market", "product", "period"]
WEEKS = pd.date_range("2024-01-06", periods=3, freq="7D")
LONG = pd.MultiIndex.from_product([["N", "S"], ["Cola", "Diet 7"], WEEKS], names=KEYS)
LONG = LONG.to_frame(index=False).assign(units=np.arange(1.0, 13), price=np.arange(12) / 4 + 1)


def assert_is_long(sales):
    pd.testing.assert_frame_equal(sales.frame[list(LONG)], LONG, check_dtype=False)
    assert any("wide table" in note for note in sales.notes)


def across(key, units, price):
    table = LONG.pivot(index=[k for k in KEYS if k != key], columns=key)
    table.columns = [{"units": units, "price": price}[m].format(own) for m, own in table.columns]
    return table.reset_index()


@pytest.mark.parametrize(
    ("key", "units", "price"),
    [
        ("product", "q_{}", "p_{}"),
        ("product", "{} Units Sold", "{} Unit Price"),
        ("product", "Sales ({})", "Price ({})"),
        ("product", "cantidad.{}", "precio.{}"),
        ("product", "Qty{}", "Price{}"),
        ("period", "Units {:%Y-%m-%d}", "Price {:%Y-%m-%d}"),
        ("period", "{:%d %b %Y} qty", "{:%d %b %Y} price"),
    ],
)
def test_a_column_for_each_measure(read, key, units, price):
    table = across(key, units, price)
    assert_is_long(ec.read_sales(table))
    assert_is_long(read(table.to_csv(index=False)))
    with pytest.raises(ec.DataError):
        ec.read_sales(table, layout="plain")


def test_two_header_rows(read):
    assert_is_long(ec.read_sales(LONG.pivot(index=["market", "period"], columns="product")))
    rows = across("product", "a{}", "b{}").iloc[:, [0, 1, 2, 4, 3, 5]]
    top = ",,Cola,,Diet 7,\nStore,Date,Units,Price,Units,Price\n"
    assert_is_long(read(top + rows.to_csv(index=False, header=False)))


def test_a_row_for_each_measure(read):
    table = LONG.melt(KEYS, var_name="Fact").pivot(index=[*KEYS[:2], "Fact"], columns="period")
    table = table["value"].reset_index().assign(Total=99)
    assert_is_long(ec.read_sales(table))
    table.loc[1::2, KEYS[:2]] = None
    table.loc[1, "Fact"] = "UNITS"
    assert_is_long(read(table.to_csv(index=False)))


def test_bare_periods_hold_units_and_blanks_are_no_record(read):
    sales = read("sku,price,Wk 1,Wk 2,Wk 3,Total\n007,2.5,4,,0,4\n008,3,1,2,3,6\n")
    assert sales.frame["period"].tolist() == [1, 3, 1, 2, 3]
    assert sales.frame["units"].tolist() == [4, 0, 1, 2, 3]
    assert sales.frame["product"].tolist() == ["007"] * 2 + ["008"] * 3
    assert sum("as units" in note or "no record" in note for note in sales.notes) == 2


def test_months_across_and_years_down(read):
    sales = read("sku,year,price,Jan,Feb,Mar\na,2023,2,1,2,3\na,2024,3,4,5,6\n")
    assert sales.calendar.index(sales.frame["period"]).tolist() == [0, 1, 2, 12, 13, 14]
    assert sales.frame["units"].tolist() == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("sku,price,W1,W2,W3\na,2,$4,$6,$8\n", "look like money"),
        ("Revenue by week\nsku,price,W1,W2,W3\na,2,4,6,8\n", "look like money"),
        ("sku,revenue,W1,W2,W3\na,36,4,6,8\n", "no price"),
        ("sku,price,2024-01,2024-02,2024-03,2024-14\na,2,4,6,8,9\n", "'2024-14' .* no period"),
    ],
)
def test_what_periods_across_cannot_hold(read, text, words):
    with pytest.raises(ec.DataError, match=words):
        read(text)


@pytest.mark.parametrize("names", [["P01", "P02"], ["Cola", "Fanta", "Special"]])
def test_products_named_like_measures(read, names):
    headers = ",".join(f"{name}_units,{name}_price" for name in names)
    assert read(f"week,{headers}\n1{',3,2' * len(names)}\n").products == names


def test_a_measure_that_one_product_lacks_is_unknown(read):
    sales = read("week,move1,move2,price1,price2,disp2\n1,5,6,2,3,1\n")
    assert sales.frame["display"].tolist() == pytest.approx([np.nan, 1], nan_ok=True)


def test_messages_name_the_line_of_a_file_in_pieces(read, monkeypatch):
    monkeypatch.setattr(encoding, "_FIRST_BYTES", 1024)
    monkeypatch.setattr(encoding, "_BLOCK_BYTES", 1024)
    lines = "".join(f"{week},1,{'x' if week == 400 else 2},3,4\n" for week in range(1, 500))
    with pytest.raises(ec.DataError, match="line 401 of"):
        read("week,q_A,q_B,p_A,p_B\n" + lines)


def test_a_wide_plan_keeps_every_cell():
    plan = pd.DataFrame({"week": [9, 8], "p_A": [1.0, 2.0], "p_B": [3.0, 4.0]})
    assert read_plan(plan).to_numpy().tolist() == [
        ["A", 9, 1],
        ["B", 9, 3],
        ["A", 8, 2],
        ["B", 8, 4],
    ]
    with pytest.raises(ec.DataError, match="Give every row a price"):
        read_plan(plan.assign(p_B=[3.0, np.nan]))


def test_other_years_and_rivals_are_not_products():
    table = pd.DataFrame(
        {"week": [1, 2], "units_ty": 1, "units_ly": 2, "price_ty": 3, "price_ly": 4}
    )
    with pytest.raises(ec.DataError):
        ec.read_sales(table)
    long = LONG.assign(price_A=1, price_B=2, units_A=3, units_B=4)
    assert len(ec.read_sales(long).frame) == len(LONG)


@pytest.fixture
def m5(tmp_path):
    """Two items in two stores for 23 days. The second is priced from its second week."""
    days = pd.date_range("2011-01-29", periods=28)
    calendar = {"date": days, "wm_yr_wk": 11101 + np.arange(28) // 7, "weekday": days.day_name()}
    calendar["d"] = names = [f"d_{day}" for day in range(1, 29)]
    pd.DataFrame(calendar).to_csv(tmp_path / "calendar.csv", index=False)
    series = pd.DataFrame({"item_id": ["F_1", "F_2"] * 2, "store_id": np.repeat(["CA", "TX"], 2)})
    units = np.random.default_rng(0).poisson(2, (4, 23))
    units[1::2, :7] = 0
    sales = series.assign(id="x", dept_id="F").join(pd.DataFrame(units, columns=names[:23]))
    sales.to_csv(tmp_path / "sales_train_validation.csv", index=False)
    sales.iloc[:, :-9].to_csv(tmp_path / "sales_early.csv", index=False)
    (tmp_path / "sample_submission.csv").write_text("id,F1\nx,0\n")
    prices = series.merge(pd.DataFrame({"wm_yr_wk": range(11101, 11105)}), how="cross")
    prices = prices.assign(sell_price=np.arange(16) + 1.5).drop([4, 12])
    prices.to_csv(tmp_path / "sell_prices.csv", index=False)
    return units


def test_m5(m5, tmp_path):
    weeks = ec.read_sales(tmp_path)
    on_shelf = np.delete(np.arange(12), [3, 9])
    assert weeks.frame["units"].tolist() == m5[:, :21].reshape(12, 7).sum(1)[on_shelf].tolist()
    assert weeks.frame["price"].tolist() == (on_shelf + on_shelf // 3 + 1.5).tolist()
    assert str(weeks.calendar) == "steps of 7 days from 2011-02-04"
    assert weeks.categories == ["F"]
    assert any("2 days of partial weeks" in note for note in weeks.notes)
    days = ec.read_sales(tmp_path, period="day", market="TX")
    assert days.frame["units"].tolist() == [*m5[2], *m5[3, 7:]]
    with pytest.raises(ec.DataError, match="needs its calendar and prices"):
        ec.read_sales(tmp_path / "sales_train_validation.csv")
