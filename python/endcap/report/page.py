"""The report: one HTML page that needs nothing but a browser."""

import base64
import io
import warnings

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from endcap.core.forecaster import Reportable
from endcap.report import figures, findings
from endcap.report.templating import write_template
from endcap.report.what_if import what_if
from endcap.storage import PathLike

_IN_TABLES, _IN_DETAIL = 8, 6


@np.errstate(over="ignore", invalid="ignore")  # The page of an exploding fit says that it failed.
def write_page(results: Reportable, path: PathLike, own_figure: bool) -> None:
    """Do the work of `Results.report`."""
    fit = results.forecaster
    ranked = findings.best_sellers(fit)
    products, leading = ranked[:_IN_TABLES], ranked[:_IN_DETAIL]
    cuts, sales = findings.price_cuts(fit, leading), fit.today.sales
    categories = sales["category"].dropna().unique() if "category" in sales else []
    periods = sales["period"].drop_duplicates().sort_values().astype(str)
    numbered = fit.today.behaviour.calendar.unit == "number"
    supports = map(fit.today.most_support, products)
    dynamic = bool(cuts and fit.today.behaviour.carryover)

    write_template(
        "page.html",
        path,
        {"shade": _shade, "label": fit.label},
        title=categories[0] if len(categories) == 1 else "Prices and promotions",
        span=f"{'periods ' * numbered}{periods.iloc[0]} to {periods.iloc[-1]}",
        partial_support=any(0 < share < 1 for shares in supports for share in shares.values()),
        summary=results.summary(),
        shown=len(products),
        products=len(ranked),
        dynamic=dynamic,
        findings={name: findings.sentence(fit, name, outcome) for name, outcome in cuts.items()},
        what_if=what_if(fit, products),
        elasticities=findings.elasticity_grids(fit, products),
        clear_cross_effects=findings.clear_cross_effects,
        lifts=findings.lift_grid(fit, products),
        cut=f"{findings.CUT:.0%}",
        responses=_image(figures.response_paths(cuts, fit.names)) if dynamic else None,
        fitted=_image(figures.fitted_and_actual(results.fitted(), leading, fit.names)),
        figure=_image(results.plot()) if own_figure else None,
        doubts=[check.detail for check in fit.checks if check.suspects],
        checks=fit.checks,
        notes=results.notes,
    )


def _image(figure: Figure) -> str:
    """Turn a figure into a data address. As an image, nothing in it can run."""
    drawing = io.BytesIO()
    with (
        plt.rc_context({"svg.fonttype": "none", "svg.hashsalt": "endcap"}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The browser draws the text.
        figure.savefig(drawing, format="svg", metadata={"Date": None})
    plt.close(figure)
    return f"data:image/svg+xml;base64,{base64.b64encode(drawing.getvalue()).decode()}"


def _shade(cell: findings.Cell, full: float) -> str:
    """Colour a cell by its sign and size, unless it is suspect or its interval includes zero."""
    if cell.suspect or cell.lower <= 0 <= cell.upper:
        return ""
    colour = "0 114 178" if cell.estimate < 0 else "230 159 0"
    return f"background: rgb({colour} / {0.05 + 0.35 * min(abs(cell.estimate) / full, 1):.2f})"
