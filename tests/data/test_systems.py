"""One simulated trade must read back rightly, whichever system has exported it."""

import numpy as np
import pandas as pd
import pytest

from endcap import DataError, read_sales
from tests.support import fourth_exports, further_exports, more_exports  # noqa: F401  (For EXPORTS.)
from tests.support.exports import EXPORTS, across, chain
from tests.support.trade import Export, delimited, faults, lines, one_shop, summed, text

OPTIONS = {
    "sheet_for_each_store": {"columns": {"market": "sheet"}},
    "analyst_panel": {"columns": {"units": "q", "price": "p"}},
}


@pytest.mark.parametrize("system", EXPORTS)
def test_an_export_gives_the_true_sales(system, tmp_path):
    export = EXPORTS[system]()
    assert faults(export, read_sales(export.write(tmp_path), **OPTIONS.get(system, {}))) == []


def read(tmp_path, content, truth):
    export = Export("sales.csv", content, truth)
    sales = read_sales(export.write(tmp_path))
    return faults(export, sales), " ".join(sales.notes)


def test_the_judge_sees_one_wrong_figure(tmp_path):
    rows = [summed()[0] | {"revenue": 1.0}, *summed()[1:]]
    layout = "week={monday} | store={shop} | sku={sku} | units={units} | revenue={revenue}"
    assert len(read(tmp_path, delimited(layout, rows), summed())[0]) == 2


def test_a_vending_machine(tmp_path):
    cups = [row for row in one_shop(lines()) for _ in range(row["units"])]
    layout = "date={day} | datetime={at} | cash_type=card | money={price} | coffee_name={name}"
    wrong, notes = read(tmp_path, delimited(layout, cups), one_shop(lines()))
    assert (wrong, "Counted each line as one unit" in notes) == ([], True)


@pytest.mark.parametrize("header", ["{town}", "Store {shop}", "Units Store {shop}"])
def test_a_column_for_each_store(header):
    rng = np.random.default_rng(0)
    keys = pd.MultiIndex.from_product([range(1, 21), ["a", "b"]], names=["week", "sku"])
    units = rng.poisson(np.outer(rng.lognormal(3, 0.5, 40), [1, 2, 3]))
    headers = [header.format(town=town, shop=n) for n, town in enumerate(["Ely", "Hull", "York"])]
    table = pd.DataFrame(units, keys, headers).assign(Total=units.sum(axis=1), price=2.5)
    frame = read_sales(table.reset_index()).frame
    found = frame.pivot_table("units", ["period", "product"], "market")
    np.testing.assert_array_equal(found, units)


def test_units_and_prices_for_each_store(tmp_path):
    units, price = (across(chain(), ("monday", "sku"), "town", f) for f in ("units", "price"))
    towns = list(next(iter(units.values())))
    grid = [["Week", "SKU", *(f"{town} {word}" for word in ("Qty", "Price") for town in towns)]]
    grid += [[*key, *units[key].values(), *price[key].values()] for key in units]
    assert read(tmp_path, text(grid), chain())[0] == []


def test_unrelated_counts_are_not_stores():
    counts = np.random.default_rng(0).poisson(20, (40, 3))
    table = pd.DataFrame(counts, columns=[*"xyz"]).assign(week=range(40), sku="a", price=2.5)
    with pytest.raises(DataError, match="no units column"):
        read_sales(table)


@pytest.mark.parametrize(("count", "days"), [(12, (28, 31)), (13, (28, 28))])
@pytest.mark.parametrize(("header", "form"), [("Period", "{}"), ("Fiscal Period", "P{:02}")])
def test_a_year_beside_a_fiscal_period(count, days, header, form):
    years, numbers = np.divmod(np.arange(3, 30), count)
    table = pd.DataFrame({"Fiscal Year": 2022 + years, header: [*map(form.format, numbers + 1)]})
    sales = read_sales(table.assign(sku="a", units=np.arange(1, 28), price=2.0)[::-1])
    assert sales.frame["units"].tolist() == list(range(1, 28))
    gaps = sales.frame["period"].diff().dt.days
    assert (gaps.min(), gaps.max()) == days
    assert "Dated the fiscal periods" in " ".join(sales.notes)


def test_a_pivot_tables_subtotals_are_not_given_a_product(tmp_path):
    rows = ["Store,Product,Week,Units,Price"]
    for store in "NS":
        rows += [f"{store},a,1,2,3", ",,2,2,3", ",,3,2,3", ",,4,2,3", f"{store} Total,,,8,3"]
    (tmp_path / "pivot.csv").write_text("\n".join(rows) + "\n")
    frame = read_sales(tmp_path / "pivot.csv").frame
    assert frame.groupby("market")["units"].sum().to_dict() == {"N": 8, "S": 8}


@pytest.mark.parametrize("content", ['[{"a": 1}', '{"a": {"b": 1}}', '[{"a": 1}, 2]'])
def test_json_that_is_no_table(content, tmp_path):
    (tmp_path / "sales.json").write_text(content)
    with pytest.raises(DataError, match="one flat record"):
        read_sales(tmp_path / "sales.json")
