import numpy as np
import pandas as pd
import pytest

import endcap as ec
from endcap.core.registry import assess

QUICK = {"random": ["price"], "draws": 16}
PLAIN = {"random": ()}


@pytest.fixture
def sales(data):
    return data.sales.frame.drop(columns="revenue")


def noise(sales):
    return np.random.default_rng(0).uniform(1, 2, len(sales))


def t_statistics(fit):
    return fit.params.eval("estimate / std_error")


def test_clean_data_raise_no_doubt(fit):
    assert not any(check.suspects for check in fit._record.checks)
    assert fit.diagnostics["status"]["instrument_copies_price"] == "ok"


@pytest.mark.parametrize(
    "copy",
    [
        lambda s: (0.7 * s["price"]).round(2),
        lambda s: (
            s["price"] * s["product"].map(dict(zip("ABCDEF", np.arange(2, 8) / 10, strict=True)))
        ),
        lambda s: s["price"] - s["product"].map(ord) / 70,
    ],
)
def test_an_instrument_that_is_the_price_is_named(build, sales, copy):
    with pytest.warns(UserWarning, match="read off cost.*the price itself"):
        fit = build(sales.assign(cost=copy), **PLAIN).fit()
    assert fit.diagnostics["status"]["instrument_copies_price"] == "note"


@pytest.mark.filterwarnings("ignore:The first-stage F")
def test_an_instrument_that_only_compares_products_is_doubted(build, sales):
    sales["cost"] = sales.groupby("product")["cost"].transform("mean")
    with pytest.warns(UserWarning, match="cost has no changes of its own over time"):
        fit = build(sales, **PLAIN).fit()
    assert fit.diagnostics["value"]["changes_over_time"] == 6
    assert build(sales, **PLAIN, method="auto").fit()._record.settings.method == "ols"


def test_a_useless_instrument_makes_every_price_elasticity_suspect(build, sales):
    with pytest.warns(UserWarning, match=r"\(cost\).*weak instruments"):
        fit = build(sales.assign(cost=noise), **PLAIN).fit()
    assert fit.elasticities().query("driver == 'price'")["reason"].str.contains("first stage").all()


@pytest.mark.parametrize(
    ("change", "method", "note"),
    [
        (lambda s: s, "iv", ""),
        (lambda s: s.drop(columns="cost"), "ols", "the sales have no cost"),
        (lambda s: s.assign(cost=s["product"].map(ord) / 20), "ols", "no changes of its own"),
        (lambda s: s.assign(cost=s["cost"].where(s["period"] == 1)), "ols", "seldom known"),
        (lambda s: s.assign(cost=0.7 * s["price"]), "ols", "only a copy"),
        (lambda s: s.assign(cost=noise), "ols", "says too little"),
        (lambda s: s.assign(cost=s["cost"].mask(s["product"] == "A")), "iv", "lacking an instr"),
        (lambda s: s.assign(price=s["price"].mask(s["product"] == "A")), "iv", "having no price"),
        (lambda s: s.assign(units=s["units"] * (s["product"] != "A")), "iv", "having no sales"),
        (lambda s: s.assign(display=1.0 * (s["product"] == "A")), "iv", "terms: display"),
        (lambda s: s[(s["product"] != "A") | (s["period"] == 9)], "iv", "out of the choice set"),
        (lambda s: s.assign(traffic=200), "iv", "Ignored traffic"),
        (lambda s: s.assign(traffic=s["traffic"].where(s["market"] == "001")), "iv", "Ignored"),
        (lambda s: s.assign(traffic=s["traffic"].mask(s["period"] == 4, 9)), "iv", "as unknown"),
    ],
)
def test_sales_that_suit_the_model_are_fitted(build, data, sales, change, method, note):
    table = ec.read_sales(change(sales))
    assert assess(table, data.trips).chosen == "household-store"
    fit = build(table, **QUICK, attributes=["product"], method="auto").fit(bootstrap=2)
    assert fit.converged
    assert fit._record.settings.method == method
    assert note in " ".join(fit.notes)
    assert fit.params["estimate"]["price"] == pytest.approx(-0.8, abs=0.25)


def test_a_peak_beyond_the_panels_purchase_rate_raises_the_market_size(build, sales):
    sales = sales.drop(columns="traffic").eval("units = units * (1 + 9 * (period == 5))")
    assert "Raised the trips" in " ".join(build(sales, **PLAIN).fit().notes)


