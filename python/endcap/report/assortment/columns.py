"""Each column's heading, format and meaning, for the page and the workbook alike."""

from typing import Literal, NamedTuple

Kind = Literal[
    "text",
    "grade",
    "count",
    "amount",
    "gain",
    "price",
    "ratio",
    "share",
    "part",
    "change",
    "margin",
]


class Column(NamedTuple):
    """How a column is shown. ``limits`` starts the names of its interval's two columns."""

    heading: str
    kind: Kind
    meaning: str
    limits: str = ""


SUPPORTS = {
    "none": "no support",
    "feature": "feature",
    "display": "display",
    "feature_display": "feature and display",
}
GRADES = {
    "own": "The product's own price changes measure it.",
    "borrowed": "It comes mostly from the product's brand and category.",
    "suspect": "A check doubts it, so do not act on it.",
    "none": "There is no estimate.",
}
_GRADE = " ".join(f"{grade.capitalize()}: {meaning}" for grade, meaning in GRADES.items())
_EXTRA = "The share of a discount's extra units that"

_SHARED = {
    "product": Column("Product", "text", "The product's code."),
    "name": Column("Name", "text", "The product's name, or else its code."),
    "brand": Column("Brand", "text", "The product's brand."),
    "category": Column("Category", "text", "The products that compete with each other."),
    "revenue_share": Column("Share of revenue", "part", "Of all the revenue in the history."),
    "evidence": Column("Evidence", "grade", _GRADE),
    "converged": Column("Converged", "text", "False if the fit failed. Do not act on its figures."),
    "promo_elasticity": Column(
        "Discount elasticity",
        "ratio",
        "The per cent by which units move for each per cent of price, at a fifth off without "
        "support. At −2, a fifth off sells 56% more.",
        "promo",
    ),
    "promo_evidence": Column("Discount evidence", "grade", _GRADE),
    "regular_elasticity": Column(
        "Regular-price elasticity",
        "ratio",
        "The same for a lasting change. At −2, a price 5% higher sells 9% less.",
        "regular",
    ),
    "regular_evidence": Column("Regular-price evidence", "grade", _GRADE),
    "display_lift": Column("Display lift", "change", "More units on display, at today's price."),
    "feature_lift": Column("Feature lift", "change", "More units when featured, at today's price."),
    "own_brand": Column("Its own brand", "share", f"{_EXTRA} its brand's other products lose."),
    "other_brands": Column("Other brands", "share", f"{_EXTRA} the category's other brands lose."),
    "later_periods": Column("Later periods", "share", f"{_EXTRA} would have sold later."),
    "category_growth": Column("New to the category", "share", f"{_EXTRA} nothing else loses."),
    "family": Column("Price family", "text", "The best seller whose price moves with this one's."),
    "doubt": Column("Doubt", "text", "The product's suspect effects, and why they are."),
    "start": Column("Start", "text", "The first promoted period."),
    "end": Column("End", "text", "The last promoted period."),
    "periods": Column("Periods", "count", "How long the promotion ran."),
    "markets": Column("Markets", "count", "The most markets that took part in any period."),
    "reach": Column("Reach", "share", "Those markets' mean share of the product's usual sales."),
    "depth": Column("Depth", "share", "The mean discount on the promoted units."),
    "support": Column("Support", "text", "Whether there was a feature, a display, both or none."),
    "events": Column("Promotions", "count", "How many runs of promoted periods there were."),
    "units": Column("Units", "count", "The units sold during the promotions, in all markets."),
    "baseline_units": Column("Baseline", "amount", "The units that would have sold without them."),
    "incremental_units": Column(
        "Extra units", "amount", "The units less the baseline.", "incremental"
    ),
    "later_units": Column(
        "From later", "amount", "The units taken from the product's later periods.", "later"
    ),
    "cannibalised_units": Column(
        "From others", "amount", "The units taken from other products.", "cannibalised"
    ),
    "discount_cost": Column("Discounts", "amount", "The discount given on every unit sold."),
    "fees": Column("Fees", "amount", "What features and displays cost, if that was given."),
    "net_margin": Column(
        "Net margin",
        "gain",
        "The change in all products' margin, after the discounts, the fees and the units taken "
        "from later periods and other products. It needs costs.",
        "net_margin",
    ),
    "roi": Column(
        "Return", "change", "The net margin over the discounts and fees; 0% breaks even.", "roi"
    ),
    "break_even_margin": Column(
        "Margin needed",
        "margin",
        "The promotions paid if the margin at regular prices is above this share of the price. "
        "At 100% or more, no margin is enough.",
        "break_even",
    ),
    "today": Column("Today", "price", "Today's regular price, as a mean over the markets."),
    "price": Column("Planned", "price", "The planned regular price."),
    "cost": Column("Cost", "price", "The cost of a unit."),
    "role": Column("Role", "text", "Whether the plan was free to move this price."),
    "reason": Column("Held because", "text", "Why the plan had to keep today's price."),
    "bound": Column("Stopped at bound", "text", "The limit on its move that the price reached."),
    "revenue": Column("Revenue", "amount", "Today's revenue in a period."),
    "before": Column("A year before", "amount", "The revenue of the same periods a year before."),
    "after": Column("Latest", "amount", "The revenue of the latest periods."),
    "method": Column("Method", "text", "The model, or a simple yardstick."),
    "wape": Column("Error", "part", "The rows' absolute errors, as a share of the units sold."),
    "bias": Column("Bias", "part", "The forecasts less the sales, as a share of the sales."),
    "coverage": Column("Within interval", "share", "The share of rows inside their intervals."),
}
CAUSES = {
    name: Column(heading, "gain", f"The part of the change in revenue that is due to {what}.")
    for name, heading, what in (
        ("regular_price", "Regular prices", "the product's regular price"),
        ("discounts", "Discounts", "its discounts, with the dip after them"),
        ("feature", "Features", "its features"),
        ("display", "Displays", "its displays"),
        ("distribution", "Distribution", "the markets and periods in which it was on the shelf"),
        ("launches", "Launches", "its launch"),
        ("delistings", "Delistings", "its leaving all markets"),
        ("markets", "Markets", "markets that opened, closed or have no records"),
        ("rivals", "Rivals", "other products' prices and promotions"),
        ("covariates", "Other drivers", "the model's further drivers"),
        ("calendar", "Calendar", "seasons and holidays"),
        ("length", "Span's length", "one span having more periods than the other"),
        ("unexplained", "Unexplained", "anything else, such as tastes, other retailers and chance"),
    )
}
# The tables in which a name means something else.
_OWN = {
    "offers": {"depth": Column("Depth", "text", "The band of the promotions' mean discounts.")},
    "prices": {"change": Column("Change", "change", "The planned move, as a share of today's.")},
    "change": {"change": Column("Change", "gain", "The latest less a year before."), **CAUSES},
}


def column(table: str, name: str) -> Column:
    """Describe a column of one of the tables. One that is not listed has no meaning."""
    known = _SHARED | _OWN.get(table, {})
    if name in known:
        return known[name]
    stem, _, side = name.rpartition("_")
    for found in known.values():
        if stem and found.limits == stem and side in ("lower", "upper"):
            meaning = f"The {side} end of the 95% interval of “{found.heading}”."
            return Column(f"{found.heading}, {side}", found.kind, meaning)
    return Column(name.replace("_", " ").capitalize(), "text", "")
