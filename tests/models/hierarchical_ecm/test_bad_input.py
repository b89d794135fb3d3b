import numpy as np
import pandas as pd
import pytest

import endcap as ec


def said(fit):
    return " ".join(fit.summary().notes)


def own(fit, product, driver):
    table = fit.elasticities()
    return table[(table["with_respect_to"] == product) & (table["driver"] == driver)]


def hold_regular_price(frame, rows):
    frame.loc[rows, "price"] *= 3 / frame["regular_price"]
    frame.loc[rows, "regular_price"] = 3.0
    return frame.drop(columns="revenue")


def test_a_brand_whose_regular_price_never_changes_borrows_its_effect(frame, quick):
    fit = quick(hold_regular_price(frame, frame["product"] == "1A"), {"draws": 500})
    assert "regular_price never changes for" in said(fit)
    found = own(fit, "1A", "regular_price")
    unseen = fit.predict_brand({}).query("driver == 'regular_price'")
    assert found["estimate"].between(*unseen[["lower", "upper"]].to_numpy().T).all()
    assert (found["std_error"] / unseen["std_error"].to_numpy()).between(0.5, 1.3).all()


def test_a_regular_price_that_never_changes_anywhere_is_left_out(frame, quick):
    fit = quick(hold_regular_price(frame, frame.index))
    assert "no effect of regular_price" in said(fit)
    assert set(fit.elasticities()["driver"]) == {"promo_price"}
    assert fit._behaviour().drivers == ("price", "feature", "display")
    assert len(fit.probabilities()) == 1
    with pytest.warns(UserWarning, match="moves regular_price"):
        fit.predict(frame.assign(regular_price=4.0))


def test_a_price_that_barely_moves_is_suspect(frame, quick):
    frame = hold_regular_price(frame, frame.index)
    later = frame["period"] > frame["period"].median()
    frame.loc[later, ["price", "regular_price"]] *= 1.002
    table = quick(frame).product_elasticities()
    doubted = table["reason"].str.contains("mean effect error")
    assert doubted.equals(table["driver"] == "regular_price")


def test_moderators_are_dropped_for_a_price_that_few_brands_move(frame, quick):
    fit = quick(hold_regular_price(frame, frame["product"] > "1B"), moderators=["brand_size"])
    assert "too few to relate its effects to brand_size" in said(fit)
    assert "half-t prior" in said(fit)
    assert list(fit.params.filter(like="[brand_size]", axis=0).index.str[:5]) == ["promo"] * 2


def test_a_brand_never_promoted_has_no_cross_effects(frame, quick):
    frame["price"] = frame["price"].mask(frame["product"] == "2B", frame["regular_price"])
    fit = quick(frame.drop(columns="revenue"), moderators=["relative_promotion_depth"])
    assert "No discount is ever given for 1 brand (2B)" in said(fit)
    assert "undefined for 1 brand" in said(fit)
    assert set(own(fit, "2B", "promo_price")["product"]) == {"2B"}


def test_without_any_discount_every_price_is_regular(frame, quick):
    sales = frame.assign(price=frame["regular_price"]).drop(columns="revenue")
    fit = quick(sales)
    assert set(fit.elasticities()["driver"]) == {"regular_price"}
    week = sales[sales["period"] == sales["period"].max()]
    before, after = (
        fit.predict(week.assign(price=week["price"] * f), None)["units"] for f in (1, 1.1)
    )
    effects = fit.elasticities().query("horizon == 'immediate'")["estimate"]
    np.testing.assert_allclose(np.log(after / before) / np.log(1.1), effects, atol=1e-4)


def test_zero_sales_and_gaps_start_new_stretches(frame, quick):
    frame.loc[[10, 11], "units"] = 0
    fit = quick(frame.drop(100))
    assert "2 rows" in said(fit)
    assert "zero sales" in said(fit)
    assert "After 2 gaps" in said(fit)
    assert f"{len(frame) - 9} rows" in repr(fit)


def test_products_that_cannot_be_fitted_are_named_and_left_out(frame, quick):
    frame.loc[frame["product"] == "1A", "units"] = 7
    frame.loc[frame["product"] == "2B", "units"] = (
        2 * frame.query("product == '2A'")["units"].to_numpy()
    )
    frame.loc[frame["product"] == "4C", "category"] = None
    sparse = (frame["product"] == "3A") & (frame.index % 2 == 0)
    fit = quick(frame[~sparse].drop(columns="revenue"))
    assert "as a rival's do: 1A, 2B" in said(fit)
    assert "beside the rivals: 3A" in said(fit)
    assert "with no category" in said(fit)
    assert set(frame["product"]) - set(fit.elasticities()["product"]) == {"1A", "2B", "3A", "4C"}


