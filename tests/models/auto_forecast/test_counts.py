"""The assortment model as a candidate, and the forecast targets."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest

import endcap as ec
from endcap.models.auto_forecast import model
from endcap.models.auto_forecast.blend import Errors, Trial
from tests.support.shelves import plain_sales

CANDIDATE = "assortment model"


@pytest.fixture(scope="module")
def grocer():
    return ec.datasets.simulate_retailer(products=8, markets=4, periods=60)


@pytest.fixture(scope="module")
def fit(grocer):
    return ec.AutoForecast(grocer.sales, origins=1).fit()


@pytest.fixture
def plan(grocer):
    rows = grocer.sales.frame
    last = rows[rows["period"] == rows["period"].max()]
    return last[["market", "product", "price"]].assign(period=last["period"] + pd.Timedelta(days=7))


def size(fit, path):
    fit.save(path)
    return path.stat().st_size


def test_it_is_saved_whole(fit, plan, tmp_path):
    assert fit.candidates.loc[CANDIDATE, "weight"] > 0.1
    fit.save(tmp_path / "auto.endcap")
    copy = ec.load(tmp_path / "auto.endcap")
    pd.testing.assert_frame_equal(copy.predict(plan), fit.predict(plan), check_exact=True)
    assert zipfile.is_zipfile(io.BytesIO(copy._record.counts.file))


def test_without_a_weight_it_leaves_no_trace(grocer, fit, plan, tmp_path, monkeypatch):
    plain = ec.AutoForecast(grocer.sales, origins=1, assortment=False).fit()
    monkeypatch.setattr(model, "_LEAST_WEIGHT", 2)
    dropped = ec.AutoForecast(grocer.sales, origins=1).fit()
    assert CANDIDATE not in plain.candidates.index
    assert dropped.candidates.loc[CANDIDATE, "weight"] == 0
    pd.testing.assert_frame_equal(dropped.predict(plan), plain.predict(plan))
    assert size(dropped, tmp_path / "a") < size(fit, tmp_path / "b") / 3


def test_with_all_the_weight_it_gives_the_models_own_means(monkeypatch):
    rows = plain_sales(weeks=40)
    monkeypatch.setattr(model, "weigh", lambda trial: np.eye(trial.logs.shape[1])[-1])
    plan = rows[rows["t"] == 39].drop(columns="units").assign(period="2022-10-15")
    found = ec.AutoForecast(rows, origins=1, target="mean").fit().predict(plan)["units"]
    own = ec.AssortmentModel(rows, holidays=None).fit().predict(plan)["units"]
    np.testing.assert_allclose(found, own, rtol=0.005)


def test_sales_that_are_split_by_promotion_go_on_without_it():
    fit = ec.AutoForecast(ec.datasets.simulate_chains(periods=30).sales, origins=1).fit()
    assert CANDIDATE not in fit.candidates.index
    assert any(CANDIDATE in note and "split by promotion" in note for note in fit.notes)


@pytest.mark.parametrize("spread", [0.1, 0.3, 0.6])
def test_the_percentage_target_is_the_lognormals(spread):
    ones = np.ones(50_000)
    units = np.random.default_rng(0).lognormal(0, spread, len(ones))
    trial = Trial(0 * ones[:, None], spread * ones[:, None], 0 * ones, 0 * ones, units)
    centre = Errors.of(trial, np.ones(1)).centre(np.array([spread]), "percentage")
    assert centre[0] == pytest.approx(-(spread**2), rel=0.1)


def test_targets_are_in_order_and_can_be_chosen_late(fit, plan):
    low, middle, high = (fit.predict(plan, target=t) for t in ("percentage", "median", "mean"))
    pd.testing.assert_frame_equal(middle, fit.predict(plan))
    assert (low["units"] < middle["units"]).all()
    assert (middle["units"] < high["units"]).all()
    assert low["units"].between(low["lower"], low["upper"]).all()
    with pytest.raises(ec.SpecificationError, match="percentage"):
        fit.predict(plan, target="mape")


def test_no_percentage_forecast_is_below_the_smallest_sale():
    rows = plain_sales(products="A", markets=2, weeks=40)
    rows["units"] = np.random.default_rng(0).poisson(0.6, len(rows))
    fit = ec.AutoForecast(rows, origins=1, target="percentage").fit()
    assert fit.predict(rows.drop(columns="units"))["units"].min() == pytest.approx(1)
