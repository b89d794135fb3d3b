import pandas as pd
import pytest
from typer.testing import CliRunner

import endcap as ec
from endcap.cli import app


@pytest.fixture
def run(packs, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # The default number of draws is slow.
    monkeypatch.setitem(ec.HouseholdStoreLogit.__init__.__kwdefaults__, "draws", 16)
    monkeypatch.setattr("endcap.report.page.write_page", lambda *_: None)
    packs.sales.frame.to_csv("sales.csv", index=False)
    packs.sales.frame.drop(columns="cost").to_csv("costless.csv", index=False)
    packs.trips.frame.rename(columns={"household": "who"}).to_csv("trips.csv", index=False)
    return lambda words: CliRunner().invoke(app, ["fit", "--out", "out", *words.split()])


def test_it_writes_what_the_library_gives(run, packs):
    result = run("sales.csv --model household-store --trips trips.csv --trip-column household=who")
    assert result.exit_code == 0, result.output
    fit = ec.HouseholdStoreLogit(packs.sales, packs.trips, drivers=["price", "display"]).fit()
    pd.testing.assert_frame_equal(
        pd.read_csv("out/elasticities.csv", keep_default_na=False), fit.elasticities()
    )


def test_without_an_instrument_it_says_that_it_took_price_as_exogenous(run):
    result = run(
        "costless.csv --model household-store --trips trips.csv --trip-column household=who"
    )
    assert result.exit_code == 0, result.output
    assert "Took price as exogenous" in result.stdout


def test_a_batch_has_the_same_defaults(run, packs):
    packs.sales.frame.drop(columns="cost").assign(category="soap").to_csv("soap.csv", index=False)
    packs.trips.frame.to_csv("plain.csv", index=False)
    words = ["batch", "soap.csv", "--model", "household-store", "--out", "many", "--workers", "1"]
    assert "needs --trips" in CliRunner().invoke(app, words).stderr
    result = CliRunner().invoke(app, [*words, "--trips", "plain.csv"])
    assert result.exit_code == 0, result.output
    assert set(pd.read_csv("many/elasticities.csv")["driver"]) == {"price", "display"}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--model household-store", "needs --trips"),
        ("--model household-store --trips trips.csv", "no household column"),
        ("--model var --trips trips.csv", "only for --model household-store"),
    ],
)
def test_bad_options_get_a_sentence(run, words, message):
    result = run(f"sales.csv {words}")
    assert result.exit_code == 1
    assert message in result.stderr
