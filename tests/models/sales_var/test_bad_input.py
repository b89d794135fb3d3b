import contextlib
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import endcap as ec


@pytest.fixture
def frame(frame):
    return frame.drop(columns="revenue")


def notes_of(frame, **options):
    return "\n".join(ec.SalesVAR(frame, **options).fit(draws=0).notes)


@pytest.mark.parametrize(
    ("column", "value", "reason"),
    [
        ("units", 0, "zero sales"),
        ("units", -4, "no value for units"),
        ("price", np.nan, "no value for price"),
        ("display", np.nan, "no value for display"),
    ],
)
def test_an_unusable_row_is_named_and_its_period_left_out(frame, column, value, reason):
    frame.loc[5, column] = value
    notes = notes_of(frame)
    assert f"1 row (market 001, product A, period 2023-02-11) with {reason}" in notes
    assert "Left out 1 of 1,344 market-periods" in notes


def test_duplicate_keys_are_refused(frame):
    with pytest.raises(ec.DataError, match="001"):
        ec.SalesVAR(pd.concat([frame, frame.head(1).assign(units=1)], ignore_index=True))


def test_split_data_is_refused(frame):
    split = [frame.assign(promotion=name, acv=0.5) for name in ("none", "display")]
    with pytest.raises(ec.DataError, match="split by the column 'promotion'"):
        ec.SalesVAR(pd.concat(split, ignore_index=True))


def test_a_price_that_never_moves_is_dropped(frame):
    frame.loc[frame["product"] == "B", ["price", "regular_price"]] = 3.0
    fit = ec.SalesVAR(frame.drop(columns="regular_price")).fit(draws=0)
    assert "supported_price[B], unsupported_price[B], regular_price[B]" in "".join(fit.notes)
    assert set(fit.elasticities()["with_respect_to"]) == {"A", "C"}


def test_without_discounts_the_regular_price_remains(frame):
    fit = ec.SalesVAR(frame.assign(regular_price=frame["price"])).fit(draws=20)
    assert set(fit.elasticities()["driver"]) == {"regular_price"}
    assert fit.responses().empty
    assert fit.promotion_dynamics().empty
    assert "Own elasticities" in str(fit.summary())
    plt.close(fit.plot())


def test_prices_that_never_move_at_all_are_refused(frame):
    with pytest.raises(ec.DataError, match="prices of A, B, C never change"):
        ec.SalesVAR(frame.assign(price=2.0, regular_price=2.0))


def test_constant_sales_are_refused(frame):
    frame.loc[frame["product"] == "C", "units"] = 7
    with pytest.raises(ec.DataError, match=r"units\[C\] never moves"):
        ec.SalesVAR(frame)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (["price", "regular_price", "feature", "display"], r"price\[B\] is collinear with .*\[A\]"),
        (["units"], r"units\[B\] is collinear with units\[A\]"),
    ],
)
def test_products_that_move_as_one_are_refused(frame, columns, message):
    frame.loc[frame["product"] == "B", columns] = frame.query("product == 'A'")[columns].to_numpy()
    with pytest.raises(ec.DataError, match=message):
        ec.SalesVAR(frame)


def test_a_collinear_covariate_is_dropped(frame):
    frame["echo"] = np.log(frame["regular_price"])
    assert "Dropped echo[A], which is collinear with regular_price[A]" in notes_of(
        frame, covariates=["echo"]
    )


@pytest.mark.parametrize("weeks", [1, 2, 3, 5])
def test_too_few_weeks_are_refused(frame, weeks):
    with pytest.raises(ec.DataError, match="Too few periods"):
        ec.SalesVAR(frame.groupby(["market", "product"]).head(weeks))


def test_products_that_never_meet_are_named(frame):
    apart = frame.query("(product == 'A') == (period < '2023-06-01')")
    with pytest.raises(ec.DataError, match=r"The rarest are A \("):
        ec.SalesVAR(apart)


def test_explosive_sales_do_not_converge(frame):
    frame["units"] *= np.exp(1.04 ** frame.groupby(["market", "product"]).cumcount())
    with pytest.warns(ec.ConvergenceWarning, match="largest root"):
        fit = ec.SalesVAR(frame.query("product == 'A'")).fit(draws=20)
    assert fit.elasticities().query("horizon != 'immediate'")["estimate"].isna().all()


@pytest.mark.parametrize(
    "options",
    [
        {"lags": -1},
        {"pooling": "partial"},
        {"trend": "yes"},
        {"seasonality": 1.5},
        {"support_weeks": "some"},
        {"covariates": ["weather"]},
        {"covariates": ["price"]},
    ],
    ids=str,
)
def test_bad_options_are_refused(frame, options):
    with pytest.raises(ec.SpecificationError, match=next(iter(options)).rstrip("s")):
        ec.SalesVAR(frame, **options)


@given(
    st.integers(1, 3),
    st.integers(1, 4),
    st.integers(3, 45),
    st.sampled_from(["fixed", "constant", "unit", "random", "auto"]),
    st.sampled_from([0, 1, 2, "auto"]),
    st.integers(0, 999),
)
def test_small_ragged_panels_fit_or_say_why_not(products, markets, periods, pooling, lags, seed):
    sizes = {"products": products, "markets": markets, "periods": periods}
    frame = ec.datasets.simulate_stores(**sizes, seed=seed).sales.frame
    frame = frame.sample(frac=0.95, random_state=seed)
    with contextlib.suppress(ec.DataError), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        fit = ec.SalesVAR(frame, lags=lags, pooling=pooling).fit(draws=8)
        assert np.isfinite(fit.elasticities().query("horizon == 'immediate'")["estimate"]).all()
        assert fit.predict(frame)["units"].notna().all()
