import numpy as np
import pandas as pd
import pytest

import endcap as ec

WEEKS, MARKETS = 120, 4


@pytest.fixture(scope="module")
def frame():
    """A, B and C each lose 50 to a rival's initiative, 30 to its display and 200 to its listing."""
    random, shape = np.random.default_rng(0), (MARKETS, WEEKS, 3)
    on = np.ones(shape)
    on[:, -30:, 2] = 0  # C is delisted.
    reach = np.zeros(shape)
    for week in range(1, WEEKS):
        reach[:, week] = 0.7 * reach[:, week - 1] + random.normal(0, 0.05, (MARKETS, 3))
    columns = {
        "price": 2 + random.normal(0, 0.1, shape),
        "distribution": 0.5 + reach,
        "initiative": 1.0 * (random.random(shape) < 0.2),
        "display": 1.0 * (random.random(shape) < 0.2),
    }
    units = 3000 - 1000 * columns["price"] + random.normal(0, 20, shape)
    for name, gain, loss in (
        ("initiative", 200, 50),
        ("display", 300, 30),
        ("distribution", 900, 200),
    ):
        values = columns[name] * on
        units += gain * values - loss * (values.sum(axis=2, keepdims=True) - values)
    weeks = pd.date_range("2022-01-01", periods=WEEKS, freq="7D")
    keys = pd.MultiIndex.from_product(
        [list("NESW"), weeks, list("ABC")], names=["market", "period", "product"]
    )
    table = pd.DataFrame({n: v.ravel() for n, v in (columns | {"units": units}).items()}, keys)
    return table[on.ravel() > 0].reset_index().assign(tier="mid")


@pytest.fixture(scope="module")
def fit(frame):
    return ec.TierModel(frame).fit(draws=100, threads=1)


def change(fit, product, baseline=None, **drivers):
    table = fit.simulate({"product": "A", **drivers}, baseline=baseline).products
    return table.set_index(["product", "measure"]).loc[(product, "units")]


@pytest.mark.parametrize(
    ("driver", "value", "loss"),
    [("initiative", 1, 50), ("display", 1, 30), ("distribution", 0.6, 20)],
)
def test_a_rival_loses_what_it_truly_does(frame, fit, driver, value, loss):
    last = frame[frame["period"] == frame["period"].max()].drop(columns="units")
    baseline = last.assign(initiative=0.0, display=0.0, distribution=0.5)
    found = change(fit, "B", baseline, **{driver: value})
    assert found["change"] == pytest.approx(-MARKETS * loss, rel=0.15)
    assert found["lower"] < found["change"] < found["upper"] < 0


def test_a_delisting_is_no_break_and_lasts_into_the_future(frame, fit):
    rows = fit.fitted().query("product == 'A'")
    later = rows["period"] > frame.query("product == 'C'")["period"].max()
    assert abs((rows["units"] - rows["fitted"])[later].mean()) < 5
    plan = {"market": "N", "product": ["A", "B"], "period": "2024-06-01", "price": 2.0}
    plan = pd.DataFrame(plan).assign(distribution=0.5, initiative=0.0)
    assert fit.predict(plan)["units"].tolist() == pytest.approx([1000 + 450 - 100] * 2, abs=20)


def test_a_lost_record_is_no_delisting(frame):
    lost = (frame["product"] == "B") & frame["period"].isin(frame["period"].unique()[[0, 50, -1]])
    history = ec.TierModel(frame[~lost]).fit(draws=0)._record.history
    absent = (~history.stocked).sum(axis=1)[history.places]
    assert absent.tolist() == [0, 0, 31] * MARKETS


def test_a_product_outside_the_scope_has_no_certain_zero(frame):
    apart = frame.assign(tier=np.where(frame["product"] == "B", "premium", "value"))
    fit = ec.TierModel(apart).fit(draws=20)
    assert fit.elasticities().query("product == 'B' and with_respect_to == 'A'").empty
    assert np.isnan(change(fit, "B", display=1)["change"])


def still(frame, rows):
    return frame.assign(price=frame["price"].mask(rows, 2.0))


def test_a_price_that_stood_still_in_the_latest_regime_has_no_scenario(frame):
    fit = ec.TierModel(still(frame, frame["period"] >= "2023-01-07"), regimes=["2023-01-07"])
    fit = fit.fit(draws=20)
    with pytest.raises(ec.SpecificationError, match="price"):
        change(fit, "A", price=1.9)
    plan = frame.tail(2).drop(columns="units").assign(price=1.95)
    with pytest.warns(UserWarning, match="no estimate of its effect"):
        fit.predict(plan)


def test_nor_has_one_in_an_earlier_regime(frame):
    fit = ec.TierModel(still(frame, frame["period"] < "2023-01-07"), regimes=["2023-01-07"])
    fit = fit.fit(draws=20)
    assert change(fit, "A", price=1.9)["upper"] != 0
    with pytest.raises(ec.SpecificationError, match="in that regime"):
        change(fit, "A", price=1.9, period="2022-06-04")
