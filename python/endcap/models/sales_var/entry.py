"""How `SalesVAR` joins Endcap: which data suit it, and how its files are saved."""

from endcap.core.registry import Entry, register
from endcap.core.suitability import (
    FEWEST_ROWS,
    Verdict,
    several_categories,
    split_sales,
    too_short,
    verdict,
)
from endcap.data import TripPanel
from endcap.data.profile import Profile
from endcap.errors import counted
from endcap.models.sales_var.model import SalesVAR
from endcap.models.sales_var.products import MOST_PRODUCTS, best_sellers, usable_products
from endcap.models.sales_var.results import SalesVARResults
from endcap.models.sales_var.saved import FORMAT

_FEWEST_IN_A_ROW = 8


def _judge(profile: Profile, trips: TripPanel | None) -> Verdict:
    series = profile.series[profile.series["price_moves"]]
    run = int(series["run"].to_numpy().max(initial=0))
    pooled = int(series.groupby("product")["usable"].sum().to_numpy().max(initial=0))
    found = verdict(
        [
            split_sales(profile),
            several_categories(profile),
            too_short(run, _FEWEST_IN_A_ROW, "periods in a row with sales and a price"),
            too_short(pooled, FEWEST_ROWS, "rows of a product over all markets"),
        ],
        f"one category in {counted(profile.markets, 'market')}, with changing prices and up to "
        f"{run} periods in a row",
    )
    if found.supported and not usable_products(profile.sales, 1).products:
        return Verdict(False, "no product has enough periods and price changes for its lags")
    return found


register(
    Entry(
        SalesVAR,
        SalesVARResults,
        FORMAT,
        "var",
        _judge,
        preference=30,
        one_category=True,
        most_products=MOST_PRODUCTS,
        best_sellers=best_sellers,
        figure="endcap.models.sales_var.plots:responses",
        figure_in_report=False,
    )
)
