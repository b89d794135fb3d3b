"""The figures that any model has."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from endcap.inference.intervals import MEASURES
from endcap.planning import Outcome
from endcap.report.style import COLOURS, GREY, band, intervals, legend_below, literal, panels
from endcap.summary import label

_STEPS_SHOWN = 9


def fitted_and_actual(
    fitted: pd.DataFrame, products: list[str], names: Mapping[str, str]
) -> Figure:
    """Draw each product's units over time, summed over the markets, beside the model's."""
    totals = (
        fitted.dropna(subset="fitted").groupby(["product", "period"])[["units", "fitted"]].sum()
    )
    figure, cells = _a_panel_each(products, names, 2, (4.6, 1.7), sharex=True)
    for name, axes in cells.items():
        rows = totals.loc[name]
        axes.plot(rows.index, rows["units"], color=GREY, linewidth=1, label="Actual units")
        axes.plot(rows.index, rows["fitted"], color=COLOURS[0], linewidth=1, label="Fitted")
        axes.set_ylim(bottom=0)
        if isinstance(rows.index, pd.DatetimeIndex):
            dates: Any = AutoDateLocator, ConciseDateFormatter  # Matplotlib leaves these untyped.
            axes.xaxis.set_major_locator(locator := dates[0](minticks=3, maxticks=8))
            axes.xaxis.set_major_formatter(dates[1](locator, show_offset=False))
    legend_below(figure)
    return figure


def own_elasticities(table: pd.DataFrame) -> Figure:
    """Draw the own elasticities with their intervals, for a model with no figure of its own."""
    own = table[table["product"] == table["with_respect_to"]]
    if "name" in own:
        names = dict(zip(own["product"], own["name"], strict=True))
        own = own.assign(product=[label(code, names) for code in own["product"]])
    own = own.groupby(["product", "driver", "horizon"], sort=False)[MEASURES].mean()
    figure, grid = panels(1, 1, "Own elasticities, with 95% intervals", (5.0, 1 + 0.3 * len(own)))
    intervals(grid[0, 0], own.set_axis([", ".join(key) for key in own.index]), COLOURS[0])
    return figure


def response_paths(cuts: Mapping[str, Outcome], names: Mapping[str, str]) -> Figure:
    """Draw each product's own units after its price cut."""
    figure, cells = _a_panel_each(list(cuts), names, 3, (3.0, 1.6), sharex=True)
    for name, axes in cells.items():
        table = cuts[name].by("product", "period")
        rows = table[(table["product"] == name) & (table["measure"] == "units")].head(_STEPS_SHOWN)
        shares = 100 * rows[["change", "lower", "upper"]].div(rows["baseline"], axis=0)
        axes.axhline(0, color=GREY, linewidth=0.6)
        band(
            axes,
            pd.Series(range(len(rows))),
            shares.rename(columns={"change": "estimate"}),
            COLOURS[0],
            "",
        )
    figure.supxlabel("Periods after the cut", fontsize=9)
    figure.supylabel("Change in units (%)", fontsize=9)
    return figure


def _a_panel_each(
    products: list[str],
    names: Mapping[str, str],
    columns: int,
    size: tuple[float, float],
    **options: Any,
) -> tuple[Figure, dict[str, Axes]]:
    columns = min(columns, len(products))
    figure, grid = panels(-(-len(products) // columns), columns, "", size, **options)
    for position in range(len(products), grid.size):
        grid.flat[position].set_visible(False)
        grid.flat[position - columns].tick_params(labelbottom=True)
    for name, axes in zip(products, grid.flat, strict=False):
        axes.set_title(literal(label(name, names)), fontsize=9, loc="left")
    return figure, dict(zip(products, grid.flat, strict=False))
