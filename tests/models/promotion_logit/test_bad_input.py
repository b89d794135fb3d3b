import contextlib
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import endcap as ec
from endcap.core.registry import assess


def fitted(frame, **options):
    return ec.PromotionLogit(frame, **{"random": (), "rho": 1} | options).fit()


def notes_of(frame, **options):
    return "\n".join(fitted(frame, **options).notes)


def test_rounded_acv_is_ordinary_input(frame, plain):
    fit = fitted(frame.assign(acv=frame["acv"].round(2)), rho="estimate")
    assert not any("Scaled" in note for note in fit.notes)
    assert "with sales but no ACV" in "".join(fit.notes)
    exact, found = plain.elasticities(), fit.elasticities()
    # Displays are in so few stores that rounding erases about half of their rows. The errors must
    # own up to that, and no other level may suffer.
    display = exact["promotion"] == "display"
    assert found["estimate"].between(exact["lower"], exact["upper"])[~display].all()
    assert exact["estimate"].between(found["lower"], found["upper"]).all()
    assert (found["std_error"] > exact["std_error"])[display].all()


def test_acv_past_one_is_scaled_or_refused(frame):
    row = frame.query("promotion == 'display'").index[0]
    frame.loc[row, "acv"] += 0.05
    assert "Scaled acv down to sum to one in 2 rows" in notes_of(frame)
    frame.loc[row, "acv"] += 0.3
    with pytest.raises(ec.DataError, match=r"acv sums to as much as 1\.35.*product A"):
        fitted(frame)
    verdict = assess(ec.read_sales(frame)).verdicts["promo-logit"]
    assert not verdict.supported
    assert verdict.reason.startswith("an item's acv sums to as much as 1.35")


@pytest.mark.parametrize("errors", ["sales", "utility"])
@pytest.mark.parametrize(
    ("columns", "values", "note"),
    [
        ("acv", 0, "1 row (market chain 01, product A, period 4) with sales but no ACV"),
        ("acv", np.nan, "with sales but no ACV"),
        (["units", "price"], [0, np.nan], "with ACV but no units"),
        ("units", np.nan, "with ACV but no units"),
        ("price", np.nan, "Used the item's usual price in 1 row"),
    ],
)
def test_an_odd_row_is_named(frame, errors, columns, values, note):
    frame.loc[frame.query("period == 4").index[0], columns] = values
    assert note in notes_of(frame, errors=errors)


@pytest.mark.parametrize(
    "size", [100, "traffic", {"chain 01": 9e9, "chain 02": 100, "chain 03": 9e9}]
)
def test_a_market_size_below_sales_is_refused(frame, size):
    with pytest.raises(ec.DataError, match=r"not above the category's sales.*market chain 0"):
        fitted(frame.assign(traffic=100), market_size=size)


def test_the_default_market_size_is_noted(frame):
    assert "10 times its mean category sales" in notes_of(frame.drop(columns="traffic"))


def test_shares_that_no_utility_matches_are_left_out(frame):
    row = frame.query("acv < 0.02").index[0]
    frame.loc[row, "units"] = 0.05 * frame.loc[row, "traffic"]
    assert "Left out 1 market-periods that no utilities can match" in notes_of(
        frame, errors="utility"
    )


def test_an_absent_level_is_dropped_and_cannot_be_planned(frame):
    fit = fitted(frame.query("promotion != 'display'"))
    assert "Dropped promotion levels that have no sales: display." in fit.notes
    assert not fit.params.index.str.contains(r"\[display").any()
    with pytest.raises(ec.DataError, match="no 'display' promotions"):
        fit.predict(frame)
    with pytest.raises(ec.SpecificationError, match="no 'display' promotions"):
        fit.simulate({"product": "A", "display": 1})


def test_a_rare_level_shares_the_base_price_effect(frame):
    fit = fitted(frame.drop(frame.query("promotion == 'display'").index[3:]))
    assert "promotion[display]" in fit.params.index
    assert "price[display]" not in fit.params.index
    assert "shares price[none]" in "".join(fit.notes)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda frame: frame.assign(price=2.0), "price never changes"),
        (lambda frame: frame.query("period == 1"), "Too few periods"),
        (lambda frame: frame.drop(columns="acv"), "no column 'acv'"),
        (lambda frame: frame.assign(units=0), "No row has sales"),
    ],
)
def test_data_that_cannot_be_fitted_is_refused(frame, change, message):
    with pytest.raises(ec.DataError, match=message):
        fitted(change(frame))


def test_partial_support_needs_the_representative_store():
    frame = ec.datasets.simulate_stores(markets=2).sales.frame
    frame["display"] *= 0.6
    with pytest.raises(ec.DataError, match="stores='representative'"):
        fitted(frame)
    assert fitted(frame, stores="representative").converged


def test_a_search_that_is_cut_short_says_so(frame, monkeypatch):
    monkeypatch.setattr("endcap.models.promotion_logit.search._MOST_EVALUATIONS", 0)
    monkeypatch.setattr("endcap.models.promotion_logit.search._SHORT_ROUND", 1)
    with pytest.warns(ec.ConvergenceWarning, match="from a maximum"):
        assert not fitted(frame).converged


@pytest.mark.parametrize(
    "options",
    [
        {"stores": "each"},
        {"random": ["size"]},
        {"draws": 0},
        {"rho": 2},
        {"rho": "guess"},
        {"spread_prior": 0},
        {"market_size": -1},
        {"market_size": "shoppers"},
        {"promotion_order": ["none"]},
        {"errors": "utility"},
        {"instruments": ["traffic"]},
    ],
    ids=str,
)
def test_bad_options_are_refused(frame, options):
    with pytest.raises(ec.SpecificationError, match=next(iter(options))):
        ec.PromotionLogit(frame, **options)


@settings(max_examples=25)
@given(
    st.integers(1, 3),
    st.integers(1, 2),
    st.integers(2, 30),
    st.sampled_from([{}, {"errors": "utility"}, {"random": ["brand"], "draws": 8}]),
    st.sampled_from(["estimate", "two_stage", "avoid"]),
    st.integers(0, 999),
)
def test_small_ragged_panels_fit_or_say_why_not(brands, markets, periods, options, rho, seed):
    sizes = {"brands": brands, "markets": markets, "periods": periods}
    frame = ec.datasets.simulate_chains(**sizes, random=False, seed=seed).sales.frame
    with contextlib.suppress(ec.DataError), warnings.catch_warnings():
        warnings.simplefilter("ignore", ec.ConvergenceWarning)
        fit = fitted(frame.sample(frac=0.9, random_state=seed), rho=rho, trend=1, **options)
        assert np.isfinite(fit.elasticities()["estimate"]).all()
        assert isinstance(fit.summary().tables["Main parameters"], pd.DataFrame)
