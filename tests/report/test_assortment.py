import base64
import zipfile
import zlib
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

import endcap as ec
from endcap.cli import app
from endcap.core.diagnostics import Check
from endcap.models import AssortmentResults
from endcap.report.assortment import page as page_module
from endcap.report.assortment import workbook
from endcap.report.assortment.actions import actions
from endcap.report.assortment.packing import packed

HOSTILE = [
    "</script><script>alert(1)</script>",
    '<a href="https://example.invalid">x</a><img src=x onerror=alert(1)>',
    "=1+1",
    "{=1+1}",
    "%{x} {{ 7*7 }} &amp; 茶 \u202e",
    "W" * 300,
]


@pytest.fixture(scope="module")
def frame():
    frame = ec.datasets.simulate_retailer(products=20, markets=4, categories=2, seed=1).sales.frame
    ranked = frame.groupby("product")["units"].sum().sort_values(ascending=False).index
    names = dict(zip(ranked, HOSTILE, strict=False))
    return frame.assign(
        description=frame["product"].map(lambda code: names.get(code, f"Item {code}")),
        category=frame["category"].replace({frame["category"].iloc[0]: HOSTILE[1]}),
    )


@pytest.fixture(scope="module")
def analysis(frame):
    return ec.analyze(frame, fit_options={"threads": 1})


@pytest.fixture(scope="module")
def backtest(analysis):
    return ec.backtest(ec.AssortmentModel(analysis.sales), origins=1, threads=1)


def ready(page):
    page.wait_for_selector("body.ready")
    return page


def shown(page, selector):
    """Read the numbers that some cells start with."""
    cells = page.eval_on_selector_all(selector, "all => all.map(cell => cell.firstChild.data)")
    return [float(cell.replace("−", "-").replace(",", "").rstrip("%")) for cell in cells]


def drawn(page, chart):
    traces = page.eval_on_selector(f"#{chart}-chart", "chart => chart.data")
    return {trace.get("name"): trace for trace in traces}


def about(values):
    """Allow for three digits, and for whole numbers from ten on."""
    return [pytest.approx(v, rel=0.006, abs=0.06 if abs(v) < 10 else 0.6) for v in values]


def test_the_page_shows_what_python_found(analysis, backtest, visit, tmp_path):
    analysis.write(tmp_path, workbook=False, backtest=backtest)
    page, overview = ready(visit()), analysis.overview
    assert page.locator(".chart").count() == page.locator(".chart .svg-container").count() == 7
    assert page.locator("svg a, main img").count() == 0
    assert HOSTILE[0] not in (tmp_path / "report.html").read_text("utf-8")

    page.click("#products-more button")
    assert page.locator("#products-table tbody a").all_text_contents() == list(overview["name"])
    page.get_by_role("button", name="Discount elasticity").press("Enter")
    expected = overview["promo_elasticity"].nsmallest(15).tolist()
    assert shown(page, "td.promo_elasticity") == pytest.approx(expected, abs=0.0051)
    page.select_option("#category", HOSTILE[1])
    rows = page.locator("#products-table tbody tr")
    assert rows.count() == (overview["category"] == HOSTILE[1]).sum()
    page.select_option("#category", "")
    page.fill("#search", "茶")
    rows.locator("a").press("Enter")
    assert page.text_content("#product-name") == HOSTILE[4]

    product = overview["product"][overview["name"] == HOSTILE[4]].item()
    page.select_option("#price", label="30% off")
    page.select_option("#support", "display")
    responses = analysis.fit.responses().set_index("product").loc[product]
    today, row = responses.iloc[0], responses.query("discount == 0.3 and support == 'display'")
    measures, row = ["units", "revenue", "margin"], row.iloc[0]
    parts = [[row[name] - today[name] for name in measures]]
    parts += [[row[f"{part}_{name}"] for name in measures] for part in ("others", "later")]
    assert shown(page, "#answer td") == about([*np.ravel(parts), *np.sum(parts, axis=0)])

    events = analysis.promotions[analysis.promotions["product"] == product]
    assert shown(page, "#events-table td.net_margin") == about(events["net_margin"][::-1][:5])
    timeline = drawn(page, "timeline")
    baseline = pd.Series(timeline["Baseline"]["y"], pd.to_datetime(timeline["Baseline"]["x"]))
    summed = [baseline[start:end].sum() for start, end in events[["start", "end"]].to_numpy()]
    assert summed == about(events["baseline_units"])

    sales = analysis.sales.frame
    revenue = (sales["units"] * sales["price"]).groupby(sales["period"]).sum()
    *causes, whole = drawn(page, "change")[None]["x"]
    assert [sum(causes), whole] == about([revenue[-52:].sum() - revenue[-104:-52].sum()] * 2)
    assert shown(page, "td.wape") == about(100 * backtest.scores["wape"])

    page.set_viewport_size({"width": 360, "height": 700})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 360")


