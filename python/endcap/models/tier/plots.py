"""The figure of a `TierModel`."""

import math

from matplotlib.figure import Figure

from endcap.models.tier.results import TierResults
from endcap.report.style import COLOURS, GREY, legend_below, literal, panels

_COLUMNS, _MOST_PRODUCTS = 3, 18


def fitted_and_actual(fit: TierResults) -> Figure:
    """Draw each product's national sales, observed and fitted, the best sellers first."""
    national = fit.fitted().groupby(["product", "period"])[["units", "fitted"]].sum()
    totals = national["units"].groupby("product").sum()
    products, tiers = totals.nlargest(_MOST_PRODUCTS).index, fit.tiers
    title = "Fitted and actual units, summed over markets"
    if len(products) < len(totals):
        title += f": the {len(products)} best sellers of {len(totals)}"
    columns = min(_COLUMNS, len(products))
    figure, grid = panels(math.ceil(len(products) / columns), columns, title, (3.6, 1.7))
    for axes, product in zip(grid.flat, products, strict=False):
        rows = national.xs(product)
        axes.plot(rows["units"], "o", color=GREY, markersize=2, label="Actual")
        axes.plot(rows["fitted"], color=COLOURS[0], linewidth=1.2, label="Fitted")
        axes.set_title(literal(f"{product} ({tiers[product]})"), fontsize=9)
        axes.set_xticks(rows.index[:: max(math.ceil(len(rows) / 3), 1)])
        axes.set_ylim(bottom=0)
    for axes in grid.flat[len(products) :]:
        axes.remove()
    legend_below(figure)
    return figure
