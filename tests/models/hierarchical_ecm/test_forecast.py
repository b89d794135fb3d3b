import numpy as np
import pandas as pd
import pytest

import endcap as ec
from endcap.data import read_plan

WEEK = pd.Timedelta(weeks=1)


@pytest.fixture(scope="module")
def loaded(fit, tmp_path_factory):
    path = tmp_path_factory.mktemp("ecm") / "fit.endcap"
    fit.save(path)
    return ec.load(path)


def log_errors(fit, rows):
    return np.log(rows["units"] / fit.predict(rows, None)["units"])


def test_forecasts_cover_the_weeks_held_out(fit, split):
    predicted, actual = fit.predict(split[1], 0.9), split[1]["units"]
    assert 0.83 < actual.between(predicted["lower"], predicted["upper"]).mean() < 0.96
    assert log_errors(fit, split[1]).std() < 0.28


def test_sampled_sales_agree_with_the_forecast(fit, plan):
    some = plan[plan["product"] < "3"]
    draws, predicted = fit.sample_sales(some, 3000), fit.predict(some, 0.8)
    np.testing.assert_allclose(draws.mean(axis=1), predicted["units"], rtol=0.04)
    np.testing.assert_allclose(
        draws.quantile([0.1, 0.9], axis=1).T, predicted[["lower", "upper"]], rtol=0.04
    )
    assert np.corrcoef(draws.iloc[3], draws.iloc[4])[0, 1] > 0.1


def test_no_sales_are_drawn_for_what_is_not_available(fit, plan):
    available = (plan["product"] != plan["product"].iloc[0]).to_numpy()
    with pytest.warns(UserWarning, match="available is 0"):
        draws = fit.sample_sales(plan.assign(available=available), 5)
    np.testing.assert_array_equal(draws, fit.sample_sales(plan, 5) * available[:, None])


@pytest.mark.parametrize("driver", ["promo_price", "regular_price"])
def test_a_change_of_price_moves_sales_by_the_elasticities(loaded, plan, driver):
    week = plan[plan["period"] == plan["period"].min()].assign(price=lambda f: f["regular_price"])
    base = pd.concat(
        [week.assign(period=week["period"] + step * WEEK) for step in range(40)], ignore_index=True
    )
    changed, rows = base.copy(), base["product"] == "2A"
    if driver == "promo_price":
        changed.loc[rows.idxmax(), "price"] *= np.exp(0.1)
    else:
        changed.loc[rows, ["price", "regular_price"]] *= np.exp(0.1)
    before, after = (loaded._expected(read_plan(p), 0)[0].reshape(40, -1) for p in (base, changed))
    moves = pd.DataFrame(np.log(after / before) / 0.1, columns=week["product"])
    table = loaded.elasticities().query("with_respect_to == '2A' and driver == @driver")
    effects = table.pivot(index="horizon", columns="product", values="estimate")
    effects = effects.reindex(columns=moves.columns, fill_value=0)
    np.testing.assert_allclose(moves.iloc[0], effects.loc["immediate"], atol=1e-4)
    total = moves.sum() if driver == "promo_price" else moves.iloc[-1]
    np.testing.assert_allclose(total, effects.drop("immediate").iloc[0], atol=1e-4)


def test_expected_sales_use_the_same_draws_in_every_call(loaded, plan):
    table = read_plan(plan)
    expected = loaded._expected(table, 50)
    assert expected.shape == (51, len(plan))
    np.testing.assert_array_equal(expected[0], loaded.predict(plan)["units"])
    np.testing.assert_array_equal(expected, loaded._expected(table, 50))
    np.testing.assert_allclose(expected[1:].mean(axis=0), expected[0], rtol=0.1)
    assert len(loaded._expected(table[:3], 10**6)) == 1001


def test_the_fitted_sales_come_back_and_make_a_plan(loaded, split):
    sales, expected = loaded._sales(), split[0].reset_index(drop=True)
    assert set(expected) - set(sales) == {"revenue", "utilitarian", "perishability"}
    pd.testing.assert_frame_equal(sales, expected[sales.columns])
    errors = log_errors(loaded, sales)
    assert abs(errors.mean()) < 0.04
    assert errors.std() < 0.25
    behaviour = loaded._behaviour()
    assert behaviour.drivers == ("price", "regular_price", "feature", "display")
    assert 4 < behaviour.carryover < 20


