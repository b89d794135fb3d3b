import numpy as np
import pandas as pd
import pytest

import endcap as ec
from tests.models.interface import ResultContract, assert_sales_rise


class TestInterface(ResultContract):
    pass


def own(table, driver):
    return table[(table["product"] == table["with_respect_to"]) & (table["driver"] == driver)]


def test_it_recovers_the_truth_where_least_squares_does_not():
    simulated = ec.datasets.simulate_regions(products=12, periods=96, neighbours=0.2, diversion=0.3)
    fits = (
        ec.TierModel(simulated.sales, scope="up_tier", instruments=how).fit(draws=draws)
        for how, draws in (("auto", 200), ((), 0))
    )
    national = simulated.truth[simulated.truth["market"].isna()]
    found, naive = (
        fit.elasticities().merge(national, how="outer").fillna({"truth": 0}) for fit in fits
    )
    found, naive = (table.eval("error = estimate - truth") for table in (found, naive))
    assert (found["error"].abs() < 4 * found["std_error"]).all()
    assert found["truth"].between(found["lower"], found["upper"]).mean() > 0.88
    assert abs(own(found, "distribution")["error"].mean()) < 0.05
    assert own(naive, "distribution")["error"].mean() > 0.2


def test_separate_estimates_are_linearmodels_in_the_users_units(simulated):
    peer = pytest.importorskip("linearmodels.iv")
    sales = simulated.sales.select(product=["A", "B"])
    fit = ec.TierModel(sales, regimes="2023-07-01", seasonality=None).fit(draws=0)
    rows, rival = (
        sales.select(product=name, market="R03").frame.set_index("period") for name in "AB"
    )
    later = pd.Series(rows.index >= "2023-07-01", rows.index, float)
    price = rows["price"]
    parts = [
        1 - later,
        later,
        (1 - later) * price,
        later * price,
        rival["price"],
        rival["initiative"],
        rival["distribution"] / rival["distribution"].mean(),
        rows["initiative"],
    ]
    tables = rows["units"], pd.concat(parts, axis=1, ignore_index=True), rows["distribution"]
    lags = rows[["distribution", "units"]].shift().add_prefix("last_")
    expected = peer.IV2SLS(*(table.iloc[1:] for table in (*tables, lags)))
    expected = expected.fit(cov_type="unadjusted", debiased=True)
    found = fit.comparison().xs(("A", "R03"), level=[0, 1])
    np.testing.assert_allclose(found["separate"], expected.params, rtol=1e-8)
    np.testing.assert_allclose(found["separate_std_error"], expected.std_errors, rtol=1e-8)
    assert found.index[3:5].tolist() == ["price[2023-07-01]", "rival_price[B]"]


def test_with_one_national_price_elasticities_are_the_papers(simulated):
    frame = simulated.sales.frame.drop(columns="revenue")
    frame["price"] = frame.groupby(["product", "period"])["price"].transform("mean")
    fit = ec.TierModel(frame, regimes=["2023-07-01"]).fit(draws=0)
    slopes = fit.comparison()["weighted"].groupby(["product", "term"]).sum()
    national = (
        frame.query("product == 'A'").groupby("period").agg({"price": "mean", "units": "sum"})
    )
    found = own(fit.elasticities(by="period"), "price").query("product == 'A'")
    expected = [slopes["A", f"price[{regime}]"] for regime in found["regime"]]
    np.testing.assert_allclose(found["estimate"], expected * national["price"] / national["units"])
    assert found["regime"].value_counts().to_dict() == {"2021-01-01": 30, "2023-07-01": 30}


def test_national_elasticities_average_the_markets(simulated):
    fit = ec.TierModel(simulated.sales).fit(draws=0)
    units = simulated.sales.frame.groupby(["product", "market"])["units"].sum()
    markets = own(fit.elasticities(by="market"), "price").set_index(["product", "market"])
    expected = (markets["estimate"] * units).groupby("product").sum() / units.groupby(
        "product"
    ).sum()
    np.testing.assert_allclose(own(fit.elasticities(), "price")["estimate"], expected)


def test_the_scope_decides_the_rivals(simulated, fit):
    def rivals(found, product):
        table = found.elasticities()
        return "".join(table.loc[table["product"] == product, "with_respect_to"].unique())

    assert rivals(ec.TierModel(simulated.sales).fit(draws=0), "A") == "ABC"
    assert (rivals(fit, "A"), rivals(fit, "D")) == ("ABCDEF", "ABCDEFGHI")
    order = ["mid", "value", "premium"]
    other = ec.TierModel(simulated.sales, scope="up_tier", tier_order=order, rivals="each")
    assert rivals(other.fit(draws=0), "D") == "ABCDEF"


def test_units_of_price_and_sizes_of_markets_do_not_matter(simulated, fit):
    frame = simulated.sales.frame.drop(columns="revenue").sample(frac=1, random_state=0)
    frame["price"] *= 100
    frame.loc[frame["market"] == "R01", "units"] *= 1000
    other = ec.TierModel(frame, scope="up_tier", regimes=["2023-07-01"]).fit(draws=100)
    # The grade is of the national estimate, which weighs the markets by their size.
    tables = (
        found.elasticities(by="market").drop(columns=["evidence", "reason"])
        for found in (other, fit)
    )
    pd.testing.assert_frame_equal(*tables)


def test_threads_and_backends_agree(simulated):
    model = ec.TierModel(simulated.sales.top(4))
    one, two, twin = (
        model.fit(draws=20, **how).elasticities()
        for how in ({"threads": 1}, {"threads": 2}, {"backend": "python"})
    )
    pd.testing.assert_frame_equal(one, two, check_exact=True)
    pd.testing.assert_frame_equal(one, twin, rtol=1e-7)


def test_lags_follow_the_calendar(simulated):
    frame = simulated.sales.frame
    fit = ec.TierModel(frame[frame["period"] != "2022-05-01"]).fit(draws=0)
    assert set(fit.cross_sections["periods"]) == {57}


def test_a_users_instrument_needs_no_lag(simulated):
    frame = simulated.sales.frame
    frame = frame.assign(
        listings=frame["distribution"].round(1), heat=frame["period"].dt.day_of_week
    )
    fit = ec.TierModel(frame, instruments="listings", covariates=["heat"], trend=True).fit(draws=0)
    assert set(fit.cross_sections["periods"]) == {60}
    assert {("distribution", "listings"), ("units", "heat")} <= set(fit.pooled.index)


def test_each_category_of_frat_fits_by_region(frat):
    regions = frat.aggregate(by="ADDRESS_STATE_PROV_CODE")
    assert regions.frame["units"].sum() == frat.frame["units"].sum()
    for category in regions.categories:
        fit = ec.TierModel(regions.select(category=category), scope="up_tier").fit(draws=20)
        table = fit.elasticities()
        assert fit.converged
        assert_sales_rise(fit, most_products=15)
        assert np.isfinite(table["std_error"]).all()
        assert -4 < own(table, "price")["estimate"].median() < -0.7
        assert 0.3 < own(table, "distribution")["estimate"].median() < 3
        assert own(table, "distribution")["estimate"].max() < 5  # One weak region must not rule.
