import gzip
from pathlib import Path

import pytest
from typer.testing import CliRunner

import endcap as ec
from endcap.cli import app

SALES = """\
Week,UPC,Units,Price,Base Price,Display
1,a,10,2.00,2.00,no
2,a,30,1.50,2.00,yes
4,a,10,2.00,2.00,no
5,a,10,20.00,2.00,no
1,b\x1b[2J,-1,1.00,1.00,no
"""


@pytest.fixture
def check(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(content, *options):
        Path("sales.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return CliRunner().invoke(app, ["check", "sales.csv", *options])

    return run


def test_each_finding_is_shown(check):
    result = check(SALES)
    assert result.exit_code == 0, result.output
    text = " ".join(result.stdout.split())
    for finding in (
        "regular_price column 'Base Price'",
        "4 from 1 to 5, in steps of 1",
        "without rows 1 period: 3",
        "1 of 2 series lack 1 period",
        "a 100% 1 100% 2.00 104.5% 25% 25%",
        "Treated negative units as missing in 1 row (line 6",
        "median: 1 row (market all, product a, period 5)",
        "var no it needs 8 periods in a row with sales and a price, and the most is 2",
    ):
        assert finding in text
    assert "\x1b" not in text


def test_split_data_and_filters(check):
    sales = ec.datasets.simulate_chains(brands=2, markets=2).sales
    result = check(sales.frame.to_csv(index=False), "--market", sales.markets[0])
    assert "1 market" in result.stdout
    assert result.stdout.endswith("endcap fit would choose promo-logit.\n")


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", "", "is empty"),
        (SALES[:-12], "", "cut short"),
        (gzip.compress(SALES.encode(), mtime=0)[:-9], "", "incomplete gzip"),
        (bytes(range(256)) * 9, "", "not plain text"),
        (b"\x89PNG\r\n\x1a\n\x01\x02", "", "not plain text"),
        (SALES, "--limit columns=3", "raise it with --limit columns=N"),
        (SALES, "--limit rows=3", "--limit must be one of"),
        (SALES.replace("Display", "SKU"), "", "--column product='UPC'"),
        ("date,upc,units,price\n1/2/24,a,1,2\n", "", "--dayfirst or --monthfirst"),
    ],
)
def test_bad_files_get_one_line_and_fail(check, content, options, message):
    result = check(content, *options.split())
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert message in result.stderr
