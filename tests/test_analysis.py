"""`analyze`, its command, and the other commands' use of the assortment model."""

import numpy as np
import pandas as pd
import pytest

import endcap as ec
from tests.support.counts import ELASTICITY, counted_sales
from tests.test_cli import run

FILES = ["overview.csv", "elasticities.csv", "promotions.csv", "prices.csv", "model.endcap"]


@pytest.fixture(scope="module")
def retailer():
    return ec.datasets.simulate_retailer(products=16, markets=4, periods=80, categories=2)


@pytest.fixture(scope="module")
def analysis(retailer):
    return ec.analyze(retailer.sales)


@pytest.fixture
def folder(retailer, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame, labels = retailer.sales.frame, ["product", "description", "category", "brand", "size"]
    frame.drop(columns=labels[1:]).to_csv("sales.csv", index=False)
    frame[labels].drop_duplicates().to_csv("items.csv", index=False)
    return tmp_path


def test_the_command_writes_what_the_library_finds(folder, analysis):
    result = run("analyze", "sales.csv", "--products", "items.csv", "--out", "out")
    assert result.exit_code == 0, result.output
    assert {*FILES, "report.html"} <= {path.name for path in (folder / "out").iterdir()}
    overview = pd.read_csv("out/overview.csv")
    pd.testing.assert_frame_equal(overview, analysis.overview, rtol=1e-6, check_dtype=False)
    assert len(pd.read_csv("out/promotions.csv")) == len(analysis.promotions)
    for name in FILES[:4]:
        assert overview["name"][0] in set(pd.read_csv(f"out/{name}")["name"])
    assert ec.load("out/model.endcap").names == analysis.fit.names
    assert "a fifth off sells" in result.stdout
    assert len(result.stdout.splitlines()) < 70


def test_the_plan_stays_within_a_tenth_at_todays_index(analysis):
    prices = analysis.prices.dropna(subset="change")
    assert 0 < prices["change"].abs().max() <= 0.1 + 1e-9
    assert prices["change"].min() < 0 < prices["change"].max()


def test_what_the_sales_cannot_support_is_skipped_with_the_reason(tmp_path):
    found = ec.analyze(counted_sales(3, 2, rate=20).assign(price=2.0))
    assert (found.promotions, found.prices) == (None, None)
    assert "no cost column" in str(found).replace("\n  ", " ")
    assert "There is no review of promotions." in found.skipped[0]
    assert not {"promotions.csv", "prices.csv"} & set(found.write(tmp_path))
    assert set(found.overview["promo_evidence"]) == {"none"}


def test_sales_that_are_split_by_promotion_are_summed():
    stores = ec.datasets.simulate_stores(markets=8).sales
    split, whole = (ec.analyze(sales) for sales in (stores.split_by_promotion(), stores))
    assert split.fit.fitted()["units"].sum() == pytest.approx(stores.frame["units"].sum())
    found, expected = (a.overview.set_index("product")["promo_elasticity"] for a in (split, whole))
    assert (found - expected).abs().mean() < 0.5


def test_the_advice_in_its_notes_works(tmp_path):
    sales = counted_sales(6, 6, rate=0.7).query("units > 0")
    sales.to_csv(file := tmp_path / "sales.csv", index=False)
    first = run("analyze", file, "--out", tmp_path, "--no-report")
    assert "--set zeros=" in first.stdout
    assert pd.read_csv(tmp_path / "overview.csv")["promo_elasticity"].mean() < ELASTICITY + 0.4
    run("analyze", file, "--out", tmp_path, "--no-report", "--set", "zeros=ignore")
    assert pd.read_csv(tmp_path / "overview.csv")["promo_elasticity"].mean() > ELASTICITY + 0.7


def test_fit_falls_back_on_it_and_points_to_analyze(tmp_path):
    counted_sales(8, 2, 7, rate=30).to_csv(short := tmp_path / "short.csv", index=False)
    result = run("fit", short, "--out", tmp_path, "--no-report")
    assert (result.exit_code, ec.load(tmp_path / "model.endcap").model) == (0, "AssortmentModel")
    counted_sales(7, 2, rate=300).to_csv(long := tmp_path / "long.csv", index=False)
    result = run("fit", long, "--out", tmp_path, "--no-report", "--set", "draws=20")
    assert ec.load(tmp_path / "model.endcap").model == "SalesVAR"
    assert "`endcap analyze` covers every product" in result.stderr


def test_backtests_and_batches_take_it(folder, analysis):
    source = "sales.csv", "--products", "items.csv", "--model", "assortment"
    assert run("backtest", *source, "--origins", 1, "--out", "scores.csv").exit_code == 0
    scores = pd.read_csv("scores.csv")
    assert scores["wape"].idxmin() == 0
    assert run("batch", *source, "--workers", 1, "--out", "batch").exit_code == 0
    both = pd.read_csv("batch/elasticities.csv").merge(
        analysis.fit.elasticities(), on=["product", "driver", "horizon"]
    )
    both = both.query("horizon == 'immediate'")
    assert len(both) == 16
    np.testing.assert_allclose(both["estimate_x"], both["estimate_y"], atol=0.5)


def test_the_demo_analyses_a_simulated_retailer(tmp_path, retailer, monkeypatch):
    monkeypatch.setattr(ec.datasets, "simulate_retailer", lambda seed: retailer)
    result = run("demo", "--retailer", "--out", tmp_path)
    assert result.exit_code == 0, result.output
    assert "of 16 intervals hold the truth" in result.stdout
    assert (tmp_path / "simulated_sales.csv").exists()
