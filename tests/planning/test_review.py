import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import endcap as ec
from endcap.cli import app
from tests.support.toy_shop import by_prediction, changed, grocer, shelves, toy_fit

HALF_OFF = changed(shelves(), "A", [5], price=1.0)
PARTS = ["base", "events", "scattered", "dip", "rivals"]


def event(rows=HALF_OFF, **options):
    (found,) = ec.review_promotions(toy_fit(rows), **options).events.to_dict("records")
    return found


class TestByHand:
    def test_an_event(self):
        # 400 sell at no margin in place of 100 at 1; next week loses 25, and the rival 50.
        expected = {"product": "A", "start": 5, "end": 5, "markets": 1, "depth": 0.5}
        expected |= {"support": "none", "units": 400, "baseline_units": 100}
        expected |= {"incremental_units": 300, "later_units": 25, "cannibalised_units": 50}
        expected |= {"discount_cost": 400, "net_margin": -175, "roi": -175 / 400}
        expected |= {"break_even_margin": 400 / (2 * 225)}
        found = event()
        assert {name: found[name] for name in expected} == pytest.approx(expected)

    def test_the_dip_inside_an_event_is_part_of_it(self):
        found = event(changed(shelves(), "A", [5, 6], price=1.0))
        assert (found["units"], found["baseline_units"]) == pytest.approx((700, 200))
        assert found["later_units"] == pytest.approx(25)

    def test_nothing_is_gained_at_the_break_even_margin(self):
        fees = {"none": 30}
        needed = event(fees=fees)["break_even_margin"]
        assert event(margin=needed, fees=fees)["net_margin"] == pytest.approx(0, abs=1e-9)

    def test_a_free_display_has_a_margin_but_no_return(self):
        found = event(changed(shelves(), "A", [5], display=1.0))
        assert found["net_margin"] == pytest.approx(50)
        assert np.isnan(found["roi"])

    def test_an_event_that_did_unusually_well_gets_the_credit(self):
        rows = changed(shelves(weeks=40), "A", [5, 15, 25, 35], price=1.0)
        luck = np.where((rows["product"] == "A") & (rows["period"] == 15), 2, 1)
        events = ec.review_promotions(toy_fit(rows, luck=luck)).events
        np.testing.assert_allclose(events["incremental_units"], [300, 700, 300, 300], rtol=1e-3)


class TestEvents:
    def test_pennies_and_one_stores_week_are_no_events_but_are_counted(self):
        rows = changed(shelves(markets=6), "A", [5, 6], price=1.6)
        rows = changed(changed(rows, "A", [10, 12], price=1.98), "B", [9], ["m0"], price=1.0)
        review = ec.review_promotions(toy_fit(rows))
        assert review.events[["product", "start", "end", "markets"]].to_numpy().tolist() == [
            ["A", 5, 6, 6]
        ]
        scattered = review.decomposition.set_index(["product", "period"])["scattered"]
        assert scattered["B", 9] == pytest.approx(300)
        assert any("too small to be events" in note for note in review.notes)
        assert len(ec.review_promotions(toy_fit(rows), min_reach=0, min_depth=0.01).events) == 4

    def test_one_sale_of_a_slow_seller_is_no_event(self):
        data, _ = grocer()
        rows = data.sales.frame
        first = rows[rows["product"] == rows["product"][0]].drop_duplicates(["period"]).iloc[::3]
        slow = first.assign(product="slow", units=1.0, feature=0.0, display=0.0, regular_price=2.0)
        slow["market"] = np.resize(data.sales.markets, len(slow))
        slow["price"] = np.where(np.arange(len(slow)) == 12, 1.0, 2.0)
        sales = pd.concat([rows, slow]).drop(columns=["revenue", "description"])
        review = ec.review_promotions(ec.AssortmentModel(sales).fit(threads=1))
        assert "slow" in set(review.decomposition["product"]) - set(review.events["product"])

    def test_split_ends_an_event_when_the_offer_changes(self):
        rows = changed(changed(shelves(), "A", [5, 6, 7, 8], price=1.8), "A", [6], price=1.0)
        fit = toy_fit(changed(rows, "A", [8], feature=1.0))
        whole, apart = (ec.review_promotions(fit, split=split) for split in (False, True))
        assert apart.events["support"].tolist() == ["none", "none", "none", "feature"]
        assert apart.by("depth")["depth"].tolist() == ["10% to 20%", "40% or more"]
        assert apart.total["net_margin"] == pytest.approx(whole.total["net_margin"])
        assert any("split=True" in note for note in whole.notes)

    def test_doubts_are_shown(self):
        fit = toy_fit(HALF_OFF, grades={"A": "suspect"}, warning="It did not converge.")
        review = ec.review_promotions(fit)
        assert review.events["evidence"].tolist() == ["suspect"]
        assert not review.by("brand")["converged"].any()
        assert "effects of A are suspect" in str(review)
        assert "did not converge" in str(review)


