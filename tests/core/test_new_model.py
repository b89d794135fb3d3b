"""A model that is written here, and joins Endcap through the registry alone."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import endcap as ec
from endcap.cli import app
from endcap.core import registry
from endcap.core.behaviour import Behaviour
from endcap.core.completion import CompletedPlan
from endcap.core.diagnostics import Check
from endcap.core.history import History
from endcap.core.saved import RECORD, SHARED
from endcap.core.suitability import Verdict
from endcap.inference.intervals import normal_quantile, percentile_columns, tidy
from endcap.models.fitted import Record
from endcap.models.results import Results
from endcap.models.specification import Specification
from endcap.storage import Format
from tests.models.interface import ResultContract
from tests.support.shelves import plain_sales


@dataclass(frozen=True, eq=False)
class LogLogRecord(Record):
    history: History
    slopes: np.ndarray  # (1 + draws, products)
    noise: float


class LogLogResults(Results[LogLogRecord]):
    model = "LogLog"

    def _behaviour(self):
        return Behaviour(self._record.history.calendar, ("price",), pools_products=False)

    def _sales(self):
        return self._record.history.frame()

    def _expected(self, plan, draws):
        history, slopes = self._record.history, self._record.slopes[: 1 + draws]
        shelves, slots = (
            at[CompletedPlan.of(history, plan, ["price"]).series] for at in history.places
        )
        units, price = (np.log(history.columns[n]).mean(axis=1) for n in ("units", "price"))
        moves = np.log(plan["price"].to_numpy()) - price[shelves, slots]
        return np.exp(units[shelves, slots] + slopes[:, slots] * moves)

    def _predict(self, plan, level):
        units = self._expected(plan, 0)[0]
        if level is None:
            return {"units": units}
        reach = np.exp(normal_quantile(level) * self._record.noise)
        return {"units": units, "lower": units / reach, "upper": units * reach}

    def _elasticities(self, level):
        slopes, products = self._record.slopes, self._record.history.products
        table = tidy({"product": products}, percentile_columns(slopes[0], slopes[1:], level))
        return table.assign(with_respect_to=products, driver="price", horizon="immediate")

    def _params(self):
        return self._elasticities(0.95).set_index("product")[["estimate", "std_error"]]

    def _facts(self):
        return {"Data": f"{len(self._record.history.products)} products"}

    def _tables(self):
        return {"Elasticities": self._params()}


class LogLog(Specification):
    def __init__(self, sales, *, shrink=0.0):
        self.sales, self._shrink = ec.read_sales(sales), shrink

    def fit(self, *, draws=100, seed=0, threads=None, progress=True):
        history = History.of(self.sales.frame, self.sales.calendar, ["units", "price"])
        logs = (np.log(history.columns[name]) for name in ("units", "price"))
        y, x = (values - values.mean(axis=1, keepdims=True) for values in logs)
        squares = (x**2).sum(axis=(0, 1))
        slopes = (1 - self._shrink) * (x * y).sum(axis=(0, 1)) / squares
        noise = float((y - slopes * x).std())
        drawn = np.random.default_rng(seed).normal(
            slopes, noise / squares**0.5, (draws, len(slopes))
        )
        check = Check.required("noise", noise, noise < 9, "The noise is finite.", "")
        record = LogLogRecord(self.sales.notes, [check], history, np.vstack([slopes, drawn]), noise)
        return LogLogResults._announced(record)


ENTRY = registry.Entry(
    LogLog,
    LogLogResults,
    Format(LogLogRecord, {**SHARED, LogLogRecord: f"{RECORD} history elasticities:slopes noise"}),
    "log-log",
    lambda profile, trips: Verdict(True, "it suits anything"),
    preference=0,
)


@pytest.fixture(scope="module", autouse=True)
def _registered():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(registry, "_ENTRIES", dict(registry._ENTRIES))
        registry.register(ENTRY)
        yield


@pytest.fixture(scope="module")
def fit():
    return LogLog(plain_sales().drop(columns=["display", "regular_price"])).fit()


@pytest.fixture
def plan():
    return plain_sales().tail(5)[["market", "product", "period", "price"]]


class TestInterface(ResultContract):
    preamble = (
        "import runpy, sys; sys.modules['tests'] = type(sys)('tests');"
        f"sys.modules['tests'].__path__ = [{str(Path(__file__).parents[1])!r}];"
        f"model = runpy.run_path({__file__!r}); model['registry'].register(model['ENTRY']);"
    )


def test_it_gets_scenarios_and_plans(fit):
    slopes = fit.params["estimate"]
    outcome = fit.simulate({"product": "A", "price_change": -0.1}).products
    assert outcome["index"][0] == pytest.approx(100 * 0.9 ** slopes["A"])
    assert outcome.query("product == 'B'")["change"].isna().all()
    plan = ec.optimize_prices(fit, costs={"A": 1.2, "B": 1.3}, uniform=True)
    np.testing.assert_allclose(plan.prices["price"], [1.2, 1.3] * slopes / (1 + slopes), rtol=1e-3)
    assert ec.backtest(LogLog(plain_sales()), origins=1).scores["wape"]["LogLog"] < 0.25


def test_the_command_line_finds_it(tmp_path):
    plain_sales().to_csv(file := str(tmp_path / "sales.csv"), index=False)
    assert "would choose log-log" in CliRunner().invoke(app, ["check", file]).stdout
    options = ["--model", "log-log", "--set", "shrink=0.5", "--set", "draws=30"]
    assert CliRunner().invoke(app, ["fit", file, "--out", str(tmp_path), *options]).exit_code == 0
    np.testing.assert_allclose(pd.read_csv(tmp_path / "elasticities.csv")["estimate"], -1, atol=0.1)
    assert ec.load(tmp_path / "model.endcap")._record.slopes.shape == (31, 2)
    assert "for a 10% price cut" in (tmp_path / "report.html").read_text("utf-8")