def test_what_a_plan_leaves_out_is_sold_at_the_regular_price(fit, split, plan):
    last = split[0].groupby("product")["regular_price"].last()
    whole = plan.assign(price=plan["product"].map(last), feature=0.0, display=0.0)
    whole["regular_price"] = whole["price"]
    row = whole.tail(1)
    alone = fit.predict(row[["product", "period", "price"]])
    np.testing.assert_allclose(
        alone[["units", "upper"]], fit.predict(whole).tail(1)[["units", "upper"]]
    )


def test_newer_sales_move_the_start_of_forecasts(loaded, split):
    later = split[1]
    last = later["period"] == later["period"].max()
    newer = ec.read_sales(later[~last])
    extended = loaded.update(newer)
    pd.testing.assert_frame_equal(extended.elasticities(), loaded.elasticities())
    assert len(extended._sales()) == len(split[0]) + (~last).sum()
    doubled = loaded.update(ec.read_sales(later[~last].assign(units=2 * later["units"])))
    assert (log_errors(extended, later[last]) - log_errors(doubled, later[last])).mean() > 0.15
    unpriced = loaded.update(ec.read_sales(later[~last].drop(columns="regular_price")))
    assert unpriced._sales()["regular_price"].notna().all()
    assert "does not cover" in loaded.update(later.replace({"product": {"1A": "novel"}})).notes[-1]
    with pytest.raises(ec.DataError, match="none of the model's"):
        loaded.update(later.assign(product="new " + later["product"]))


def test_planning_and_the_report_work_through_the_fit(loaded, tmp_path):
    outcome = loaded.simulate({"product": "2A", "price_change": -0.1})
    assert outcome.sources.loc["category growth"].iloc[0] > 0
    loaded.report(tmp_path / "page.html")
    assert "HierarchicalECM" in (tmp_path / "page.html").read_text("utf-8")


def test_a_model_takes_other_sales_with_its_options(frame, split):
    sales = ec.read_sales(frame)
    model = ec.HierarchicalECM(split[0], moderators=["price_segment"], trend=True).with_sales(sales)
    assert model.sales is sales
    assert model._moderators.terms == ["const", "price_segment"]
    assert model._systems.drivers.time.trend


def test_seasons_holidays_trends_and_covariates_are_learnt_and_forecast(quick):
    frame = ec.datasets.simulate_categories(categories=3, brands=2, periods=260).sales.frame
    dates = frame["period"].dt
    christmas = (frame["period"] - pd.Timedelta(days=6)).dt.strftime("%m%d").between("1219", "1225")
    frame["heat"] = 30 + 5 * np.random.default_rng(0).standard_normal(len(frame))
    years = (frame["period"] - frame["period"].min()).dt.days / 365.25
    lift = (
        0.5 * np.cos(2 * np.pi * dates.day_of_year / 365)
        + christmas
        + 0.2 * years
        + 0.04 * frame["heat"]
    )
    frame = frame.assign(units=frame["units"] * np.exp(lift)).drop(columns="revenue")
    history, later = frame[dates.year < 2021], frame[dates.year == 2021]
    fit = quick(history, trend=True, covariates=["heat"])
    effects = fit.support_effects().query("driver in ['trend', 'heat']")
    truth = effects["driver"].map({"trend": 0.2, "heat": 0.04})
    assert len(effects) == 6 * 3
    assert ((effects["estimate"] - truth).abs() < 3.5 * effects["std_error"]).all()
    assert (effects["std_error"] < truth / 2).all()
    errors = log_errors(fit, later)
    assert errors.std() < 0.3
    assert abs(errors[christmas].mean()) < 0.25
    plain = quick(history, trend=True, covariates=["heat"], seasonality=None)
    assert log_errors(plain, later).std() > 1.3 * errors.std()

    days = {"feast": [f"{year}-12-25" for year in range(2017, 2022)]}
    named = quick(history, trend=True, covariates=["heat"], holidays=days)
    assert "feast" in named.summary().facts["Model"]
    assert abs(log_errors(named, later)[christmas].mean()) < 0.25
    with pytest.raises(ec.DataError, match="heat"):
        fit.predict(later.drop(columns="heat"))
