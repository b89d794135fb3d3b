import numpy as np
import pandas as pd
import pytest

import endcap as ec

QUICK = {"random": ["price"], "draws": 16}


@pytest.fixture
def sales(data):
    return data.sales.frame.drop(columns="revenue")


@pytest.fixture
def trips(data):
    return data.trips.frame.copy()


def notes_of(model):
    return " ".join(model._sample.notes)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda s: s.assign(traffic=5000), {"market_size": "traffic"}, "sum to less than one"),
        (lambda s: s.drop(columns="cost"), {}, "method='ols'"),
        (lambda s: s, {"instruments": ["oil"]}, "no column 'oil' to use as an instrument"),
        (lambda s: s.assign(cost=np.nan), {}, "cost is empty"),
        (lambda s: s.assign(cost=2 * s["display"] + 1), {}, "cost is constant, or collinear"),
        (lambda s: s, {"instruments": ["price"]}, "its own instrument"),
        (lambda s: s.assign(price=3.0), {}, "price never changes"),
        (lambda s: s[s["period"] < 3], {}, "Too few periods"),
        (lambda s: s.assign(period=s["period"] + 100), {}, "No trip is in a market and period"),
        (lambda s: s.assign(product="x" + s["product"]), {}, "None of the trips' products"),
        (lambda s: s.assign(form=s["form"].mask(s["product"] == "A")), {}, "'form' is empty for A"),
        (lambda s: s, {"attributes": ["freight"]}, "changes over time"),
        (lambda s: s, {"attributes": ["scent"]}, "no column 'scent'"),
        (lambda s: s, {"drivers": ["display"]}, "must include 'price'"),
        (lambda s: s, {"random": ["brand[Zinnia]"]}, "no product has that level"),
        (lambda s: s, {"correlated": ["form"]}, "in random too"),
        (lambda s: s, {"method": "gmm"}, "method must be"),
        (lambda s: s, {"quantities": True}, "Every purchase is of one unit"),
    ],
)
def test_bad_sales_and_options_are_named(build, sales, change, options, message):
    with pytest.raises((ec.DataError, ec.SpecificationError), match=message):
        build(change(sales), **options)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t.drop(columns="market"), {}, "need a market column"),
        (lambda t: t.dropna(), {}, "Every trip bought"),
        (lambda t: t[t["product"].isna()], {}, "No trip bought"),
        (lambda t: t.assign(household="1"), {}, "one household"),
        (lambda t: t.assign(period="2024-01-06"), {}, "must hold whole numbers"),
        (
            lambda t: t[t["product"] != "A"],
            {"method": "household", "attributes": ["product"]},
            r"ever chose product\[A\]",
        ),
    ],
)
def test_bad_trips_are_named(build, trips, change, options, message):
    with pytest.raises(ec.DataError, match=message):
        build(trips=change(trips), **options)


def test_trips_without_sales_and_unknown_products_are_counted(build, sales, trips):
    model = build(sales.query("period > 1 and market == '001' and product != 'F'"))
    lost = (trips["period"] == 1) | (trips["market"] == "002")
    unknown = (trips["product"][~lost] == "F").sum()
    assert f"Left out {lost.sum():,} trips in markets or periods without sales" in notes_of(model)
    assert f"Counted {unknown} purchases of unknown products" in notes_of(model)
    assert len(model._sample.occasions) == (~lost).sum()


def test_no_sales_are_out_of_the_choice_set_or_smoothed(build, sales):
    sales.loc[(sales["product"] == "A") & (sales["period"] <= 3), "units"] = 0
    dropped, smoothed = (
        build(sales, **QUICK, zero_sales=rule).fit() for rule in ("drop", "smooth")
    )
    assert (len(dropped._sales()), len(smoothed._sales())) == (354, 360)
    assert "products that were out of the choice set" in " ".join(dropped.notes)
    assert "half a unit in 6 rows" in " ".join(smoothed.notes)
    assert dropped.converged
    assert smoothed.converged


def test_spare_terms_and_missing_instruments_get_notes(build, sales):
    sales = sales.assign(twice=2 * sales["cost"], feature=0.0)
    sales.loc[:4, ["cost", "twice"]] = np.nan
    options = {"drivers": ["price", "feature"], "random": ["price", "feature"], "draws": 16}
    fit = build(
        sales, **options, attributes=["product", "brand"], instruments=["cost", "twice"]
    ).fit()
    notes = " ".join(fit.notes)
    assert "collinear terms: brand[Birch], brand[Cedar], feature" in notes
    assert "collinear instruments: twice" in notes
    assert "lacking an instrument: 5 rows" in notes
    assert fit._behaviour().drivers == ("price", "available")
    with pytest.raises(ec.DataError, match="confounded"):
        fit.line_extension(like="A", brand="Birch")


def test_weak_instruments_warn(build, sales):
    sales["noise"] = np.random.default_rng(0).normal(size=len(sales))
    with pytest.warns(UserWarning, match="weak instruments"):
        fit = build(sales, **QUICK, instruments=["noise"]).fit()
    assert "weak instruments" in " ".join(fit.summary().notes)


def test_the_panel_can_give_the_market_size(build, sales):
    counted, inferred = (
        build(table, **QUICK).fit() for table in (sales, sales.drop(columns="traffic"))
    )
    assert "trips as constant" in " ".join(inferred.notes)
    assert inferred._record.market_sizes.mean() == pytest.approx(200_000, rel=0.15)
    pd.testing.assert_frame_equal(build(**QUICK, market_size="panel").fit().params, inferred.params)
    gap = counted.params["estimate"]["price"] - inferred.params["estimate"]["price"]
    assert abs(gap) < counted.params["std_error"]["price"]
    wrong = build(**QUICK, market_size=600_000).fit()
    assert wrong.diagnostics["status"]["panel_purchase_rate"] == "note"


@pytest.mark.parametrize(("mark", "sign"), [("start", 1), ("end", -1)])
def test_trips_on_their_own_dates_fall_in_the_sales_weeks(build, sales, trips, mark, sign):
    expected = build()._sample.occasions
    for table, days in ((sales, 0), (trips, sign * (trips.index % 7))):
        table["period"] = pd.Timestamp("2024-01-06") + pd.to_timedelta(
            7 * table["period"] + days, "D"
        )
    with pytest.raises(ec.DataError, match="sales_dates="):
        build(sales, trips)
    found = build(sales, trips, sales_dates=mark)._sample.occasions
    assert sorted(zip(found.households, found.weeks, found.cells, strict=True)) == sorted(
        zip(expected.households, expected.weeks, expected.cells, strict=True)
    )


@pytest.mark.parametrize(("method", "random"), [("household", ["constant"]), ("iv", ())])
def test_one_product_in_one_market(build, sales, trips, method, random):
    sales = sales.query("product == 'A' and market == '001'").drop(columns="market")
    trips = trips.query("market == '001'").drop(columns="market")
    fit = build(sales, trips, attributes=(), random=random, method=method, draws=32).fit()
    assert fit.converged
    assert fit.elasticities()["estimate"][0] < -1
    assert fit.predict(sales.head(1))["units"].item() > 0
    assert fit.line_extension(price=5.0).share > 0
    assert len(fit.household_tastes()) == 150
    assert "constant" in str(fit.summary())
