import numpy as np
import pytest

import endcap as ec
from endcap.core.registry import assess


@pytest.fixture
def frame():
    return ec.datasets.simulate_regions(products=4, markets=3).sales.frame.drop(columns="revenue")


def one(frame):
    return (frame["product"] == "A") & (frame["market"] == "R02")


def noted(fit, *words):
    assert np.isfinite(fit.elasticities()[["estimate", "lower", "upper"]]).all(axis=None)
    assert np.isfinite(fit.params).all(axis=None)
    return any(all(word in note for word in words) for note in fit.notes)


def test_distribution_that_never_varies_in_one_cross_section_is_borrowed(frame):
    frame.loc[one(frame), "distribution"] = 0.7
    fit = ec.TierModel(frame).fit(draws=20)
    assert noted(fit, "(A in R02)", "'distribution' never varies")
    row = fit.comparison().xs(("A", "R02", "distribution"), level=[0, 1, 2]).iloc[0]
    assert np.isnan(row["separate"])
    assert row["weighted"] > 0


def test_without_any_movement_distribution_is_no_driver(frame):
    fit = ec.TierModel(frame.assign(distribution=1.0)).fit(draws=20)
    assert noted(fit, "'distribution'", "never varies", "A in R01")
    assert fit._behaviour().drivers == ("price", "initiative")
    assert noted(ec.TierModel(frame.drop(columns="distribution")).fit(draws=20), "aggregate()")


def test_a_regime_without_price_changes_is_named(frame):
    later = frame["period"] >= "2024-01-01"
    frame.loc[one(frame) & later, "price"] = 2.1
    fit = ec.TierModel(frame, regimes=["2024-01-01"]).fit(draws=20)
    assert noted(fit, "(A in R02)", "'price[2024-01-01]' never varies", "from the others")
    frame.loc[later, "price"] = 2.1
    fit = ec.TierModel(frame, regimes=["2024-01-01"]).fit(draws=20)
    assert noted(fit, "A in R01", "'price[2024-01-01]' never varies")
    assert fit.diagnostics.loc["unestimated_terms", "status"] == "note"
    assert (
        fit.elasticities()
        .query("product == with_respect_to and driver == 'price'")["regime"]
        .tolist()
        == ["2021-01-01"] * 4
    )


@pytest.mark.parametrize("first", ["2025-08-01", "2025-12-01"])
def test_a_short_cross_section_gets_the_mean_at_its_own_level(frame, first):
    frame = frame[~one(frame) | (frame["period"] >= first)]
    fit = ec.TierModel(frame, regimes=["2023-01-01"]).fit(draws=20)
    assert noted(fit, "(A in R02)", "too few periods", "price")
    fitted = fit.fitted()[one]
    assert fitted["fitted"].mean() == pytest.approx(fitted["units"].mean(), rel=0.1)


def test_too_few_periods_everywhere_are_refused(frame):
    with pytest.raises(ec.DataError, match=r"A in R01.*too few periods to estimate 'price'"):
        ec.TierModel(frame[frame["period"] < "2021-07-01"])


def test_few_cross_sections_are_noted(frame):
    assert noted(ec.TierModel(frame).fit(draws=20), "too few", "A in R01", "distribution")
    assert noted(ec.TierModel(frame, dispersion="clip").fit(draws=20), "singular", "A in R01")
    alone = ec.TierModel(frame[one(frame)].drop(columns="tier")).fit(draws=20)
    assert noted(alone, "nothing is pooled")
    assert "distribution" in str(alone.summary())


def test_an_instrument_that_never_moves_leaves_distribution_unidentified(frame):
    frame["listings"] = frame["distribution"].round(1).mask(one(frame), 1.0)
    fit = ec.TierModel(frame, instruments=["listings"]).fit(draws=20)
    assert noted(fit, "(A in R02)", "do not identify 'distribution'")
    with pytest.raises(ec.DataError, match=r"A in R01.*do not identify 'distribution'"):
        ec.TierModel(frame.assign(listings=1.0), instruments=["listings"])


def test_rows_that_are_left_out_are_counted(frame):
    frame.loc[:2, "price"], frame.loc[3:4, "distribution"] = np.nan, 0.0
    frame.loc[one(frame), "units"] = 0.0
    fit = ec.TierModel(frame).fit(draws=20)
    for words in ("without price: 3 rows", "not stocked: 2 rows", "never sold there: 60 rows"):
        assert noted(fit, words)
    with pytest.raises(ec.DataError, match="those markets never sold"):
        fit.predict(frame[one(frame)])


