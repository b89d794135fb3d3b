"""Price tests, on small chains whose true effect is set by hand."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from typer.testing import CliRunner

import endcap as ec
from endcap.cli import app
from tests.support.fits import small_fit

START = 21
ODD = [f"m{number:02}" for number in range(1, 24, 2)]


def chain(markets=24, periods=24, noise=0.05, seed=0, spread=0.4):
    """Two products, which the whole chain promotes every fifth week."""
    random = np.random.default_rng(seed)
    names = [f"m{number:02}" for number in range(markets)]
    keys = pd.MultiIndex.from_product([names, ["a", "b"], range(1, periods + 1)])
    rows = keys.to_frame(index=False, name=["market", "product", "period"])
    size = np.repeat(random.lognormal(5, spread, markets), 2 * periods)
    deal = rows["period"] % 5 == 2
    units = size * (1 + 2 * deal) * random.lognormal(0, noise, len(rows))
    return rows.assign(units=units, price=2 - 0.5 * deal, cost=1.0, category="tea")


def with_test(rows, markets=ODD, change=0.1, elasticity=-2.0):
    tested = rows["market"].isin(markets) & (rows["product"] == "a") & (rows["period"] >= START)
    factor = 1 + change * tested
    return rows.assign(price=rows["price"] * factor, units=rows["units"] * factor**elasticity)


def measure(rows, **options):
    options = {"products": "a", "start": START, "markets": ODD, "draws": 399} | options
    return ec.measure_test(ec.read_sales(rows), **options)


def design(rows, **options):
    options = {"products": "a", "change": 0.1, "periods": 4} | options
    return ec.design_test(ec.read_sales(rows), **options)


@pytest.mark.parametrize("markets", [ODD, None])
def test_without_noise_every_figure_is_exact(markets):
    found = measure(with_test(chain(noise=0)), markets=markets)
    units, prices = np.array([1, 3, 1, 1]), np.array([2, 1.5, 2, 2])
    margin = units @ (1.1 * prices - 1) / (units @ (prices - 1)) / 1.21
    own = np.array([1 / 1.21, 1 / 1.1, margin]) - 1
    np.testing.assert_allclose(found.effects["effect"], [*own, *own / 2], atol=1e-6)
    assert (found.price_change, found.elasticity) == pytest.approx((0.1, -2), abs=1e-5)
    expected = np.where(found.periods["phase"] == "test", own[0], 0)
    np.testing.assert_allclose(found.periods["difference"], expected, atol=2e-3)
    assert found.warning == ""


def test_the_interval_is_close_to_students_when_markets_are_alike():
    rows = with_test(chain(spread=0))
    sums = rows.query("product == 'a' and period >= 8").groupby([rows.period >= START, "market"])
    growth = np.log(sums["units"].sum()[True] / sums["units"].sum()[False])
    student = stats.ttest_ind(growth[ODD], growth.drop(ODD)).confidence_interval()
    limits = measure(rows, draws=4999).effects.loc[0, ["lower", "upper"]].to_numpy(float)
    np.testing.assert_allclose(np.log1p(limits), student, atol=0.002)


def test_the_p_value_is_that_of_all_the_splits():
    rows = chain(markets=8, periods=22, seed=3)
    before, after = (
        rows.query(f"product == 'a' and {span}").groupby("market")["units"].sum().to_numpy()
        for span in ("8 <= period <= 20", "period > 20")
    )
    weight, ratio = np.sqrt(before), after / before
    score = weight * (ratio - np.average(ratio, weights=weight))
    sums = np.abs([score[list(some)].sum() for some in combinations(range(8), 4)])
    exact = np.mean(sums >= abs(score[1::2].sum()) - 1e-12)
    assert measure(rows, markets=ODD[:4], draws=9999).p_value == pytest.approx(exact, abs=0.015)


def test_a_store_that_misses_a_promoted_week_changes_nothing():
    rows = with_test(chain(noise=0))
    found = measure(rows[~(rows["market"].isin(ODD[:5]) & rows["period"].isin([17, 22]))])
    assert (found.effect, found.elasticity) == pytest.approx((1 / 1.21 - 1, -2), abs=1e-4)


def test_a_slow_sellers_absent_rows_are_zeros():
    rows = with_test(chain(markets=400, noise=0), [f"m{n:02}" for n in range(200)], change=0.3)
    rows["units"] = np.random.default_rng(0).poisson(rows["units"] / 250)
    found = measure(rows.query("units > 0"), markets=[f"m{n:02}" for n in range(200)])
    assert found.price_change == pytest.approx(0.3, abs=0.01)
    assert found.elasticity == pytest.approx(-2, abs=0.4)


@pytest.mark.parametrize("strata", ["zone", "prices", {f"m{n:02}": n < 8 for n in range(24)}])
def test_strata_take_out_what_a_zone_shares(strata):
    rows = chain(noise=0).assign(zone=lambda rows: np.where(rows["market"] < "m08", "x", "y"))
    north = rows["zone"] == "x"
    rows.loc[north, "price"] *= 1.2
    rows.loc[north & (rows["period"] >= START), "units"] *= 1.5
    tested = ["m00", "m01", "m02", "m03", "m04", "m05", "m10", "m11"]
    rows = with_test(rows, tested)
    assert measure(rows, markets=tested).effect > 0
    assert measure(rows, markets=tested, strata=strata).elasticity == pytest.approx(-2, abs=1e-4)


def test_an_earlier_trend_and_extra_displays_are_flagged():
    rows = with_test(chain())
    tested = rows["market"].isin(ODD)
    rows["units"] *= 1.02 ** (rows["period"] * tested)
    found = measure(rows.assign(display=1.0 * (tested & (rows["period"] == 23))))
    assert "trend in units before the test and change in display" in found.warning
    assert found.checks["difference"].tolist() == pytest.approx([1.02**6.5 - 1, 0.25], abs=0.04)


def test_what_is_unknown_or_left_out_is_said():
    rows = chain().query("market != 'm00' or period >= @START")
    found = measure(rows.assign(cost=rows["cost"].mask(rows["period"] == 20)), before=1)
    assert np.isnan(found.elasticity)
    for words in ("Left out 1 market (m00)", "did not clearly move", "product's mean", "too few"):
        assert words in " ".join(found.notes)


def test_test_markets_that_sell_nothing_lost_everything():
    rows = with_test(chain())
    found = measure(rows[rows["price"].isin([1.5, 2])])
    assert found.effect == pytest.approx(-1, abs=1e-3)
    assert found.p_value < 0.01


@settings(max_examples=4)
@given(st.integers(0, 999), st.floats(0.5, 2))
def test_the_estimate_and_its_limits_move_with_the_effect(seed, factor):
    rows = chain(seed=seed, noise=0.2).drop(columns=["cost", "category"])
    plain, moved = (
        measure(with_test(rows, change=change, elasticity=1)).effects.loc[0]
        for change in (0, factor - 1)
    )
    for name in ("effect", "lower", "upper"):
        assert 1 + moved[name] == pytest.approx(factor * (1 + plain[name]), rel=2e-3)
    assert (moved["p_value"] > 0.05) == (moved["lower"] < 0 < moved["upper"])


@pytest.mark.parametrize("temporary", [False, True])
def test_the_models_figure_is_that_of_its_own_scenario(temporary):
    fit = small_fit("SalesVAR")
    last = fit.forecaster.sales["period"].max()
    rows = chain().replace({"product": {"a": "A"}})
    rows["market"] = rows["market"].replace(
        dict(zip(ODD, fit.forecaster.sales["market"].unique(), strict=False))
    )
    rows["period"] = last + pd.to_timedelta(7 * (rows["period"] - START + 1), "D")
    tested = rows["market"].isin(fit.forecaster.sales["market"]) & (rows["period"] > last)
    rows = rows.assign(regular_price=rows["price"], price=rows["price"] * (1 - 0.1 * tested))
    if not temporary:
        rows["regular_price"] = rows["price"]
    start, markets = rows["period"][tested].min(), rows["market"][tested].unique()
    found = measure(rows, products="A", start=start, markets=markets, fit=fit)
    change = {"product": "A", "price_change" if temporary else "regular_price_change": -0.1}
    units = fit.simulate(change, periods=4).by("product", "period")
    units = units.query("product == 'A' and measure == 'units'").head(4)
    expected = np.log(units["scenario"].sum() / units["baseline"].sum()) / np.log(0.9)
    assert found.elasticities["elasticity"].iloc[1] == pytest.approx(expected, rel=1e-6)
    assert "differ by more than" in found.notes[-1]


def test_every_model_can_supply_a_designs_elasticity(fit):
    shelves = fit.forecaster.today.listed
    product, market = shelves[["product", "market"]].iloc[0]
    rows = chain(markets=8, periods=6).replace(
        {"product": {"a": product}, "market": {"m00": market}}
    )
    rows["period"] = fit.forecaster.behaviour.calendar.periods(rows["period"])
    found = design(rows, products=product, change=-0.1, periods=1, fit=fit, temporary=True)
    assert -10 < found.elasticity < 0


def test_power_is_that_of_the_textbook_when_noise_is_independent():
    found = design(chain(markets=40, periods=60, noise=0.1, spread=0), elasticity=-0.5)
    # A promoted week has three times the units, so the weeks count unequally.
    variance = 0.1**2 * (np.mean([12 / 36] * 4 + [1 / 4]) + 34 / 18.2**2)
    shift = 0.5 * np.log(1.1) / np.sqrt(variance / 10)
    assert found.power == pytest.approx(stats.nct.sf(stats.t.isf(0.025, 19), 19, shift), abs=0.08)
    assert found.periods_needed is None or found.periods_needed > 4


def test_a_design_pairs_markets_that_move_together_and_can_be_measured():
    rows = chain(noise=0.02)
    pair = rows["market"].str[1:].astype(int) % 12
    rows["units"] *= np.random.default_rng(1).lognormal(0, 0.3, (12, 25))[pair, rows["period"]]
    found = design(rows[rows["period"] < START])
    assert set(
        found.markets["market"].str[1:].astype(int).groupby(found.markets["stratum"]).agg(np.ptp)
    ) == {12}
    assert (found.markets.groupby("stratum")["group"].nunique() == 2).all()
    assert (found.power, found.periods_needed) == (pytest.approx(1, abs=0.02), 1)
    result = measure(with_test(rows, found.test_markets), markets=found)
    assert result.elasticity == pytest.approx(-2, abs=0.2)


@pytest.mark.parametrize(("markets", "share", "tested"), [(8, 0.5, 4), (13, 0.5, 6), (30, 0.2, 6)])
def test_a_design_tests_the_share_asked_for(markets, share, tested):
    found = design(chain(markets=markets, periods=8), share=share, periods=2, elasticity=-5)
    assert (len(found.test_markets), len(found.control_markets)) == (tested, markets - tested)
    assert found.power > 0.8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": 99}, "99 is not a period"),
        ({"start": "May"}, "May is not a period"),
        ({"start": 1}, "the sales have 0"),
        ({"end": 20}, "before it starts"),
        ({"markets": None}, "Prices moved alike"),
        ({"markets": "m01"}, "too few markets"),
        ({"markets": "Leeds"}, "no market 'Leeds'"),
        ({"markets": [f"m{n:02}" for n in range(24)]}, "Every market"),
        ({"markets": pd.DataFrame({"market": ODD})}, "columns market and group"),
        ({"products": []}, "at least one product"),
        ({"strata": "zone"}, "no column 'zone'"),
        ({"strata": "units"}, "several values"),
        ({"strata": "market"}, "too few markets"),
        ({"fit": "model"}, "not a str"),
    ],
)
def test_a_measurement_refuses(options, message):
    with pytest.raises((ec.DataError, ec.SpecificationError), match=message):
        measure(chain(), **options)


@pytest.mark.parametrize(
    ("markets", "options", "message"),
    [
        (1, {}, "too few markets"),
        (7, {}, "too few markets"),
        (8, {"periods": 24}, "takes 25 periods"),
        (8, {"change": 10}, "a share of the price"),
        (8, {"change": 0}, "a share of the price"),
        (8, {"share": 0.7}, "at most 0.5"),
        (8, {"power": 80}, "between 0 and 1"),
    ],
)
def test_a_design_refuses(markets, options, message):
    with pytest.raises((ec.DataError, ec.SpecificationError), match=message):
        design(chain(markets), **options)


def test_the_orange_juice_test_agrees_with_a_regression_within_zones(shared):
    sales = ec.read_sales(shared / "data" / "orange_juice.csv.gz")
    sales = replace(sales, frame=sales.frame.query("period >= 140"))
    found = ec.measure_test(sales, products=None, start=157, end=160, gap=4, strata="prices")
    assert found.elasticity == pytest.approx(-0.44, abs=0.1)


@pytest.mark.parametrize("name", ["design.csv", "design.xlsx"])
def test_the_commands_pass_a_design_on(name, tmp_path, monkeypatch):
    def endcap(line, status=0):
        result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.output

    monkeypatch.chdir(tmp_path)
    past = chain().query("period < @START")
    past.to_csv("past.csv", index=False)
    endcap(f"design-test past.csv --test-product a --change 0.1 --periods 4 --out {name}")
    planned = design(past)
    rows = with_test(chain(), planned.test_markets)
    rows.to_csv("sales.csv", index=False)
    line = f"measure-test sales.csv --test-product a --start {START}"
    assert "12 tested and 12 controls" in endcap(f"{line} --design {name} --out effects.csv")
    expected = measure(rows, markets=planned, draws=1999).effects
    pd.testing.assert_frame_equal(pd.read_csv("effects.csv"), expected, check_dtype=False)
    assert "lower --before or --gap" in endcap(f"{line} --before 50", 1)
    assert "markets with --test-market" in endcap("measure-test sales.csv --start 9 --end 12", 1)
