"""`AssortmentModel` on rows as they come: absent zeros, stock-outs, odd products, other units."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import endcap as ec
from tests.support.counts import ELASTICITY, counted_sales, promo


def test_absent_rows_are_zeros_unless_told_otherwise():
    sales = counted_sales(20, 20, rate=0.5)
    sold = sales[sales["units"] > 0]
    assert promo(sold)["promo_elasticity"].mean() == pytest.approx(ELASTICITY, abs=0.12)
    assert promo(sold, zeros="ignore")["promo_elasticity"].mean() > ELASTICITY / 2
    fit = ec.AssortmentModel(sold).fit()
    assert len(fit.fitted()) == pytest.approx(len(sales), rel=0.02)
    assert any("absent rows as zero sales" in note for note in fit.notes)


@pytest.mark.parametrize("elasticity", [ELASTICITY, 0])
def test_zeros_without_a_price_fake_no_elasticity(elasticity):
    sales = counted_sales(300, 1, rate=1, elasticity=elasticity)
    fit = ec.AssortmentModel(sales[sales["units"] > 0]).fit()
    assert fit.overview()["promo_elasticity"].mean() == pytest.approx(elasticity, abs=0.2)
    assert fit.fitted()["fitted"].sum() == pytest.approx(sales["units"].sum(), rel=0.02)


def test_one_markets_own_promotion_is_not_lent_to_the_others_zeros():
    sales, random = counted_sales(20, 15, rate=0.4), np.random.default_rng(1)
    local = (sales["price"] == 2) & (random.random(len(sales)) < 0.02)
    sales.loc[local, ["price", "units"]] = np.column_stack(
        [np.full(local.sum(), 1.5), random.poisson(0.4 * 0.75**ELASTICITY, local.sum())]
    )
    found = promo(sales[sales["units"] > 0])["promo_elasticity"].mean()
    assert found == pytest.approx(ELASTICITY, abs=0.2)


def rows_fitted(sales, **options):
    return (
        ec.AssortmentModel(sales, **options)
        .fit()
        .fitted()
        .set_index(["market", "product", "period"])
    )


def test_gaps_that_chance_cannot_explain_are_left_out():
    fast, slow = counted_sales(6, 3, rate=80), counted_sales(2, 3, rate=1, seed=1)
    sales = pd.concat([fast, slow.assign(product=slow["product"] + " slow")]).query("units > 0")
    sales = sales.query("not (market == 'M0' and product == 'P0' and period == 50)")
    sales = sales.query("not (market == 'M1' and product == 'P0 slow' and 30 <= period < 70)")
    sales = sales.query("not (market == 'M2' and period == 20)")
    gone = [("M0", "P0", 50), ("M1", "P0 slow", 50), ("M2", "P1 slow", 20)]
    assert not rows_fitted(sales).index.isin(gone).any()
    assert rows_fitted(sales, zeros="fill").index.isin(gone).sum() == 2  # The market was shut.


def test_a_file_that_writes_its_zeros_has_lost_its_absent_rows():
    sales = counted_sales(5, 4, rate=1).sample(frac=0.9, random_state=0)
    assert len(rows_fitted(sales)) == pytest.approx(len(sales), abs=20)


def test_rows_marked_unavailable_do_not_return_as_zeros():
    sales = counted_sales(3, 3, rate=1).query("units > 0")
    sales = sales.assign(available=(np.arange(len(sales)) % 10 > 0).astype(int))
    marked = sales.query("available == 0").set_index(["market", "product", "period"]).index
    assert not rows_fitted(sales).index.isin(marked).any()


def test_a_new_regular_price_is_not_blamed_on_the_first_sale_after_it():
    sales, random = counted_sales(60, 8, rate=1, elasticity=0), np.random.default_rng(0)
    steps = np.repeat(random.uniform(0.8, 1.2, (60, 8)), 13, axis=1).ravel()
    sales["price"] = sales["regular_price"] = np.tile(2 * steps, 8)
    assert promo(sales.query("units > 0"))["regular_elasticity"].mean() == pytest.approx(
        0, abs=0.15
    )


@settings(max_examples=4)
@given(st.sampled_from([1e-4, 0.37, 12, 1e6]))
def test_the_scale_of_amounts_does_not_matter(scale):
    sales = counted_sales(3, 2, 40, rate=20)
    for units in (sales["units"] ** 1.01, sales["units"].clip(1, 30) - sales["units"].min() + 1):
        if (units % 1 == 0).all():
            units = units.mask(sales["period"] == 3, 1)  # Counts show their unit.
        plain, scaled = (promo(sales.assign(units=units * factor)) for factor in (1, scale))
        np.testing.assert_allclose(scaled["promo_elasticity"], plain["promo_elasticity"], rtol=1e-5)


def test_odd_products_and_markets_get_a_grade_or_a_note_and_stop_nothing():
    sales = counted_sales(6, 3, rate=10).assign(category="main")
    first = sales.query("product == 'P0'")
    odd = [
        first.head(1).assign(product="one row"),
        first.assign(product="no sales", units=0),
        first.assign(product="one price", price=2.0),
        first.assign(product="returns", units=-1),
        first.assign(product="alone", category="own"),
        first.query("market == 'M0'").assign(market="shut", units=0),
    ]
    fit = ec.AssortmentModel(pd.concat([sales, *odd])).fit()
    grades = fit.overview().set_index("product")["promo_evidence"]
    assert grades[["one row", "one price", "alone", "P1"]].tolist() == [
        "borrowed",
        "borrowed",
        "own",
        "own",
    ]
    assert grades[["no sales", "returns"]].tolist() == ["none", "none"]
    assert any("1 market: shut" in note for note in fit.notes)
    assert fit.converged
    assert fit.overview().set_index("product")["promo_elasticity"]["P1"] == pytest.approx(
        ELASTICITY, abs=0.3
    )


@pytest.mark.parametrize("periods", [1, 2, 5])
def test_the_least_file_says_that_it_knows_nothing(periods):
    sales = counted_sales(1, 1, periods, rate=10).assign(price=2.0)
    fit = ec.AssortmentModel(sales).fit()
    assert fit.overview()[["promo_evidence", "regular_evidence"]].to_numpy().tolist() == [
        ["none"] * 2
    ]
    assert fit.predict(sales.head(1).drop(columns="units").assign(period=9))["units"][0] > 0


def test_sales_without_any_priced_sale_are_refused():
    with pytest.raises(ec.DataError, match="nothing to fit"):
        ec.AssortmentModel(counted_sales(2, 1, 5, rate=10).assign(units=0))


def test_daily_sales_with_weekend_deals_and_closed_sundays():
    sales, random = counted_sales(6, 2, 280, rate=1), np.random.default_rng(0)
    sales["period"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(sales["period"], "D")
    day = sales["period"].dt.day_of_week
    sales["price"] = sales["price"].where((day >= 4) | (sales["period"].dt.day < 8), 2.0)
    sales["units"] = random.poisson(
        8 * np.where(day == 5, 2, 1) * (sales["price"] / 2) ** ELASTICITY
    )
    fit = ec.AssortmentModel(sales[day < 6]).fit()
    assert fit.overview()["promo_elasticity"].mean() == pytest.approx(ELASTICITY, abs=0.15)
    plan = pd.DataFrame(
        {
            "market": "M0",
            "product": "P0",
            "period": pd.date_range("2024-10-11", periods=3),
            "price": 2,
        }
    )
    np.testing.assert_allclose(fit.predict(plan)["units"], [8, 16, 0], rtol=0.12)


def test_monthly_sales():
    sales = counted_sales(10, 3, 36, rate=100)
    sales["period"] = pd.date_range("2022-01-01", periods=36, freq="MS")[sales["period"]]
    assert promo(sales)["promo_elasticity"].mean() == pytest.approx(ELASTICITY, abs=0.15)


def test_a_file_without_zeros_is_forecast_given_a_sale():
    sales = counted_sales(10, 10, rate=0.6).query("units > 0")
    model = ec.AssortmentModel(sales)
    found = ec.backtest(model, origins=1).forecasts
    assert found["forecast"].sum() == pytest.approx(found["units"].sum(), rel=0.05)
    assert found["lower"].min() == 1
    plain = model.fit().predict(sales.drop(columns="units"), None)["units"]
    assert plain.sum() < 0.7 * sales["units"].sum()
