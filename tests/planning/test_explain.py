from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import endcap as ec
from endcap.cli import app
from tests.support.toy_shop import by_prediction, changed, grocer, shelves, toy_fit

BEFORE, AFTER = (1, 10), (11, 20)
LATE = range(11, 21)
WINTER, SUMMER = ("2023-01-01", "2023-03-31"), ("2023-07-01", "2023-09-29")


def without(rows, query):
    return rows.query(f"not ({query})").reset_index(drop=True)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (changed(shelves(), "A", LATE, price=2.5, regular_price=2.5), {"regular_price": -200}),
        (changed(shelves(), "A", [15], price=1.0), {"discounts": 275, "rivals": -50}),
        (changed(shelves(), "A", [3], display=1.0), {"display": -50}),
        (changed(shelves(), "B", [12, 13], feature=1.0), {"feature": 40}),
        (without(shelves(), "product == 'B' and period < 14"), {"launches": 700}),
        (without(shelves(), "product == 'B' and period < 4"), {"launches": 300}),
        (without(shelves(), "product == 'B' and period > 16"), {"delistings": -400}),
        (without(shelves(2), "market == 'm1' and period > 17"), {"markets": -600}),
        (
            without(shelves(2), "market == 'm1' and product == 'A' and period > 10"),
            {"distribution": -1000},
        ),
    ],
)
def test_each_cause_alone(rows, expected):
    causes = ec.explain_change(toy_fit(rows), BEFORE, AFTER).causes
    assert causes[causes.abs() > 1e-6].to_dict() == pytest.approx(expected)


def test_luck_is_unexplained_and_a_longer_span_sells_more():
    rows = shelves()
    fit = toy_fit(rows, luck=np.where(rows["period"] == 20, 1.5, 1))
    causes = ec.explain_change(fit, (1, 5), AFTER).causes
    assert causes[causes.abs() > 1e-6].to_dict() == pytest.approx(
        {"length": 1000, "unexplained": 100}
    )


def test_revenue_counts_the_price_as_well_as_the_units():
    rows = changed(shelves(), "A", LATE, price=2.5, regular_price=2.5)
    why = ec.explain_change(
        toy_fit(changed(rows, "B", [5], price=1.0)), BEFORE, AFTER, measure="revenue"
    )
    found = why.products.set_index("product")
    assert found.loc["A", ["regular_price", "rivals"]].tolist() == pytest.approx([0, 100], abs=1e-6)
    assert found.loc["B", "discounts"] == pytest.approx(-(400 - 200 - 50))


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 2**32 - 1), st.integers(1, 19), st.sampled_from(["units", "revenue"]))
def test_a_perfect_model_leaves_nothing_unexplained(seed, cut, measure):
    random, rows = np.random.default_rng(seed), shelves(markets=2)
    rows["regular_price"] *= random.choice([1, 1.2], len(rows))
    rows["price"] = rows["regular_price"] * random.choice([1, 1, 0.7], len(rows))
    rows["display"] = random.choice([0, 0.3, 1], len(rows))
    fit = toy_fit(rows[random.random(len(rows)) < 0.9].reset_index(drop=True))
    why, sales = (
        ec.explain_change(fit, (1, cut), (cut + 1, 20), measure=measure),
        fit.forecaster.sales,
    )
    sold = sales["units"] * (sales["price"] if measure == "revenue" else 1)
    assert why.causes.sum() == pytest.approx(sold @ np.where(sales["period"] > cut, 1, -1))
    assert why.products["unexplained"].abs().max() < 1e-6


@pytest.mark.parametrize(
    ("before", "after", "message"),
    [
        (5, AFTER, "must be a pair"),
        (AFTER, BEFORE, "must end before"),
        ((1, 11), AFTER, "must end before"),
        ((5, 2), AFTER, "holds no period"),
        (BEFORE, (11, 21), "run from 1 to 20"),
        (WINTER, AFTER, "like the sales'"),
        ((7, 7), AFTER, "no sales in 7"),
    ],
)
def test_refusals(before, after, message):
    with pytest.raises((ec.DataError, ec.SpecificationError), match=message):
        ec.explain_change(toy_fit(without(shelves(), "period == 7")), before, after)


def test_every_model_explains_what_it_predicts(fit):
    sales = fit.forecaster.sales
    periods = sales["period"].drop_duplicates().sort_values().tolist()
    sign = sales["period"].isin(periods[20:30]) * 1.0 - sales["period"].isin(periods[:10])
    predicted = fit.forecaster.expected(sales.drop(columns="units"), 0)[0]
    exact = by_prediction(fit)
    exact.forecaster = replace(exact.forecaster, sales=sales.assign(units=predicted))
    why = ec.explain_change(exact, periods[0:10:9], periods[20:30:9])
    assert why.after - why.before == pytest.approx(sign @ predicted)
    assert why.causes.drop("unexplained").sum() == pytest.approx(sign @ predicted)


def test_a_promotion_that_flopped_counts_for_what_it_sold():
    rows = changed(shelves(), "A", [15], display=1.0)
    luck = np.where(rows["display"] > 0, 0.5, 1)
    causes = ec.explain_change(toy_fit(rows, luck=luck), BEFORE, AFTER).causes
    assert causes[causes.abs() > 1e-6].to_dict() == pytest.approx(
        {"display": 25, "unexplained": -50}
    )


def test_a_large_unexplained_part_is_pointed_out():
    rows = changed(shelves(), "A", LATE, display=1.0)
    fit = toy_fit(rows, luck=np.where(rows["period"] > 10, 0.8, 1))
    assert "unexplained part is 20%" in " ".join(ec.explain_change(fit, BEFORE, AFTER).notes)


def test_the_assortment_models_quick_account_agrees_with_its_predictions():
    fit = grocer()[1]
    quick, slow = (ec.explain_change(f, WINTER, SUMMER) for f in (fit, by_prediction(fit)))
    # Its predictions of the past include the shocks, so those two differ in calendar and the rest.
    causes = ["regular_price", "discounts", "feature", "display", "rivals", "launches"]
    np.testing.assert_allclose(quick.causes[causes], slow.causes[causes], atol=0.02 * quick.before)
    assert quick.by("category")["change"].sum() == pytest.approx(quick.causes.sum())


def test_the_command(tmp_path):
    model, out = tmp_path / "model.endcap", tmp_path / "why.csv"
    grocer()[1].save(model)
    flags = ["explain", str(model), "--before", *WINTER, "--after", *SUMMER, "--out", str(out)]
    assert "2023-01-07 to 2023-03-25, 12 periods" in CliRunner().invoke(app, flags).output
    expected = ec.explain_change(grocer()[1], WINTER, SUMMER).products
    np.testing.assert_allclose(pd.read_csv(out)["discounts"], expected["discounts"])
