"""Tell a product or a store by its cells, where the header says nothing or misleads."""

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.data.parse.guess import keys, measures
from endcap.data.parse.guess.contents import LASTING, MOST, Column, count_keys, decides
from endcap.data.transactions.days import without_times

# The standard deviation of log prices between products, which stores seldom reach.
_PRICE_SPREAD = 0.15
_LEAST_CODE = 1000  # times the usual price
_UNRELATED = 0.2  # A label that explains less of the prices' variance does not name products.
_PLACES = frozenset(("store", "area"))
_OF_A_PLACE = "? store area code name sales person"


def paid(found: dict[str, Column]) -> Floats:
    """Return each row's price; a line without a quantity is one unit."""
    sold, price, revenue = (found.get(name) for name in ("units", "price", "revenue"))
    if sold and revenue and not price:
        return revenue.numbers / sold.numbers
    return (price or found["revenue"]).numbers


def product_by_price(free: list[Column], found: dict[str, Column]) -> Column | None:
    """Return the finest label that sets the level of the price, unless the product found does."""

    def explained(column: Column) -> float:
        trial = found | {"product": column}
        if "units" not in trial:
            counts = measures.by_behaviour(free, trial).get("units", [])
            trial |= {"units": counts[0]} if len(counts) == 1 else {}
        return _explained(paid(trial), column)

    def is_code(column: Column) -> bool:
        # Other bare numbers may be sizes, or the prices themselves.
        return bool(np.nanmin(column.numbers) > _LEAST_CODE * np.nanmedian(paid(found)))

    if found.keys().isdisjoint(("price", "revenue")):
        return None
    taken = found.get("product")
    if taken and ("product" in taken.senses or explained(taken) > _UNRELATED):
        return None
    labels = [c for c in free if c.fits("", "? product code name total") and c.labels]
    setters = [c for c in labels if explained(c) > MOST and not c.dated]
    named = [c for c in setters if c.text or c.senses & {"product", "code"} or is_code(c)]
    finest = [c for c in named if all(decides(c, other) for other in setters)]
    return min(finest, key=lambda column: "product" not in column.senses, default=None)


def _explained(prices: Floats, label: Column) -> float:
    """Return the share of the variance of log prices that a label explains, beyond chance."""
    logs = pd.Series(np.log(prices)).replace([np.inf, -np.inf], np.nan).dropna()
    if len(logs) < 3 * label.distinct or not logs.std() > _PRICE_SPREAD:
        return 0.0
    within = logs - logs.groupby(label.codes[logs.index]).transform("mean")
    return float(1 - (within**2).sum() / (len(logs) - label.distinct) / np.var(logs, ddof=1))


def days(period: Column) -> Column:
    """Return the period without its times of day."""
    if not period.timed:
        return period
    return Column(period.header, without_times(period.written.iloc[: len(period.codes)]))


def summed_over(free: list[Column], found: dict[str, Column]) -> list[Column]:
    """Return the labels that recur as stores do, the likeliest first.

    One that has a single label in the first rows is among them, since the rest may show more.
    Beside a market, only a column that is headed like a store counts.
    """
    product, market = found["product"], found.get("market")
    if market and market.says(keys.ALSO_WITHIN_A_STORE):
        market = None
    named = [c for c in free if c.senses and c.fits("store" if market else "", _OF_A_PLACE)]
    if not named:
        return []
    period, receipt = days(found["period"]), keys.receipt(free)

    def recurs(column: Column) -> bool:
        if column.distinct == 1:
            return not market and (column.text or bool(column.senses & {*_PLACES, "code"}))
        if decides(product, column) or decides(period, column):
            return False
        if market:
            return decides(column, market) and not decides(market, column)
        if column.senses & _PLACES:
            return True
        share = MOST if "person" in column.senses else LASTING
        return (
            count_keys(period, column) > share * period.distinct * column.distinct
            and (column.text or "code" in column.senses or receipt is not None)
            and (receipt is None or MOST * count_keys(receipt, column) < receipt.distinct)
            and not column.dated
        )

    places = [column for column in named if column.labels and recurs(column)]
    return sorted(places, key=lambda c: ("store" not in c.senses, "area" not in c.senses))