def test_a_bare_and_failed_fit_still_has_a_page(frame, visit):
    rows = frame[frame["period"] < frame["period"].unique()[30]]
    rows = rows[["market", "product", "period", "units"]].assign(price=2.0)
    rows.loc[rows["product"] == rows["product"].iloc[0], "units"] = 0
    record = ec.AssortmentModel(rows).fit(threads=1)._record
    failure = Check("example", 1, "failed", HOSTILE[0])
    page = ready(visit(AssortmentResults(replace(record, checks=[*record.checks, failure]))))
    assert "did not converge" in page.text_content("header .warning")
    assert page.locator(".actions h3").count() == 0
    assert "There is no estimate for a fifth off" in page.text_content("#product-words")
    assert "--backtest" in page.text_content("#accuracy")
    for missing in ("review of promotions", "comparison with the year before"):
        assert f"There is no {missing}" in page.text_content("#notes")
    page.select_option("#chosen", index=rows["product"].nunique() - 1)
    assert "not on sale" in page.text_content("#caution")


def test_a_long_history_is_cut_and_says_so(analysis, tmp_path, monkeypatch):
    monkeypatch.setattr(page_module, "_HISTORY_BYTES", 1000)
    monkeypatch.setattr(workbook, "MOST_ROWS", 10)
    analysis.write(tmp_path)
    assert "in the last 26 periods" in (tmp_path / "report.html").read_text("utf-8")
    sheets = pd.read_excel(tmp_path / "results.xlsx", None, engine="calamine")
    largest = analysis.promotions["discount_cost"].nlargest(10).sort_values()
    np.testing.assert_allclose(sheets["Promotions"]["Discounts"].sort_values(), largest)
    assert "the 10 with the largest discounts" in sheets["Findings"]["Detail"].iloc[-2]


def test_the_workbook_has_the_tables_and_explains_every_column(analysis, backtest, tmp_path):
    assert analysis.write(tmp_path, report=False, backtest=backtest)[-1] == "results.xlsx"
    path = tmp_path / "results.xlsx"
    with zipfile.ZipFile(path) as archive:
        parts = [archive.read(name) for name in archive.namelist() if "worksheets/" in name]
    assert not any(tag in part for part in parts for tag in (b"<f>", b"<f ", b"<hyperlink"))

    sheets = pd.read_excel(path, None, engine="calamine")
    columns = sheets.pop("Columns")
    assert list(columns["In CSV and Python"][columns["Meaning"].isna()]) == []
    for title in sheets.keys() - {"Findings", "Notes"}:
        described = columns[columns["Sheet"] == title]
        assert list(sheets[title]) == list(described["Column"])
        sheets[title].columns = described["In CSV and Python"]
    for title, table in {"Products": analysis.overview, "Promotions": analysis.promotions}.items():
        assert list(sheets[title]["name"]) == list(table["name"])
        for name, values in table.select_dtypes(float).items():
            read = sheets[title][name].replace("never", np.inf).astype(float)
            np.testing.assert_allclose(read, values, rtol=1e-12)
    products = openpyxl.load_workbook(path)["Products"]
    assert (products.freeze_panes, products["D2"].number_format) == ("C2", "0.00%")


def test_advice_follows_the_tables(analysis):
    found = {action.heading.split()[0]: action for action in actions(analysis._contents)}
    losers = analysis.review.by("product").query("net_margin_upper < 0 and evidence != 'suspect'")
    assert f"{len(losers)} products" in found["Rethink"].heading
    assert list(found["Rethink"].products) == list(losers.nsmallest(3, "net_margin")["product"])
    worst = analysis.review.by("support", "depth").nsmallest(1, "net_margin").iloc[0]
    assert worst["depth"] in found["Cut"].heading
    assert (found["Cut"].sureness == "clear") == (worst["net_margin_upper"] < 0)


@pytest.mark.parametrize(("gain", "advice"), [(5.0, "Test the price plan"), (-5.0, "Keep today's")])
def test_only_a_plan_that_gains_is_advised(analysis, gain, advice):
    plan = analysis.price_plan
    plan = replace(plan, gain=plan.gain._replace(estimate=gain, lower=gain - 9, upper=gain + 9))
    (found,) = (a for a in actions(replace(analysis._contents, plan=plan)) if a.section == "prices")
    assert found.heading.startswith(advice)
    assert found.sureness != "clear"


def test_anything_but_a_backtest_is_refused(analysis, tmp_path):
    with pytest.raises(ec.SpecificationError, match=r"ec\.backtest"):
        analysis.write(tmp_path, backtest=True)
    assert list(tmp_path.iterdir()) == []


@given(
    st.lists(st.floats(-1e30, 1e30) | st.sampled_from([np.nan, -np.nan, np.inf])),
    st.integers(8, 24),
)
def test_packing_keeps_the_bits_that_it_promises(values, bits):
    planes = zlib.decompress(base64.b64decode(packed(np.array(values), bits)["packed"]))
    read = np.frombuffer(np.frombuffer(planes, np.uint8).reshape(4, -1).T.tobytes(), "<f4")
    np.testing.assert_allclose(read, values, rtol=2.0**-bits + 2.0**-24, atol=1e-37)


@pytest.mark.parametrize(("periods", "words"), [(60, "seasonal naive"), (10, "is no backtest")])
def test_the_command_holds_out_a_quarter_if_it_can(frame, tmp_path, periods, words):
    rows = frame[frame["period"].rank(method="dense") <= periods].drop(columns="cost")
    rows.to_csv(file := tmp_path / "sales.csv", index=False)
    flags = ["--out", str(tmp_path), "--backtest", "--no-workbook", "--threads", "1"]
    assert CliRunner().invoke(app, ["analyze", str(file), *flags]).exit_code == 0
    assert words in (tmp_path / "report.html").read_text("utf-8")
    assert not (tmp_path / "results.xlsx").exists()
