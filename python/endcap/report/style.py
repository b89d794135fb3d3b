"""The look that all figures share."""

from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9")
GREY, WARNING = "#888888", "#D55E00"


def panels(
    rows: int, columns: int, title: str, size: tuple[float, float] = (2.8, 2.0), **options: Any
) -> tuple[Figure, NDArray[Any]]:
    """Open a figure with a grid of plain axes, each of ``size`` inches."""
    inches = max(size[0] * columns + 0.8, 6.0), size[1] * rows + 1.2
    figure, grid = plt.subplots(
        rows, columns, figsize=inches, squeeze=False, layout="constrained", **options
    )
    figure.suptitle(title)
    for axes in grid.flat:
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=8)
        axes.locator_params(nbins=4)
    return figure, grid


def literal(label: object) -> str:
    """Keep Matplotlib from reading the dollar signs in a name as mathematics."""
    return str(label).replace("$", r"\$")


def band(axes: Axes, x: pd.Series, rows: pd.DataFrame, colour: str, label: str) -> None:
    """Draw ``estimate`` as a line between ``lower`` and ``upper``."""
    axes.fill_between(x, rows["lower"], rows["upper"], color=colour, alpha=0.2, linewidth=0)
    axes.plot(x, rows["estimate"], color=colour, linewidth=1.5, label=label)


def intervals(
    axes: Axes, rows: pd.DataFrame, colour: str, label: str = "", shift: float = 0
) -> None:
    """Draw a dot with its interval for each row, from the top down, named by the index."""
    heights = [position + shift for position in range(len(rows))]
    axes.hlines(heights, rows["lower"], rows["upper"], color=colour, linewidth=1.5)
    axes.plot(rows["estimate"], heights, "o", color=colour, markersize=4, label=label)
    axes.set_yticks(range(len(rows)), [literal(name) for name in rows.index])
    axes.set_ylim(len(rows) - 0.5, -0.5)


def legend_below(figure: Figure) -> None:
    """Gather the panels' labels, once each, under the figure."""
    found = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(found.values(), found, loc="outside lower center", ncols=4, frameon=False)
