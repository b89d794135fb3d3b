"""The figure of a `SalesVAR`."""

from matplotlib.figure import Figure

from endcap.models.sales_var.results import SalesVARResults
from endcap.report.style import COLOURS, GREY, band, intervals, legend_below, literal, panels

_DISCOUNTS = {"supported_price": "With feature or display", "unsupported_price": "Without"}
_HORIZON = 8


def responses(fit: SalesVARResults) -> Figure:
    """Draw each product's sales (a row) after each product's price cut (a column)."""
    table = fit.responses(_HORIZON)
    if table.empty:
        return _regular_prices(fit)
    products, causes = table["product"].unique(), table["with_respect_to"].unique()
    title = "Change in sales (%) after a 1% price cut for one period, with 95% bands"
    figure, grid = panels(len(products), len(causes), title, sharex=True)
    cells = table.groupby(["product", "with_respect_to"])
    for i, product in enumerate(products):
        grid[i, 0].set_ylabel(f"Sales of\n{literal(product)}", fontsize=9)
        for j, cause in enumerate(causes):
            grid[i, j].axhline(0, color=GREY, linewidth=0.6)
            cell = cells.get_group((product, cause))
            for colour, (driver, label) in zip(COLOURS, _DISCOUNTS.items(), strict=False):
                if len(rows := cell[cell["driver"] == driver]):
                    band(grid[i, j], rows["step"], rows, colour, label)
    for j, cause in enumerate(causes):
        grid[0, j].set_title(f"Cut on {literal(cause)}", fontsize=9)
        grid[-1, j].set_xlabel("Periods after the cut", fontsize=9)
    legend_below(figure)
    return figure


def _regular_prices(fit: SalesVARResults) -> Figure:
    """Draw what is left to show where no product was ever discounted."""
    own = fit.elasticities().query("product == with_respect_to and horizon == 'long_run'")
    title = "Long-run elasticity to the own regular price, with 95% intervals"
    figure, grid = panels(1, 1, title, (5.0, 1 + 0.3 * len(own)))
    intervals(grid[0, 0], own.set_index("product"), COLOURS[0])
    return figure
