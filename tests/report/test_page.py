import re
from dataclasses import replace

import pytest

import endcap as ec
from endcap.core.diagnostics import Check
from tests.support.fits import MODELS, small_fit

MARKUP, FORMULA = "<script>alert(1)</script>", "=1+1 $x^$"


@pytest.mark.parametrize("name", [name for name in MODELS if name != "AssortmentModel"])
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


def test_clear_cross_effects_come_before_the_rest(visit):
    fit = small_fit("SalesVAR")
    page = visit(fit)
    table = fit.elasticities().query("product != with_respect_to and horizon == 'immediate'")
    clear = table.query("lower * upper > 0 and evidence != 'suspect'")
    assert 0 < len(clear) < len(table)
    assert f"Of {len(table)} such effects, {len(clear)} " in page.text_content("#clear")
    first = clear.loc[((clear["upper"] - clear["lower"]) / clear["estimate"].abs()).idxmin()]
    cells = page.locator("#clear tbody tr").first.locator("> *").all_text_contents()
    assert cells[:2] == [first["product"], first["with_respect_to"]]
    assert not page.locator("details table").first.is_visible()
