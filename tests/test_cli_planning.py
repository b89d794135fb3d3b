import pandas as pd
import pytest
from typer.testing import CliRunner

import endcap as ec
from endcap.cli import app
from tests.support.fits import small_fit, small_model


@pytest.fixture
def fit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    small_fit("SalesVAR").save("model.endcap")
    return small_fit("SalesVAR")


def endcap(line, status=0):
    result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def test_predict_writes_what_python_gives(fit):
    plan = fit.simulate(level=None).plan
    plan.to_csv("plan.csv", index=False)
    assert "units" in endcap("predict model.endcap plan.csv")
    endcap("predict model.endcap plan.csv --out units.csv --level 0.8")
    assert pd.read_csv("units.csv")["upper"].tolist() == pytest.approx(
        list(fit.predict(plan, 0.8)["upper"])
    )


def test_simulate_writes_a_sheet_a_table(fit):
    changes = pd.DataFrame({"product": ["A"], "price_change": -0.1})
    changes.to_csv("changes.csv", index=False)
    assert "category growth" in endcap("simulate model.endcap changes.csv --out scenario.xlsx")
    sheets = pd.read_excel("scenario.xlsx", None, engine="calamine")
    assert list(sheets) == ["products", "total", "sources", "drivers"]
    pd.testing.assert_frame_equal(
        sheets["products"], fit.simulate(changes).products, check_dtype=False
    )


def test_optimize_passes_its_rules_on(fit):
    rules = "--product A --product B --cost A=1 --bounds A=:2.6 --gap B,A=0.3: --ending 9"
    endcap(f"optimize model.endcap {rules} --out prices.csv")
    options = {"costs": {"A": 1}, "bounds": {"A": (None, 2.6)}, "gaps": [("B", "A", 0.3, None)]}
    plan = ec.optimize_prices(fit, products=["A", "B"], endings="9", **options)
    assert pd.read_csv("prices.csv")["price"].tolist() == pytest.approx(list(plan.prices["price"]))


def test_backtest_and_forecast_read_sales(fit):
    small_model("SalesVAR")[0].sales.frame.to_csv("sales.csv", index=False)
    assert "SalesVAR" in endcap("backtest sales.csv --model var --top 2 --origins 1")
    endcap("backtest sales.csv --origins 1 --out scores.csv")
    assert pd.read_csv("scores.csv")["method"][0] == "AutoForecast"
    endcap("forecast sales.csv --out auto.endcap")
    assert "upper" in endcap("predict auto.endcap sales.csv")
    assert "scanner model" in endcap("optimize auto.endcap", 1)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("optimize model.endcap --cost A", "is written like"),
        ("optimize model.endcap --bounds A=2", "least:most"),
        ("optimize model.endcap --cost A=x", "needs a number"),
        ("optimize model.endcap --out prices.txt", "xlsx"),
        ("simulate absent.endcap changes.csv", "absent.endcap"),
    ],
)
def test_bad_input_gets_one_line(fit, line, cause):
    output = endcap(line, 1)
    assert cause in output
    assert output.count("\n") == 1
