"""A fit names its products, and reads later files as its sales were read."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import endcap as ec
from endcap.cli import app
from endcap.report.files import write_table

NAMES = {"007": "Mild <roast>", "+B": "Dark roast"}
NEXT = "2025-02-01"  # A Saturday; the second of January is not.


def as_exported(weeks: pd.DatetimeIndex, seed: int = 0) -> pd.DataFrame:
    random = np.random.default_rng(seed)
    keys = [["01", "02", "03"], list(NAMES), weeks]
    rows = pd.MultiIndex.from_product(keys, names=["Filiale", "Artikel", "Datum"]).to_frame(False)
    price, deal = random.choice([2.0, 2.0, 1.8, 1.5], len(rows)), random.random(len(rows)) < 0.2
    units = random.poisson(2000 * price**-2 * (1 + deal))
    names = rows["Artikel"].map(NAMES)
    return rows.assign(Menge=units, VKP2=price, deal=deal * 1, Bezeichnung=names, Warengruppe="Tee")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("reader")


@pytest.fixture(scope="module")
def fit(folder):
    table = as_exported(pd.date_range(end="2025-01-25", periods=60, freq="7D"))
    sales = ec.read_sales(table, columns={"price": "VKP2"}).with_promotion_flags()
    ec.SalesVAR(sales).fit(draws=30, threads=1).save(folder / "model.endcap")
    return ec.load(folder / "model.endcap")


def tidy_plan(**changes) -> pd.DataFrame:
    rows = {"market": "01", "product": list(NAMES), "period": NEXT, "price": 1.8, "display": [1, 0]}
    return pd.DataFrame(rows).assign(**changes)


def own_plan() -> pd.DataFrame:
    rows = {"Filiale": 1, "Artikel": [7, "'+B"], "Datum": "01/02/2025", "VKP2": 1.8}
    return pd.DataFrame(rows).assign(deal=["yes", "no"])


def test_a_plan_is_read_with_the_sales_headers_flags_codes_and_calendar(fit, folder):
    expected = fit.predict(tidy_plan())
    assert expected["units"][0] > 1.7 * fit.predict(tidy_plan(display=0))["units"][0]
    own_plan().to_csv(folder / "plan.csv", index=False)
    write_table(tidy_plan(), folder / "guarded.csv")
    for plan in (own_plan(), own_plan().assign(Datum="02/01/2025"), *folder.glob("*.csv")):
        pd.testing.assert_frame_equal(fit.predict(plan), expected)


def test_a_slip_is_used_and_a_likeness_is_queried(fit):
    with pytest.warns(UserWarning, match="Took the plan's column 'dispaly' for 'display'"):
        found = fit.predict(tidy_plan().rename(columns={"display": "dispaly"}))
    pd.testing.assert_frame_equal(found, fit.predict(tidy_plan()))
    with pytest.warns(UserWarning, match="'on_promo' is not used.*head it 'display'"):
        fit.predict(tidy_plan().rename(columns={"display": "on_promo"}))
    with pytest.raises(ec.SpecificationError, match="If it is 'display'"):
        fit.simulate({"product": "007", "dispaly": 1})


def test_one_code_in_two_forms_is_refused(fit):
    with pytest.raises(ec.DataError, match="written in two ways"):
        fit.predict(tidy_plan(product=["7", "007"]))


def test_changes_are_read_likewise(fit):
    wanted = {"product": "+B", "market": "01", "period": NEXT, "price_change": -0.1, "display": 1}
    own = {"Artikel": "'+B", "Bezeichnung": "Dark roast", "Filiale": 1, "Datum": "02/01/2025"}
    found = fit.simulate(pd.DataFrame([own | {"VKP2 change": "-10%", "deal": "yes"}]), level=None)
    pd.testing.assert_frame_equal(found.products, fit.simulate(wanted, level=None).products)


def test_newer_sales_are_read_likewise(fit):
    newer = as_exported(pd.DatetimeIndex([NEXT]), seed=1)
    names = ["market", "product", "period", "units", "price", "display"]
    tidy = newer.iloc[:, :6].set_axis(names, axis=1)
    own = newer.assign(Filiale=newer["Filiale"].astype(int), Datum="01/02/2025")
    plan = tidy_plan(period="2025-02-08")
    pd.testing.assert_frame_equal(fit.update(own).predict(plan), fit.update(tidy).predict(plan))


def test_a_plan_within_one_year_gets_its_year():
    table = as_exported(pd.date_range(end="2025-01-27", periods=60, freq="7D"))
    parts = table.pop("Datum").dt.isocalendar()
    table = table.assign(Year=parts["year"], Week=parts["week"])
    fit = ec.AutoForecast(ec.read_sales(table, columns={"price": "VKP2", "display": "deal"})).fit()
    plan = own_plan().drop(columns=["Datum", "deal"]).assign(Year=2025, Week=6)
    assert fit.predict(plan)["period"].tolist() == [pd.Timestamp("2025-02-03")] * 2
    with pytest.warns(UserWarning, match="for 'display'"):
        assert fit.predict(plan.assign(dispaly=1)).equals(fit.predict(plan.assign(deal=1)))


def test_names_stand_beside_the_codes(fit, folder):
    outcome = fit.simulate({"product": "007", "price_change": -0.1}, level=None)
    prices = ec.optimize_prices(fit, costs=dict.fromkeys(NAMES, 0.9)).prices.reset_index()
    tables = fit.elasticities(), fit.overview(), fit.fitted(), fit.predict(tidy_plan())
    for table in (*tables, outcome.products, outcome.plan, prices):
        assert table.columns[table.columns.get_loc("product") + 1] == "name"
        assert table["name"].tolist() == table["product"].map(NAMES).tolist()
    assert set(fit.overview()["category"]) == {"Tee"}
    assert fit.names == fit.forecaster.names == NAMES
    for summary in (fit.summary(), outcome.summary()):
        assert "007 Mild <roast>" in repr(summary)
    fit.report(folder / "report.html")
    page = (folder / "report.html").read_text()
    assert "<b>007 Mild &lt;roast&gt;</b>" in page
    assert "<roast>" not in page


def test_the_commands_take_reading_options_and_their_advice_works(fit, folder):
    def run(*arguments):
        return CliRunner().invoke(app, [str(argument) for argument in arguments])

    model, plan, out = folder / "model.endcap", folder / "plan.txt", folder / "out" / "out.csv"
    plan.write_text("market;product;period;x\n01;007;2025-02-01;1,800\n")
    assert "--column price='x'" in run("predict", model, plan).output
    assert "--decimal ','" in run("predict", model, plan, "--column", "price=x").output
    options = "--column", "price=x", "--decimal", ",", "--out", out
    assert run("predict", model, plan, *options).exit_code == 0
    expected = fit.predict(tidy_plan(display=0).head(1))["units"]
    assert pd.read_csv(out)["units"].tolist() == pytest.approx(expected.tolist())
    (folder / "other.txt").write_text("market,product,period,Prix,promo\n01,007,2025-02-01,2,1\n")
    output = run("predict", model, folder / "other.txt").output
    assert (output.count("--column price=HEADER"), output.count("'promo' is not used")) == (1, 1)
    both = "--baseline", plan, "--baseline-column", "price=x"
    assert run("simulate", model, plan, *options, *both).exit_code == 0
    assert pd.read_csv(out)["change"].abs().max() == 0
