import pandas as pd
import pytest
from typer.testing import CliRunner

import endcap as ec
from endcap.cli import app
from endcap.core.registry import by_key


def run(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = ec.datasets.simulate_stores(products=4, markets=3).sales.frame
    frame.rename(columns={"display": "deal"}).to_csv("sales.csv", index=False)
    (tmp_path / "items.csv").write_text("upc,category\nA,TEA\nB,TEA\nC,TEA\nD,JAM\n")
    (tmp_path / "stores.csv").write_text("store,town\n001,Ely\n002,Rye\n003,Wem\n")
    return tmp_path


def test_fit_writes_what_the_library_gives(files):
    options = (
        "--products items.csv --markets stores.csv --category TEA --top 2 --column display=deal"
    )
    result = run("fit", "sales.csv", "--model", "var", "--out", "a/b", *options.split())
    assert result.exit_code == 0, result.output
    assert "Own elasticities" in result.stdout
    assert result.stderr == ""
    sales = ec.read_sales("sales.csv", products="items.csv", columns={"display": "deal"})
    expected = ec.SalesVAR(sales.select(category="TEA").top(2)).fit().elasticities()
    pd.testing.assert_frame_equal(pd.read_csv("a/b/elasticities.csv"), expected)
    pd.testing.assert_frame_equal(ec.load("a/b/model.endcap").elasticities(), expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("absent.csv --out out", "absent.csv"),
        ("items.csv --out out", "period"),
        ("sales.csv --out sales.csv/out", "not a writable folder"),
        ("sales.csv --out out --products items.csv", "--category with one of: JAM, TEA"),
        ("sales.csv --out out --products items.csv --category tea", "'TEA'"),
        ("sales.csv --out out --column deal", "written like display=deal"),
    ],
)
def test_bad_input_gets_a_sentence_and_writes_nothing(files, arguments, message):
    result = run("fit", "--model", "var", *arguments.split())
    assert result.exit_code == 1
    assert result.stderr.startswith("Error: ")
    assert message in result.stderr
    assert not (files / "out").exists()


def test_a_large_category_is_cut_to_its_best_sellers_and_says_so(files, monkeypatch):
    monkeypatch.setitem(vars(by_key()["var"]), "most_products", 1)
    result = run("fit", "sales.csv", "--model", "var", "--out", "out")
    assert "Pass --top 4" in result.stderr
    assert "Pass --top 4" in "".join(ec.load("out/model.endcap").notes)


def test_a_fit_that_did_not_converge_is_written_but_fails(files):
    frame = pd.read_csv("sales.csv").query("product == 'A'").drop(columns="revenue")
    frame["units"] *= 2 ** (1.04 ** frame.groupby("market").cumcount())
    frame.to_csv("sales.csv", index=False)
    result = run("fit", "sales.csv", "--model", "var", "--out", "out")
    assert result.exit_code == 3
    assert "did not converge" in result.stderr
    assert not pd.read_csv("out/elasticities.csv")["converged"].any()


def test_the_demo_shows_the_truth_and_writes_its_files(tmp_path):
    result = run("demo", "--out", tmp_path)
    assert result.exit_code == 0, result.output
    assert "truth  estimate" in result.stdout
    assert ec.load(tmp_path / "model.endcap").converged
    assert (tmp_path / "responses.png").stat().st_size > 0


def test_the_promotion_logit_is_fitted_to_split_data(files):
    ec.datasets.simulate_chains(brands=2, markets=1).sales.frame.to_csv("split.csv", index=False)
    result = run("fit", "split.csv", "--model", "promo-logit", "--out", "out")
    assert result.exit_code == 0, result.output
    assert "feature" in set(pd.read_csv("out/elasticities.csv")["promotion"])


@pytest.mark.parametrize(("options", "markets"), [("--regions town", 3), ("", 1)])
def test_the_tier_model_sums_stores_to_regions(files, options, markets):
    options = f"--model tier --out out --markets stores.csv {options}"
    result = run("fit", "sales.csv", *options.split())
    assert result.exit_code == 0, result.output
    assert ("pass --regions" in result.stderr) == (markets == 1)
    assert len(ec.load("out/model.endcap").cross_sections) == 4 * markets


def test_without_a_model_fit_chooses_one_and_says_so(files):
    result = run("fit", "sales.csv", "--out", "out")
    assert result.exit_code == 0, result.output
    assert "Pass --model for another" in result.stderr
    assert ec.load("out/model.endcap").model == "SalesVAR"


def test_batch_fits_each_category_and_then_resumes(files):
    command = "batch sales.csv --products items.csv --model var --set lags=1 --workers 1 --out out"
    for status in ("fitted", "skipped"):
        result = run(*command.split())
        assert result.exit_code == 0, result.output
        assert pd.read_csv("out/status.csv")["status"].tolist() == [status] * 2
    sales = ec.read_sales("sales.csv", products="items.csv", category="TEA")
    found = pd.read_csv("out/elasticities.csv").query("category == 'TEA'")
    expected = ec.SalesVAR(sales, lags=1).fit().elasticities()
    assert found["estimate"].tolist() == pytest.approx(expected["estimate"].tolist())


def test_set_reaches_the_model_and_its_fit(files):
    settings = ["--set", "lags=1", "--set", "trend=True", "--set", "fit.draws=20"]
    assert run("fit", "sales.csv", "--out", "out", "--no-report", *settings).exit_code == 0
    sales = ec.read_sales("sales.csv", columns={"display": "deal"})
    expected = ec.SalesVAR(sales, lags=1, trend=True).fit(draws=20)
    pd.testing.assert_frame_equal(ec.load("out/model.endcap").params, expected.params)
    refused = run("fit", "sales.csv", "--out", "out", "--set", "lag=1")
    assert (refused.exit_code, "--set takes lags, pooling" in refused.stderr) == (1, True)
    assert run("fit", "sales.csv", "--out", "out", "--model", "none").exit_code == 2
