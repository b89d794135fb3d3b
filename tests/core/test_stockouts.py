from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import endcap as ec
from endcap.core.stockouts import on_shelf
from tests.support.fits import MODELS, small_fit, small_model
from tests.support.shelves import own, plain_sales


def left_out(frame, **options):
    sales = ec.read_sales(frame)
    return len(sales.frame) - len(on_shelf(sales, **options).frame)


@pytest.mark.parametrize("left", [0, 0.2])
def test_stock_outs_in_deals_do_not_hide_the_elasticity(left):
    sales = plain_sales()
    out = (sales["price"] < 2.4) & (np.random.default_rng(0).random(len(sales)) < 0.15)
    fit = ec.SalesVAR(sales.assign(units=sales["units"].mask(out, left * 200))).fit(draws=0)
    assert any(f"Left out {out.sum()} rows" in note and "stock-outs" in note for note in fit.notes)
    np.testing.assert_allclose(
        own(fit, "unsupported_price", "immediate")["estimate"], -2, atol=0.15
    )


def test_what_is_no_stock_out_stays():
    sales = plain_sales("ABC")
    slow = np.random.default_rng(0).poisson(sales["units"] / 70)
    assert left_out(sales.assign(units=slow)) == 0
    closed = sales["t"] == 50
    assert left_out(sales.assign(units=sales["units"].mask(closed, 0))) == 0
    off_season = sales["t"].between(20, 40) & (sales["product"] == "A")
    assert left_out(sales.assign(units=sales["units"].mask(off_season, sales["units"] / 9))) == 0
    running_out = sales["units"] * 0.6 ** (sales["t"] - 19)
    assert left_out(sales.assign(units=sales["units"].mask(off_season, running_out))) == 0
    strike = (sales["t"] % 20 == 0) & (sales["product"] == "A")
    explained = sales.assign(units=sales["units"] * (1 - 0.9 * strike), strike=1.0 * strike)
    assert (left_out(explained), left_out(explained, covariates=["strike"])) == (strike.sum(), 0)


def test_closed_sundays_stay():
    sales = plain_sales("A")
    sales["period"] = pd.Timestamp("2022-01-01") + pd.to_timedelta(sales["t"], "D")
    assert left_out(sales.assign(units=sales["units"] * (sales["t"] % 7 != 1))) == 0


@pytest.mark.parametrize("labels", [(0, 1), (False, True), ("No", "yes")])
def test_the_column_available_decides(labels):
    sales = plain_sales()
    sales.loc[100, "units"] = 0
    assert left_out(sales.assign(Available=[labels[row >= 3] for row in sales.index])) == 3


@pytest.mark.parametrize(("value", "message"), [(0, "0 in every row"), ("soon", "has 'soon'")])
def test_an_unusable_column_available_is_refused(value, message):
    with pytest.raises(ec.DataError, match=message):
        left_out(plain_sales().assign(available=value))


@pytest.mark.parametrize("name", [*MODELS, "AutoForecast"])
def test_every_model_leaves_out_what_was_not_available(name):
    model = ec.AutoForecast(plain_sales()) if name == "AutoForecast" else small_model(name)[0]
    frame = model.sales.frame
    marked = replace(model.sales, frame=frame.assign(available=1.0 * (frame.index != 20)))
    options = {} if name == "AutoForecast" else small_model(name)[1]
    notes = model.with_sales(marked).fit(**options).notes
    assert any(note.startswith("Left out 1 row") and "available is 0" in note for note in notes)


def test_a_plan_sells_nothing_that_is_not_available():
    fit = small_fit("SalesVAR")
    plan = fit.simulate(level=None).plan
    with pytest.warns(UserWarning, match="no estimate of what the other products gain"):
        units = fit.predict(plan.assign(available=1.0 * (plan["product"] != "A")))["units"]
    assert ((units == 0) == (plan["product"] == "A")).all()
    with pytest.warns(UserWarning, match="available is ignored"):
        fit.simulate(baseline=plan.assign(available=1.0 * (plan["product"] != "A")), level=None)


def test_a_promotion_flag_does_not_hide_stock_outs():
    sales = plain_sales().drop(columns="display").assign(promotion=lambda r: 1 * (r["price"] < 3))
    sales.loc[100, "units"] = 0
    assert left_out(sales) == 1
