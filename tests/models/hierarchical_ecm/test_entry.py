"""Whether ``endcap check`` recommends the model only where it fits."""

import pytest

import endcap as ec
from endcap.core.registry import assess
from tests.support.shelves import plain_sales


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda rows: rows.assign(units=7), "sales that vary"),
        (lambda rows: rows[(rows["t"] % 2 == 0) == (rows["market"] < "s3")], "consecutive periods"),
        (
            lambda rows: rows.assign(units=rows["units"].where(rows["market"] == "s5", 7)),
            "has 2 that vary",
        ),
    ],
)
def test_sales_that_it_cannot_pool_do_not_suit(change, reason):
    found = assess(ec.read_sales(change(plain_sales()))).verdicts["ecm"]
    assert not found.supported
    assert reason in found.reason


def test_gaps_suit_while_enough_periods_follow_another():
    sales = ec.read_sales(plain_sales().query("t % 4 > 0"))
    assert assess(sales).verdicts["ecm"].supported
