"""The figure of a fitted `AssortmentModel`."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from endcap.report.style import COLOURS, GREY, WARNING, legend_below, panels

if TYPE_CHECKING:
    from endcap.models.assortment.results import AssortmentResults

_MOST_DRAWN = 500
_COLOURS = {"own": COLOURS[0], "borrowed": GREY, "suspect": WARNING}


def elasticities(results: "AssortmentResults") -> Figure:
    """Draw the best sellers' elasticities against their shares of revenue, by their evidence."""
    table = results.overview().head(_MOST_DRAWN).query("revenue_share > 0")
    figure, grid = panels(
        1, 2, "Each product's elasticities, with 95% intervals", (4.6, 3.0), sharey=True
    )
    kinds = {"promo": "A fifth off", "regular": "A lasting change"}
    for axes, (kind, title) in zip(grid.flat, kinds.items(), strict=True):
        axes.axhline(0, color=GREY, linewidth=0.6)
        for grade, colour in _COLOURS.items():
            rows = table[table[f"{kind}_evidence"] == grade]
            shares = 100 * rows["revenue_share"]
            limits = rows[f"{kind}_lower"], rows[f"{kind}_upper"]
            axes.vlines(shares, *limits, color=colour, linewidth=0.7, alpha=0.3)
            axes.plot(
                shares, rows[f"{kind}_elasticity"], "o", color=colour, markersize=3, label=grade
            )
        if np.ptp(np.log10(table["revenue_share"])) > 2:
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter("{x:g}")
        axes.set_title(title, fontsize=9, loc="left")
        axes.set_xlabel("Share of revenue (%)")
    legend_below(figure)
    return figure
