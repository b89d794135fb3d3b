import pytest

from endcap.data import read_sales
from endcap.errors import DataError, SpecificationError


@pytest.fixture
def sales(table):
    return read_sales(table.assign(category=["COLD CEREAL"] * 2 + ["TEA"] * 2))


def test_select_takes_one_value_or_several(sales):
    assert sales.select(category="TEA", market=7).frame["units"].to_dict() == {0: 30, 1: 40}
    assert sales.select(product=12).products == ["012"]
    assert sales.select(product=[340, "012"]).products == ["012", "340"]
    assert len(sales.frame) == 4


@pytest.mark.parametrize(
    ("selection", "message"),
    [
        ({"category": "cereal"}, "no category 'cereal'. Near matches: 'COLD CEREAL'"),
        ({"market": 99}, "no market '99'. The panel has: '7'"),
        ({"product": 12, "category": "TEA"}, "No row has product=12 and category='TEA'"),
    ],
)
def test_selections_that_are_refused(sales, selection, message):
    with pytest.raises(DataError, match=message):
        sales.select(**selection)


def test_no_categories(table):
    assert read_sales(table).categories == []
    with pytest.raises(DataError, match="no category column"):
        read_sales(table).select(category="TEA")


def test_top_ranks_by_revenue(table):
    sales = read_sales(table.assign(price=[20.0, 20.0, 1.0, 1.0]))
    assert sales.top(1).products == ["012"]
    assert sales.top(5).products == ["012", "340"]
    with pytest.raises(SpecificationError, match="at least 1"):
        sales.top(0)


def test_repr(sales):
    assert repr(sales).splitlines() == [
        "SalesPanel: 4 rows, 2 products, 1 market, 2 periods from 1 to 2",
        "Columns: market, product, period, units, price, revenue, category",
        "Categories: COLD CEREAL, TEA",
    ]