def test_names_are_never_evaluated(frame):
    name = "1 / 0 ~ [`x"
    frame = frame.assign(**{name: np.arange(len(frame)) % 7}).replace({"product": {"A": name}})
    fit = ec.TierModel(frame, covariates=[name]).fit(draws=0)
    assert f"units[B, R01]: rival_price[{name}]" in fit.params.index
    with pytest.raises(ec.DataError, match="needs a column"):
        fit.predict(frame.drop(columns=name))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"scope": "all"}, "scope must be"),
        ({"regimes": ["2030-01-01"]}, "cannot begin at 2030-01-01"),
        ({"regimes": ["2022-01-15"]}, "off the calendar"),
        ({"instruments": ["price"]}, "price cannot be an instrument"),
        ({"instruments": ["absent"]}, "no column 'absent'"),
        ({"covariates": ["units"]}, "cannot be a covariate"),
        ({"tier_order": ["value"]}, "lacks 'mid'"),
        ({"seasonality": 6}, "at most 5"),
        ({"periods_per_year": 0}, "positive"),
    ],
)
def test_bad_options_are_refused(frame, options, words):
    with pytest.raises(ec.SpecificationError, match=words):
        ec.TierModel(frame, **options)


def test_a_product_with_no_tier_or_several_gets_one(frame):
    tiers = frame["tier"].mask(frame["product"] == "A")
    tiers = tiers.mask((frame["product"] == "D") & (frame["period"] < "2022"), "value")
    fit = ec.TierModel(frame.assign(tier=tiers)).fit(draws=20)
    assert fit.tiers.to_dict() == {"A": "value", "B": "value", "C": "mid", "D": "mid"}
    assert noted(fit, "A had no tier")
    assert noted(fit, "latest tier of D")


def test_rows_off_the_shelf_are_left_out(frame):
    out = one(frame) & (frame["period"].dt.month == 3)
    fit = ec.TierModel(frame.assign(available=1 - out, units=frame["units"].mask(out, 1)))
    fit, expected = fit.fit(draws=0), ec.TierModel(frame[~out]).fit(draws=0)
    np.testing.assert_allclose(fit.params, expected.params)


def rarely(frame, name):
    values = np.random.default_rng(0).random(len(frame))
    return frame.assign(**{name: np.where(frame["period"].dt.month == 1, values, np.nan)})


def busy(frame):
    values = np.random.default_rng(0).random((2, len(frame)))
    return frame.assign(feature=values[0], display=values[1]).query("period < '2023'")


def shared(frame, name):
    """Move all products as one, up to the rounding of single precision."""
    values = frame.groupby(["market", "period"])[name].transform("first")
    values *= frame["product"].map({"A": 1, "B": 0.9, "C": 0.7, "D": 0.3})
    return frame.assign(**{name: values.astype("float32")})


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda t: t[t["period"].dt.month.isin([1, 3, 6, 8, 11])], "Took distribution as given"),
        (lambda t: rarely(t, "feature"), "'feature', with which most rows"),
        (lambda t: rarely(t, "distribution"), "'distribution', with which most rows"),
        (lambda t: shared(t, "initiative"), "Left out 'same_tier_initiative'"),
        (lambda t: shared(t, "distribution"), "Left out 'same_tier_distribution'"),
        (lambda t: t.assign(price=t["price"].mask(t["product"] == "A")), "without price"),
    ],
)
def test_whatever_it_is_recommended_for_it_fits(frame, spoil, words):
    sales = ec.read_sales(spoil(frame))
    assert assess(sales).verdicts["tier"].supported
    fit = ec.TierModel(sales).fit(draws=20)
    assert noted(fit, words)
    own = fit.elasticities().query("product == with_respect_to and driver == 'price'")
    assert own["estimate"].mean() == pytest.approx(-2, abs=0.4)


def test_a_short_history_gives_up_the_rivals_support_first():
    sales = busy(ec.datasets.simulate_regions(markets=2).sales.frame)
    fit = ec.TierModel(sales, scope="up_tier", seasonality=3).fit(draws=20)
    assert noted(fit, "Left out", "'same_tier_display'")
    assert "same_tier_distribution" in fit.pooled.loc["units"].index


def test_it_is_recommended_only_for_rows_that_were_stocked():
    frame = ec.datasets.simulate_regions(products=4, markets=2).sales.frame
    for stocked, suits in (("2021", True), ("2025-10", False), ("2030", False)):
        rows = frame.assign(distribution=frame["distribution"] * (frame["period"] >= stocked))
        assert assess(ec.read_sales(rows)).verdicts["tier"].supported == suits