def test_effects_without_an_estimate_are_not_zeros(build, sales):
    apart = sales.query(
        "(product != 'A' or market == '001') and (product != 'B' or market == '002')"
    )
    fit = build(apart.eval("display = display * (product != 'C')"), **PLAIN).fit()
    table = fit.elasticities()
    assert table.query("driver == 'display' and with_respect_to == 'C'").empty
    assert table.query("product == 'A' and with_respect_to == 'B'").empty
    assert (table["driver"] == "price").sum() == 36 - 2
    assert (table["upper"] > table["lower"]).all()
    parts = fit.elasticity_decomposition()
    assert (parts["estimate"].isna() == (parts["component"] == "quantity")).all()


@pytest.mark.parametrize("feature", [lambda s: 0.0, lambda s: s["display"]])
def test_a_plan_that_moves_a_dropped_driver_is_told_so(build, sales, feature):
    sales = sales.assign(feature=feature)
    fit = build(sales, **PLAIN, drivers=["price", "display", "feature"]).fit()
    fit.predict(sales, level=None)
    with pytest.warns(UserWarning, match="ignores the plan's changes in feature"):
        fit.predict(sales.assign(feature=1), level=None)
    with pytest.raises(ec.SpecificationError, match="feature"):
        fit.simulate({"product": "A", "feature": 1})


def test_a_driver_seen_once_is_as_uncertain_as_one_shock(build, sales):
    fit = build(sales.assign(display=1.0 * (sales.index == 40)), **PLAIN).fit()
    shock = fit.mean_utilities()["shock"].std()
    assert fit.params["std_error"]["display"] == pytest.approx(shock, rel=0.15)


def test_the_panel_estimates_nothing_that_its_trips_never_met(build, data, sales):
    sales, trips = (
        sales.eval("display = display * (period > 25)"),
        data.trips.frame.query("period <= 25"),
    )
    options = {"random": ["price", "display"], "draws": 16}
    assert "sd.display" not in build(sales, trips, **options).fit().params.index
    assert "display" not in build(sales, trips, **options, method="household").fit().params.index


def test_stock_outs_leave_the_choice_set(build, sales):
    out = (sales["product"] == "A") & sales["period"].isin([7, 19])
    expected = build(sales[~out], **PLAIN).fit().params
    sales["units"] = sales["units"].mask(out, 3)
    for table in (sales, sales.assign(available=~out)):
        pd.testing.assert_frame_equal(build(table, **PLAIN).fit().params, expected)


def test_an_instrument_for_a_few_early_periods_is_a_stale_sample(build, sales):
    fit = build(sales.assign(cost=sales["cost"].where(sales["period"] <= 6)), **PLAIN).fit()
    assert "Fill in" in fit.diagnostics["detail"]["stale_sample"]
    assert (fit.elasticities()["evidence"] == "suspect").all()


def test_a_display_that_lowers_sales_is_doubted(build, sales):
    fit = build(sales.eval("display = 1 - display"), **PLAIN).fit()
    assert fit.diagnostics["value"]["support_lowers_sales"] == 6


@pytest.mark.parametrize("unit", [1e-9, 1e9])
@pytest.mark.parametrize("method", ["iv", "household"])
def test_no_unit_changes_a_t_statistic(build, sales, method, unit):
    sales = sales.rename(columns={"display": "advert"})
    scaled = sales.assign(
        price=sales["price"] * unit, advert=sales["advert"] / unit, freight=sales["freight"] * unit
    )
    options = {"drivers": ["price", "advert"], "instruments": ["cost", "freight"], "method": method}
    found, expected = (build(table, **QUICK, **options).fit() for table in (scaled, sales))
    np.testing.assert_allclose(t_statistics(found), t_statistics(expected), rtol=1e-4)
    tests = ["first_stage_f", "endogeneity", "overidentification"]
    np.testing.assert_allclose(
        *(fit.diagnostics["value"].filter(tests) for fit in (found, expected)), rtol=1e-3
    )


@pytest.mark.parametrize("kind", ["string", "category"])
def test_nullable_and_categorical_labels_fit_as_text_does(build, data, sales, kind):
    def typed(frame):
        found = frame.convert_dtypes()
        labels = frame.columns.intersection(["market", "product", "brand", "form", "household"])
        for name in labels if kind == "category" else ():
            levels = sorted(set(frame[name].dropna()))[::-1]
            found[name] = pd.Categorical(frame[name], ["unused", *levels])
        return found

    options = {"random": ["form"], "draws": 16, "instruments": ["cost", "freight"]}
    fit, expected = (
        build(change(sales), change(data.trips.frame), **options).fit(bootstrap=2)
        for change in (typed, pd.DataFrame.copy)
    )
    pd.testing.assert_frame_equal(fit.params, expected.params)
    pd.testing.assert_frame_equal(fit.predict(typed(sales)), expected.predict(sales))
