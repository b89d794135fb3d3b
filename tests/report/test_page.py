import os
import re
import shutil
from dataclasses import replace

import pytest

import endcap as ec
from endcap.core.diagnostics import Check
from tests.support.fits import MODELS, small_fit

MARKUP, FORMULA = "<script>alert(1)</script>", "=1+1 $x^$"


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    program = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if program is None:
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        # Chromium's sandbox refuses to start as root.
        yield (
            opened := driver.chromium.launch(
                executable_path=program, chromium_sandbox=os.getuid() != 0
            )
        )
        opened.close()


@pytest.fixture
def visit(browser, tmp_path):
    """Open a fit's page, and require afterwards that it was silent and asked for nothing."""
    page, trouble = browser.new_page(), []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", trouble.append)
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on(
        "request",
        lambda request: request.url.startswith(("file:", "data:")) or trouble.append(request.url),
    )

    def open_report(fit):
        fit.report(tmp_path / "report.html")
        page.goto((tmp_path / "report.html").as_uri())
        return page

    yield open_report
    page.close()
    assert trouble == []


@pytest.mark.parametrize("name", MODELS)
def test_the_controls_show_what_python_simulates(visit, name):
    fit = small_fit(name)
    page = visit(fit)
    assert page.eval_on_selector_all("img", "all => all.every(image => image.naturalWidth > 0)")
    assert {"findings", "what-if", "elasticities", "fit", "checks", "notes"} <= set(
        page.eval_on_selector_all("section", "all => all.map(section => section.id)")
    )
    page.select_option("#product", index=1)
    page.fill("#price", "1")
    product = page.locator("#product option").nth(1).text_content()
    changes = {"product": product, "price_change": -0.2}
    if page.is_visible("#promotion"):
        page.select_option("#promotion", label="Display")
        changes["display"] = fit.forecaster.today.most_support(product)["display"]
    if page.is_visible("#distribution"):
        page.select_option("#distribution", label="−20%")
        changes["distribution_change"] = -0.2
    assert "−20%" in page.text_content("#price-shown")

    outcome = fit.simulate(changes, level=None)
    own = outcome.by("product", "period").query("product == @product").head(len(outcome.total))
    rows = page.locator("#answer tbody tr")
    for row, expected in ((rows.first, own["change"]), (rows.last, outcome.total["change"])):
        cells = row.locator("td").evaluate_all("all => all.map(cell => cell.firstChild.data)")
        shown = [float(cell.replace("−", "-").replace(",", "")) for cell in cells]
        assert shown == pytest.approx(list(expected), abs=0.5)


def test_names_stay_text_and_a_failure_is_shown(visit, tmp_path):
    frame = ec.datasets.simulate_stores(markets=2, products=2).sales.frame
    frame = frame.replace({"product": {"A": MARKUP, "B": FORMULA}}).assign(category=MARKUP)
    fit = ec.SalesVAR(frame, lags=1).fit(draws=0)
    page = visit(type(fit)(replace(fit._record, checks=[Check("example", 1, "failed", MARKUP)])))
    assert set(page.locator("#product option").all_text_contents()) == {MARKUP, FORMULA}
    assert page.text_content("h1") == MARKUP
    assert "did not converge" in page.text_content("header .warning")
    text = (tmp_path / "report.html").read_text("utf-8")
    assert MARKUP not in text
    assert not re.search(r"https?:", text)
