import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from endcap import read_sales
from tests.support.receipts import as_panel, regions

UNITS = regions(East=200, West=150, North=90, South=120)


@pytest.mark.parametrize(("scale", "noise"), [(1, 0), (1, 0.01), (1.08, 0.01)])
def test_a_total_is_left_out_under_any_name(scale, noise):
    total = UNITS.sum(axis=1) * np.random.default_rng(0).normal(scale, noise, len(UNITS))
    sales = read_sales(as_panel(UNITS.assign(Acme=total.round())))
    assert sales.markets == sorted(UNITS)
    assert "'Acme', which sums 'East', 'North', 'South', 'West'" in sales.notes[0]


def test_totals_within_totals():
    coast, inland = UNITS["East"] + UNITS["West"], UNITS["North"] + UNITS["South"]
    sales = read_sales(as_panel(UNITS.assign(A=coast, B=inland, C=coast + inland)))
    assert (sales.markets, len(sales.notes)) == (sorted(UNITS), 3)


def test_a_market_outside_the_total_is_queried():
    city = np.random.default_rng(0).binomial(UNITS["West"], 0.3)
    sales = read_sales(as_panel(UNITS.assign(US=UNITS.sum(axis=1), Seattle=city)))
    assert sales.markets == sorted([*UNITS, "Seattle"])
    assert "'US' adds up without 'Seattle'" in sales.notes[1]


def test_a_named_total_of_more_than_the_others_is_queried():
    sales = read_sales(as_panel(UNITS[["East", "West"]].assign(TotalUS=UNITS.sum(axis=1))))
    assert len(sales.markets) == 3
    assert "'TotalUS' is named like a total" in sales.notes[0]


@settings(max_examples=25)
@given(st.lists(st.integers(2, 400), min_size=2, max_size=8), st.integers(0, 99))
def test_a_market_that_is_only_as_large_as_the_others_together_stays(sizes, seed):
    units = regions(seed=seed, large=sum(sizes), **{f"s{i}": size for i, size in enumerate(sizes)})
    assert read_sales(as_panel(units)).notes == []


def test_real_stores_raise_no_doubt(frat):
    assert not [note for note in frat.notes if "sums" in note or "twice" in note]


@pytest.mark.parametrize("others", [["East"], ["East", "North", "South"]])
def test_a_city_in_a_region_is_queried_without_a_total(others):
    units = regions(weeks=150, East=200, West=150, North=90, South=120)[[*others, "West"]]
    city = np.random.default_rng(0).binomial(units["West"], 0.5)
    sales = read_sales(as_panel(units.assign(Seattle=city)))
    assert len(sales.markets) == len(others) + 2
    assert "larger ones: 'Seattle' in 'West'. If" in sales.notes[0]


@settings(max_examples=25)
@given(st.lists(st.integers(20, 2000), min_size=3, max_size=8), st.integers(0, 99))
def test_separate_regions_are_not_queried(sizes, seed):
    units = regions(weeks=100, seed=seed, **dict(zip("ABCDEFGH", sizes, strict=False)))
    assert read_sales(as_panel(units)).notes == []
