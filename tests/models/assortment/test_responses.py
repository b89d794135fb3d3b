from dataclasses import replace

import numpy as np
import pytest

import endcap as ec
from endcap.models import AssortmentResults


@pytest.fixture(scope="module")
def fit():
    """A fit whose coming periods are all ordinary: it has no seasons and no passing shocks."""
    sales = ec.datasets.simulate_retailer(products=12, markets=4, categories=2, seed=2).sales
    record = ec.AssortmentModel(sales, seasonality=None, holidays=None).fit(threads=1)._record
    levels = record.levels
    levels = replace(levels, recent=0 * levels.recent, series=0 * levels.series)
    return AssortmentResults(replace(record, levels=levels))


@pytest.fixture(scope="module")
def table(fit):
    return fit.responses().set_index(["product", "regular_change", "discount", "support"])


def simulated(fit, product, changes, level=None):
    """Run one change, long enough after the data for their last promotions to be forgotten."""
    today = fit.forecaster.today
    plan = today.plan(np.array([today.end + 20])).drop(columns="time")
    outcome = fit.simulate({"product": product, **changes}, baseline=plan, level=level)
    rows = outcome.by("product", "period")
    own, now = rows["product"] == product, rows["period"] == plan["period"].iloc[0]
    parts = {"": own & now, "others_": ~own & now, "later_": own & ~now}
    return {name: rows[kept].groupby("measure").sum(True) for name, kept in parts.items()}


@pytest.mark.filterwarnings("ignore::UserWarning")  # of the observed range
@pytest.mark.parametrize(
    ("rank", "offer", "changes"),
    [
        (0, (0, 0.2, "none"), {"price_change": -0.2}),
        (2, (0, 0.4, "feature_display"), {"price_change": -0.4, "feature": 1, "display": 1}),
        (5, (0, 0.0, "display"), {"display": 1}),
        (1, (0.1, 0.0, "none"), {"regular_price_change": 0.1}),
    ],
)
def test_responses_agree_with_scenarios(fit, table, rank, offer, changes):
    product = table.xs((0, 0, "none"), level=[1, 2, 3])["revenue"].nlargest(6).index[rank]
    row, today = table.loc[product, *offer], table.loc[product, 0, 0, "none"]
    found = simulated(fit, product, changes, 0.95)
    for name in ("units", "revenue", "margin"):
        own = found[""].loc[name]
        assert today[name] == pytest.approx(own["baseline"], rel=1e-5)
        assert row[name] - today[name] == pytest.approx(own["change"], rel=1e-4)
        assert row[f"others_{name}"] == pytest.approx(found["others_"]["change"][name], rel=0.05)
        if not offer[0]:
            later = found["later_"]["change"][name]
            assert row[f"later_{name}"] == pytest.approx(later, rel=1e-3, abs=1e-6)
    drawn = found[""].loc["units"]
    assert row["upper"] - row["lower"] == pytest.approx(drawn["upper"] - drawn["lower"], rel=0.2)


def test_a_fifth_off_is_the_overviews_elasticity(fit, table):
    units = table.xs((0, "none"), level=[1, 3])["units"].unstack().dropna()
    elasticities = fit.overview().set_index("product")["promo_elasticity"][units.index]
    np.testing.assert_allclose(units[0.2] / units[0], 0.8**elasticities, rtol=0.01)


def test_offers_without_evidence_are_blank_or_marked():
    frame = ec.datasets.simulate_retailer(products=6, markets=3, categories=1).sales.frame
    frame = frame.drop(columns=["feature", "display", "cost"])
    frame["price"] = np.maximum(frame["price"], 0.8 * frame["regular_price"])
    gone, *_ = frame["product"]
    frame = frame[(frame["product"] != gone) | (frame["period"] < frame["period"].median())]
    table = ec.AssortmentModel(frame).fit(threads=1).responses()
    assert set(table["support"]) == {"none"}
    assert table["margin"].isna().all()
    assert table["units"][table["product"] == gone].isna().all()
    assert not table["seen"][table["discount"] > 0.2].any()
    assert table["seen"][table["discount"] == 0.2].any()
