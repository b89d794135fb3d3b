"""The figures of a `PromotionLogit`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from endcap.data.prepare.promotions import LEVELS
from endcap.models.promotion_logit.results import PromotionLogitResults
from endcap.report.style import COLOURS, GREY, WARNING, intervals, legend_below, panels

if TYPE_CHECKING:
    from endcap.models.promotion_logit.comparison import StoreModelComparison

_NAMES = ("No promotion", "Display", "Feature", "Feature and display")


def effects(fit: PromotionLogitResults) -> Figure:
    """Draw each brand's own elasticity and its lift, by promotion."""
    return _effects({"": fit}, "Price and promotion effects, with 95% intervals")


def comparison(both: "StoreModelComparison") -> Figure:
    """Draw the same for two models."""
    fits = {"Stores differ": both.disaggregated, "Representative store": both.representative}
    figure = _effects(fits, "The two models' price and promotion effects, with 95% intervals")
    legend_below(figure)
    if not all(fit.converged for fit in fits.values()):
        figure.suptitle(f"{figure.get_suptitle()}\nA fit did not converge", color=WARNING)
    return figure


def _effects(fits: Mapping[str, PromotionLogitResults], title: str) -> Figure:
    owns = [fit.elasticities().query("product == with_respect_to") for fit in fits.values()]
    levels = [level for level in LEVELS if (owns[0]["promotion"] == level).any()]
    brands = owns[0]["product"].unique()
    size = 2.4, 0.9 + 0.16 * len(brands) * (1 + len(fits)) / 2
    figure, grid = panels(1 + (len(levels) > 1), len(levels), title, size, sharex="row")

    for number, ((label, fit), own) in enumerate(zip(fits.items(), owns, strict=True)):
        lifts = fit.promotion_effects()
        lifts[["estimate", "lower", "upper"]] = (1 + lifts[["estimate", "lower", "upper"]]).clip(
            1e-2, 1e4
        )
        for row, table in zip(grid, (own, lifts), strict=False):
            for axes, level in zip(row, levels, strict=True):
                rows = (
                    table[table["promotion"] == level]
                    .set_index("product")
                    .reindex(pd.Index(brands))
                )
                intervals(axes, rows, COLOURS[number], label, 0.3 * (number - (len(fits) - 1) / 2))

    for j, level in enumerate(levels):
        grid[0, j].set_title(_NAMES[LEVELS.index(level)], fontsize=10)
        grid[0, j].set_xlabel("Own-price elasticity", fontsize=9)
        grid[0, j].axvline(0, color=GREY, linewidth=0.6)
        grid[0, j].tick_params(labelleft=j == 0)
        if j:
            axes = grid[1, j]
            axes.set_xscale("log")
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
            axes.xaxis.set_major_formatter(FuncFormatter(lambda times, _: f"{times:g}×"))
            axes.xaxis.set_minor_formatter(NullFormatter())
            axes.set_xlabel("Sales, against no promotion", fontsize=9)
            axes.axvline(1, color=GREY, linewidth=0.6)
            axes.tick_params(labelleft=False)
    if len(levels) > 1:  # The base level has no lift, so its panel only names the rows.
        grid[1, 0].spines[:].set_visible(False)
        grid[1, 0].tick_params(
            which="both", bottom=False, labelbottom=False, left=False, labelleft=False
        )
        grid[1, 1].tick_params(labelleft=True)
    return figure