class TestMoney:
    @pytest.mark.parametrize(
        ("options", "expected"),
        [
            ({"costs": {"A": 0.5}}, 200 - 125 * 1.5 - 50),
            ({"costs": pd.Series({"B": 1.5, "gone": 1})}, -125 - 25),
            ({"margin": 0.75, "costs": {"B": 1}}, 200 - 125 * 1.5 - 50),
            ({"costs": pd.DataFrame({"UPC": ["A"], "Unit cost": ["0,50"]})}, 200 - 125 * 1.5 - 50),
            (
                {"costs": pd.DataFrame({"product": "A", "period": [3, 6], "cost": [0.5, 1.5]})},
                200 - 150 - 25 * 0.5 - 50,
            ),
            (
                {"costs": pd.DataFrame({"product": "B", "market": [None, "m0"], "cost": [0, 2]})},
                -125,
            ),
            ({"fees": {"none": 10, "display": 99}}, -185),
            ({"fees": pd.DataFrame({"product": "A", "week": [5, 5], "Fee": [10, -50]})}, -135),
        ],
    )
    def test_costs_and_fees(self, options, expected):
        assert event(**options)["net_margin"] == pytest.approx(expected)

    def test_a_fee_is_paid_for_the_markets_and_periods_that_had_the_support(self):
        rows = changed(shelves(markets=2), "A", [5, 6], ["m0"], display=1.0)
        rows = changed(rows, "A", [6], ["m0"], feature=1.0)
        assert event(rows, fees={"display": 10, "feature": 100})["fees"] == pytest.approx(60)

    def test_fees_that_meet_no_event_are_named(self):
        fees = pd.DataFrame({"product": ["A", "A", "C"], "period": [9, 99, 5], "fee": 7})
        notes = " ".join(ec.review_promotions(toy_fit(HALF_OFF), fees=fees).notes)
        for words in ("Fees of 7.00 fall in no event", "1 fee from before or after", "product 'C'"):
            assert words in notes

    def test_without_costs_there_is_a_break_even_margin(self):
        review = ec.review_promotions(toy_fit(HALF_OFF.drop(columns="cost")))
        assert review.events[["net_margin", "roi", "roi_lower"]].isna().all(axis=None)
        assert review.summary().facts["Break-even margin"] == "89%"

    def test_sums_leave_out_the_events_without_costs(self):
        rows = changed(HALF_OFF, "B", [12], price=1.0).drop(columns="cost")
        review = ec.review_promotions(toy_fit(rows), costs={"A": 1})
        assert review.total[["net_margin", "roi"]].tolist() == pytest.approx([-175, -175 / 400])
        assert any("costs of B are unknown" in note for note in review.notes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"costs": 0.3}, "margin=0.3"),
        ({"margin": 30}, "such as 0.3"),
        ({"costs": {"C": 1}}, "Use the sales' codes"),
        ({"costs": {"A": "dear"}}, "must be a number"),
        ({"costs": {"A": -1}}, "negative"),
        ({"costs": pd.DataFrame({"product": "A", "cost": [1, 2]})}, "given twice"),
        ({"costs": pd.DataFrame({"product": ["A"], "x": 1})}, "no values for cost"),
        ({"fees": 5}, "what each support costs"),
        ({"fees": {"poster": 5}}, "must be one of"),
        ({"fees": pd.DataFrame({"product": ["A"], "fee": 1})}, "no values for period"),
        ({"min_depth": 5}, "is a share"),
        ({"min_reach": 25}, "is a share"),
        ({"min_depth": 0.6}, "no promotions"),
    ],
)
def test_refusals(options, message):
    with pytest.raises((ec.DataError, ec.SpecificationError), match=message):
        event(**options)


def test_fits_that_cannot_answer_say_why():
    with pytest.raises(ec.DataError, match="min_reach=0"):
        event(changed(shelves(markets=6), "A", [5], ["m0"], price=1.0))
    with pytest.raises(ec.SpecificationError, match="no estimate of what a discount does"):
        ec.review_promotions(toy_fit(HALF_OFF, drivers=("display",)))
    with pytest.raises(ec.SpecificationError, match="scanner model"):
        ec.review_promotions(HALF_OFF)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 2**32 - 1))
def test_the_events_add_up_to_the_decomposition(seed):
    random, rows = np.random.default_rng(seed), shelves(markets=2)
    rows["price"] *= random.choice([1, 1, 1, 0.9, 0.6], len(rows))
    review = ec.review_promotions(
        toy_fit(rows, luck=random.lognormal(0, 0.2, len(rows))), min_reach=0
    )
    parts, total = review.decomposition[PARTS].sum(), review.total
    assert parts.sum() == pytest.approx(review.decomposition["units"].sum())
    ours = total[["incremental_units", "later_units", "cannibalised_units"]].tolist()
    assert ours == pytest.approx([parts["events"], -parts["dip"], -parts["rivals"]], rel=0.02)
    assert review.by("depth", "product")["net_margin"].sum() == pytest.approx(total["net_margin"])


