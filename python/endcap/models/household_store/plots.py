"""The figure of a `HouseholdStoreLogit`."""

import pandas as pd
from matplotlib.figure import Figure

from endcap.inference.intervals import normal_quantile
from endcap.models.household_store.results import HouseholdStoreLogitResults
from endcap.models.results import own_elasticities
from endcap.report.style import COLOURS, GREY, intervals, panels

_MOST_ROWS = 40


def effects(fit: HouseholdStoreLogitResults) -> Figure:
    """Draw the best sellers' own-price elasticities, and how far tastes differ."""
    table, params = fit.elasticities(), fit.params
    own = own_elasticities(table[table["driver"] == "price"], ["product"])
    best = fit.forecaster.sales.groupby("product")["units"].sum().nlargest(_MOST_ROWS).index
    spreads = params[params.index.str.startswith("sd.")].head(_MOST_ROWS)
    reach = normal_quantile(0.95) * spreads["std_error"]
    spreads = spreads.assign(
        lower=(spreads["estimate"] - reach).clip(lower=0), upper=spreads["estimate"] + reach
    ).set_axis(pd.Index(spreads.index.str.removeprefix("sd.")))

    shown = {"Own-price elasticity": own.loc[best].sort_values("estimate")}
    if len(spreads):
        shown["Spread of the coefficient among households"] = spreads
    size = 3.8, 0.8 + 0.18 * max(map(len, shown.values()))
    figure, grid = panels(1, len(shown), "Price effects and tastes, with 95% intervals", size)
    for axes, colour, (label, rows) in zip(grid[0], COLOURS, shown.items(), strict=False):
        intervals(axes, rows, colour)
        axes.axvline(0, color=GREY, linewidth=0.6)
        axes.set_xlabel(label, fontsize=9)
    return figure
