"""Each flag that a command advises is cut from its message, and must then work."""

import re
import shlex

import pandas as pd
import pytest
from typer.testing import CliRunner

import endcap as ec
from endcap.cli import app
from endcap.cli.settings import as_settings
from tests.support.counts import counted_sales

FLAG = re.compile(r"--[a-z-]+( '.*?'(=\w+)?| (?!or |if |for )[\w=.]*\w)?")
FIT = "--out out --no-report"
VAR = f"{FIT} --model var --set lags=1 --set draws=20"

# A command, the words before the advised flag, and what the user types for the advice's blanks.
CASES = [
    (f"fit eight.csv {VAR}", "best sellers of 8 products. Pass", {}),
    (f"fit twelve.csv {VAR}", "a few that compete, each with", {"product": "product P1"}),
    (f"fit sales.csv {FIT} --set draws=20", "in a row. Pass", {"model": "model var"}),
    (f"fit categories.csv {VAR}", "products that compete. Pass", {"with": "P0"}),
    (f"fit gap.csv {FIT} --model assortment", "too fast for that. Pass", {}),
    (f"analyze gap.csv {FIT} --no-workbook", "too fast for that. Pass", {}),
    (f"analyze slow.csv {FIT} --no-workbook", "the other markets. Pass", {}),
    (f"fit sales.csv {FIT} --model assortment --set max_passes=1", "Allow more, with", {}),
    ("design-test stores.csv --change -0.1 --periods 4", "Add", {}),
    ("optimize fit.endcap --product P0", "column, pass", {"COST": "1"}),
    ("optimize fit.endcap --product P0", "COST' or", {"FILE": "costs.csv"}),
    ("optimize fit.endcap --product P0", "assume one with", {}),
    ("optimize fit.endcap --product P0", "or choose", {}),
    ("plan-promotions fit.endcap --horizon 1 --product P0", "column, pass", {"COST": "1"}),
    ("plan-promotions fit.endcap --horizon 1 --product P0", "assume", {}),
    ("plan-promotions fit.endcap --horizon 1 --product P0", "0.3, or", {}),
]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("advice")
    sales = counted_sales(2, 2, 60, rate=80)
    tables = {
        "sales": sales,
        "eight": counted_sales(8, 2, 60, rate=80),
        "twelve": counted_sales(12, 2, 60, rate=80),
        "stores": counted_sales(1, 12, 40, rate=80),
        "categories": sales.assign(category=sales["product"]),
        "costs": pd.DataFrame({"product": ["P0", "P1"], "cost": 1.0}),
        "gap": sales.drop(range(20, 26)),
        "slow": counted_sales(2, 4, 60, rate=1).query("units > 0"),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    ec.AssortmentModel(sales).fit().save(folder / "fit.endcap")
    return folder


@pytest.fixture
def run(files, monkeypatch):
    monkeypatch.chdir(files)

    def invoke(line):
        result = CliRunner().invoke(app, shlex.split(line))
        return result.exit_code, " ".join(result.output.split())

    return invoke


@pytest.mark.parametrize(("line", "words", "blanks"), CASES)
def test_the_advised_flag_works(run, line, words, blanks):
    said = run(line)[1]
    assert f"{words} --" in said
    flag = advice = FLAG.search(said.partition(f"{words} ")[2])[0]
    for blank, typed in blanks.items():
        flag = flag.replace(blank, typed)
    status, after = run(f"{line} {flag}")
    # Twice too few passes may still be too few, and the advice then doubles them again.
    assert status == 0 or (status == 3 and "max_passes" in flag), after
    assert f"{words} {advice}" not in after


def test_analyze_covers_the_products_that_fit_leaves_out(run):
    assert "`endcap analyze` covers every product" in run(f"fit twelve.csv {VAR}")[1]
    assert run(f"analyze twelve.csv {FIT} --no-workbook")[0] == 0
    assert len(pd.read_csv("out/overview.csv")) == 12


def test_a_models_options_are_reworded_as_settings():
    text = "Pass zeros='fill', covariates=['a b'] or holidays=None, or choose holidays=."
    assert as_settings(ec.AssortmentModel, text) == (
        "Pass --set zeros=fill, --set 'covariates=['\"'\"'a b'\"'\"']' or --set holidays=None, or "
        "choose --set holidays=VALUE."
    )