def test_every_model_is_near_its_own_prediction_without_promotions(fit):
    review, sales = ec.review_promotions(fit), fit.forecaster.sales
    events, parts = review.events, review.decomposition
    assert (events["incremental_lower"] < events["incremental_units"]).all()
    assert events["later_units"].isna().all() == (not fit.forecaster.behaviour.carryover)
    assert parts["units"].sum() == pytest.approx(sales["units"].sum())
    if "regular_price" in sales:
        plan = sales.drop(columns="units").assign(feature=0.0, display=0.0)
        plan["price"] = sales[["price", "regular_price"]].max(axis=1)
        plain = fit.forecaster.expected(plan, 0).sum()
        assert parts["base"].sum() == pytest.approx(plain, rel=0.03)


class TestAssortment:
    def test_the_quick_account_agrees_with_predictions(self):
        fit = grocer()[1]
        quick, slow = (ec.review_promotions(f).by("category") for f in (fit, by_prediction(fit)))
        for table in (quick, slow):
            table["width"] = table["incremental_upper"] - table["incremental_lower"]
        # Rivals' losses are shared out in one and taken singly in the other; see the next test.
        for name, limit in {"incremental_units": 0.02, "later_units": 0.1, "width": 0.3}.items():
            np.testing.assert_allclose(quick[name], slow[name], rtol=limit, err_msg=name)

    def test_what_a_product_lost_to_rivals_is_what_the_model_predicts(self):
        fit = grocer()[1]
        review, sales = ec.review_promotions(fit, min_reach=0), fit.forecaster.sales
        lost = review.decomposition.groupby("product")["rivals"].sum()
        plain = sales.assign(price=sales["regular_price"], feature=0.0, display=0.0)
        own = sales["product"] == lost.idxmin()
        alone, among_promotions = (
            fit.forecaster.expected(plan, 0)[0, own].sum()
            for plan in (plain, plain.where(own, sales, axis=0))
        )
        assert lost.min() == pytest.approx(among_promotions - alone, rel=0.05)
        assert review.total["cannibalised_units"] == pytest.approx(-lost.sum(), rel=0.02)

    def test_a_display_that_was_always_there_is_no_promotion(self):
        rows = grocer()[0].sales.frame
        rows = rows.assign(display=rows["display"].mask(rows["product"] == "P001", 1.0))
        events = ec.review_promotions(ec.AssortmentModel(rows).fit(threads=1)).events
        supports = events["support"][events["product"] == "P001"]
        assert len(supports) > 1
        assert set(supports) <= {"none", "feature"}

    def test_the_net_margin_is_near_the_truth(self):
        data, fit = grocer()
        actual = data.complete
        plain = actual.assign(price=actual["regular_price"], feature=0, display=0)
        margins = [data.expected(p) @ (p["price"] - p["cost"]) for p in (actual, plain)]
        total = ec.review_promotions(fit, min_reach=0).total
        assert total["net_margin_lower"] < margins[0] - margins[1] < total["net_margin_upper"]
        assert total["net_margin"] == pytest.approx(margins[0] - margins[1], rel=0.15)

    def test_the_command(self, tmp_path):
        model, out = tmp_path / "model.endcap", tmp_path / "review.csv"
        grocer()[1].save(model)
        (fees := tmp_path / "fees.csv").write_text("product,period,fee\nP001,2023-01-07,5\n")

        def run(*flags):
            return CliRunner().invoke(app, ["review", str(model), *map(str, flags)])

        assert run("--margin", 0.4, "--fee", "display=9", "--out", out).exit_code == 0
        expected = ec.review_promotions(grocer()[1], margin=0.4, fees={"display": 9}).events
        np.testing.assert_allclose(pd.read_csv(out)["net_margin"], expected["net_margin"])
        assert (tmp_path / "review_support.csv").exists()
        assert "Pass --fee or --fees if" in " ".join(run().output.split())
        assert "--margin is a share" in run("--margin", 40).output
        assert "not both" in run("--fees", fees, "--fee", "display=9").output
        assert run("--fees", fees).exit_code == 0


def test_a_model_that_explodes_is_refused():
    with pytest.raises(ec.SpecificationError, match="explodes"):
        ec.review_promotions(toy_fit(HALF_OFF, luck=0.01))


def test_small_amounts_are_shown_with_decimals():
    fit = toy_fit(HALF_OFF.assign(price=HALF_OFF["price"] * 100, regular_price=200.0))
    assert ec.review_promotions(fit).summary().facts["From later periods"].startswith("0.250")
