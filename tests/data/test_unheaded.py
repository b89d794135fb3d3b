"""Stores and products are told by their cells, and no store is summed over in silence."""

import numpy as np
import pandas as pd
import pytest

from endcap import DataError, read_sales
from tests.support.receipts import receipts

LINES = receipts(weeks=4, lines=300)  # Both stores charge the same prices.
PANEL = pd.DataFrame({"week": [1, 2, 3] * 2, "sku": "a", "units": range(1, 7), "price": 2.0})


def queries(sales):
    return [note for note in sales.notes if "looks like a store" in note]


@pytest.mark.parametrize("header", ["Officine", "Account", "Territory"])
def test_lines_summed_over_a_store_say_so_with_a_remedy(header):
    lines = LINES.rename(columns={"store": header})
    (note,) = queries(read_sales(lines))
    assert f"{header!r} (S0, S1)" in note
    assert f"columns={ {'market': header} }" in note
    apart = read_sales(lines, columns={"market": header})
    assert (apart.markets, queries(apart)) == (["S0", "S1"], [])
    assert not queries(read_sales(lines, columns={"market": None}))


def test_a_store_that_only_a_later_file_shows(tmp_path):
    for store, lines in LINES.rename(columns={"store": "Officine"}).groupby("Officine"):
        lines.to_csv(tmp_path / f"{store}.csv", index=False)
    assert "'Officine' (S0, S1)" in queries(read_sales(tmp_path))[0]


def test_stores_within_the_region_that_was_taken_for_the_market():
    lines = LINES.rename(columns={"store": "Branch"}).assign(region="North")
    assert "'Branch'" in queries(read_sales(lines))[0]


def test_a_panel_summed_over_its_stores():
    table = pd.concat([PANEL.assign(Officine=[*"NNNSSS"])] * 2).assign(units=range(12))
    assert "'Officine'" in queries(read_sales(table, duplicates="sum"))[0]


def test_shoppers_and_descriptions_are_not_queried():
    shoppers = np.random.default_rng(0).integers(60, size=len(LINES))
    lines = LINES.drop(columns="store").assign(customer=shoppers, Sorte=LINES["sku"] + "x")
    assert not queries(read_sales(lines))


def test_a_product_under_an_unknown_header_is_what_sets_the_price():
    keys = pd.MultiIndex.from_product([range(1, 9), [*"NS"], [40011, 40027, 40035]])
    table = keys.to_frame(False, ["week", "Schiene", "Zeile"]).assign(units=range(1, 49))
    table["price"] = np.tile([1.5, 3.0, 7.5], 16)
    sales = read_sales(table)
    assert (sales.markets, sales.products) == (["N", "S"], ["40011", "40027", "40035"])


def test_labels_that_do_not_set_the_price_stay_in_doubt():
    keys = pd.MultiIndex.from_product([range(1, 9), [*"NS"], [*"abc"]])
    table = keys.to_frame(False, ["week", "Schiene", "Zeile"]).assign(units=3, price=2.5)
    with pytest.raises(DataError, match="could each be the product"):
        read_sales(table)


def test_weeks_that_look_like_months_follow_their_header():
    table = PANEL.head(3).drop(columns="week")
    periods = read_sales(table.assign(KW=["1/2024", "2/2024", "3/2024"])).frame["period"]
    assert periods.tolist() == list(pd.date_range("2024-01-01", periods=3, freq="7D"))
    with pytest.raises(DataError, match="a week or a month"):
        read_sales(table.assign(Semana=["2024-01", "2024-02", "2024-03"]))


def test_rounding_to_the_cent_is_no_quantity_discount():
    lines = LINES.assign(qty=np.where(LINES["qty"] > 1, 5, 1))
    lines["revenue"] = (lines["qty"] * 0.2 * (lines.pop("price") + 0.03)).round(2)
    assert not any("Larger orders" in note for note in read_sales(lines).notes)