def test_a_random_walk_gets_a_note_and_its_chain_moves(frame, quick):
    rows = frame["product"] == "3B"
    frame.loc[rows, "units"] *= np.exp(np.random.default_rng(0).normal(0, 0.6, rows.sum()).cumsum())
    fit = quick(frame.drop(columns="revenue"))
    assert fit.diagnostics.loc["unit_roots", "status"] == "note"
    assert "3B" in fit.diagnostics.loc["unit_roots", "detail"]
    assert own(fit, "3B", "regular_price")["reason"].str.contains("unit roots").all()
    assert fit.diagnostics.loc["acceptance", "value"] > 0.1


def test_the_unit_root_test_has_its_size_and_power():
    frame = ec.datasets.simulate_categories(categories=200, brands=2, periods=80).sales.frame
    walks = np.random.default_rng(0).normal(0, 0.6, (200, 80)).cumsum(axis=1)
    frame.loc[frame["product"].str.endswith("B"), "units"] *= np.exp(walks.ravel())
    model = ec.HierarchicalECM(frame.drop(columns="revenue"), moderators=())
    stationary, wandering = (model._systems.unit_roots() < -3.21).mean(axis=0)
    assert stationary > 0.95
    assert wandering < 0.11


def test_exploding_sales_are_left_out_or_refused(frame, quick):
    rows = frame["product"] == "3B"
    frame.loc[rows, "units"] *= np.exp(1.07 ** np.arange(rows.sum()))
    frame = frame.drop(columns="revenue")
    fit = quick(frame)
    assert "not stationary, but move away from any equilibrium: 3B" in said(fit)
    assert fit.elasticities()["product"].nunique() == 11
    with pytest.raises(ec.DataError, match="not stationary"):
        quick(frame[rows])


def test_a_stuck_chain_fails_the_fit(frame, quick, monkeypatch):
    from endcap.models.hierarchical_ecm import sampling

    def stuck(*arguments, sample=sampling.sample_ecm):
        drawn = sample(*arguments)
        drawn.acceptance[1, 0, 0] = 0
        return drawn

    monkeypatch.setattr(sampling, "sample_ecm", stuck)
    # The sampler's first system is the smallest, and not the history's first.
    check = quick(frame.query("product != '3A'")).diagnostics.loc["acceptance"]
    assert check["status"] == "failed"
    assert "stuck in category 3," in check["detail"]


def test_markets_make_systems_of_their_own(quick):
    sales = ec.datasets.simulate_stores(markets=4).sales.frame.drop(columns="regular_price")
    fit = quick(sales, moderators="auto", max_brands=2)
    assert "Kept the 2 best sellers" in said(fit)
    assert "Estimated the regular price" in said(fit)
    table = fit.elasticities().query("product == with_respect_to and driver == 'promo_price'")
    assert table.groupby("market").size().tolist() == [4] * 4
    assert (table["estimate"] < -1).all()
    with pytest.raises(ec.DataError, match="not fitted"):
        fit.predict(sales)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f.assign(price=2.0, regular_price=2.0), "No price ever changes"),
        (lambda f: f.groupby("product").head(10), "at least 17 consecutive periods"),
        (lambda f: f.assign(units=0, market="m"), "zero sales"),
        (
            lambda f: ec.read_sales(
                f.assign(market=f["product"], product="a", category="b")
            ).split_by_promotion(),
            "split",
        ),
    ],
)
def test_sales_that_tell_nothing_are_refused(frame, change, message):
    with pytest.raises(ec.DataError, match=message):
        ec.HierarchicalECM(change(frame.drop(columns="revenue")))


@pytest.mark.parametrize(
    "option",
    [
        {"seasonality": "yes"},
        {"seasonality": 60},
        {"holidays": ["2017-12-25"]},
        {"holidays": "Atlantis"},
        {"weekdays": True},
        {"trend": "linear"},
        {"second_lag": 2},
        {"max_brands": 0},
        {"priors": {"spread": "half_t"}},
        {"covariates": ["price"]},
    ],
    ids=str,
)
def test_bad_options_are_named(frame, option):
    with pytest.raises(ec.SpecificationError, match=next(iter(option))[:-1]):
        ec.HierarchicalECM(frame, **option)


def test_bad_runs_and_priors_are_named(frame):
    model = ec.HierarchicalECM(frame)
    for name, value in {
        "draws": 3,
        "warmup": -1,
        "thin": 0,
        "chains": 0,
        "sampler": "nuts",
    }.items():
        with pytest.raises(ec.SpecificationError, match=name):
            model.fit(**{name: value})
    for name, value in {
        "spread": "flat",
        "dynamics": "half_t",
        "coefficients": 0,
        "spread_freedom": pd.NA,
    }.items():
        with pytest.raises(ec.SpecificationError, match=name):
            ec.ECMPriors(**{name: value})


@pytest.mark.parametrize("always", [0.0, 1.0])
def test_a_scenario_refuses_a_support_that_never_varied_for_that_brand(frame, quick, always):
    fit = quick(frame.assign(display=frame["display"].mask(frame["product"] == "2B", always)))
    assert fit.simulate({"product": "2A", "display": 1}).total.loc["units", "change"] != 0
    with pytest.raises(ec.SpecificationError, match=r"moves display in .*2B"):
        fit.simulate({"product": "2B", "display": 1 - always})
