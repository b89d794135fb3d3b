"""The candidates for the period, the product, the market and the products' attributes."""

import pandas as pd

from endcap._arrays import Floats
from endcap.data.parse.guess.contents import LASTING, MOST, Column, count_keys, decides, likeliest
from endcap.data.parse.split_periods import part_of

_TIME = frozenset(("date", "week", "month"))
_OF_A_SALE = "date week month year code sales receipt"
_ONE_KEY_A_ROW = 0.98
_LEAST_PERIODS, _FEWEST_DIFFERENCES = 3, 20
ALSO_WITHIN_A_STORE = "pdv station warehouse whse almacen"


def periods(free: list[Column]) -> list[Column]:
    """Prefer dates to numbers, and a sale's date to that of a delivery or a launch."""
    promotional = [column for column in free if column.fits("promotion week", "date")]
    free = [column for column in free if column.senses.isdisjoint(("other", "promotion"))]
    timed = [column for column in free if column.senses & _TIME]
    plain = [c for c in timed if c.fits("", _OF_A_SALE) and not c.says("shipped")]
    found = (
        likeliest(plain, lambda c: c.dated)
        or likeliest(timed, lambda c: c.dated and c.distinct > 1)
        or likeliest(plain, lambda c: c.whole and c.senses.isdisjoint(("sales", "receipt")))
        or likeliest(
            (c for c in free if c.fits("", f"{_OF_A_SALE} ?") and c.labels),
            lambda c: c.says("created") and c.dated,
            lambda c: c.dated,
        )
        or likeliest(timed, lambda c: c.fits("week", "code ?") and c.whole)
        or likeliest(plain, lambda c: part_of(c.header) == "period" or c.fits("year week"))
        or likeliest(promotional, lambda c: c.dated and c.filled.all())
    )
    finest = max(found, key=lambda column: column.distinct, default=None)
    if finest and all(decides(finest, column) for column in found):
        return [finest]
    return [column for column in found if column.senses & {"receipt", "sales"}] or found


def better_period(
    period: Column, free: list[Column], product: Column | None, market: Column | None
) -> Column | None:
    """Return the dates that overrule a usual header, which holds weekdays, times or a count."""
    timed = [column for column in free if column.senses & _TIME]
    if not timed or period.dated or len(found := periods(timed)) != 1 or not found[0].dated:
        return None
    if not period.numeric:
        return found[0]
    gain = count_keys(found[0], product, market) - count_keys(period, product, market)
    return found[0] if gain > 0 or (gain == 0 and period.says("weekend")) else None


def products(free: list[Column], brand: Column | None, period: Column | None) -> list[Column]:
    """Prefer a product's code to its name, and either to a code of no known kind."""

    def repeats(column: Column) -> bool:
        # A receipt's number repeats too, but only on its own day.
        if period and period.distinct > _LEAST_PERIODS:
            return MOST * count_keys(column, period) > column.distinct
        return not column.numbers_the_rows

    found = likeliest(
        (column for column in free if column.labels),
        lambda c: c.fits("product code", "stock"),
        lambda c: c.fits("stock code"),
        lambda c: c.fits("product", "? code stock") and c.says("sku upc ean gtin plu asin"),
        lambda c: c.fits("product", "stock sales") and not (c.numeric and c.says("items sold")),
        lambda c: c.fits("product code", "? receipt store") and repeats(c),
        lambda c: c.fits("product name", "?"),
        lambda c: (c.fits("code") or (c.fits("code total") and c.says("code"))) and repeats(c),
        lambda c: c.fits("product", "? total") and c.text,
        lambda c: c.fits("name", "total") and c.text and repeats(c),
        lambda c: c.fits("code ?", "name") and repeats(c),
        lambda c: c.fits("product", "?") and repeats(c) and not c.says("items"),
        lambda c: c.fits("name ?") and c.text,
        lambda c: c.fits("brand", "name code"),
    )
    found = found or ([brand] if brand else [])
    found = found or [
        c for c in free if c.fits("?") and c.text and not c.dated and repeats(c) and c.distinct > 1
    ]
    return one_of_a_kind(found)


def stores(free: list[Column]) -> list[Column]:
    """Return the columns that are headed like a store's code or name."""
    tests = (
        lambda c: c.fits("store code", "sales area") and c.labels,
        lambda c: c.fits("store", "name") and c.labels,
        lambda c: c.fits("store code", "?") and c.labels,
        lambda c: c.fits("store", "name sales ?") and c.labels and c.text,
    )
    surer = [column for column in free if not column.says(ALSO_WITHIN_A_STORE)]
    return one_of_a_kind(likeliest(surer, *tests) or likeliest(free, *tests))


def unvaried(free: list[Column]) -> list[Column]:
    """Return the columns of one label that could be a place's, the likeliest first."""
    kinds = (("store", "code name sales area ?"), ("area", "code name"), ("code ?", ""))
    found = (c for kind in kinds for c in reversed(free) if c.fits(*kind))
    return [column for column in found if column.distinct == 1 and column.labels]


def receipt(free: list[Column]) -> Column | None:
    """Return the first column that is headed like a receipt's number."""
    return next((c for c in free if c.fits("receipt", "code sales") and c.labels), None)


def markets(free: list[Column], period: Column, product: Column) -> list[Column]:
    """Return what tells apart the rows of one product and period, and lasts over the periods."""

    def completes(column: Column) -> bool:
        lasting = min(_LEAST_PERIODS, period.distinct) * column.distinct
        return (
            column.labels
            and is_key(period, product, column)
            and count_keys(period, column) >= MOST * lasting
            and not column.numbers_the_rows
        )

    return one_of_a_kind(
        likeliest(
            free,
            lambda c: c.fits("store", "code name sales area ?") and completes(c),
            lambda c: c.fits("area", "code name sales ?") and completes(c),
            lambda c: c.fits("code", "?") and completes(c) and _is_often_open(c, period),
            lambda c: c.fits("?", "name") and c.text and completes(c) and not c.dated,
            lambda c: c.fits("person", "code name ?") and completes(c) and _is_regular(c, period),
        )
    )


def price_zones(free: list[Column], period: Column, product: Column, paid: Floats) -> list[Column]:
    """Return what lasts over the periods, and explains why a product has several prices a day."""
    price = Column("price", pd.Series(paid[: len(period.codes)].round(2)))

    def further_prices(*columns: Column) -> int:
        return count_keys(period, product, *columns, price) - count_keys(period, product, *columns)

    def explains(column: Column) -> bool:
        return _is_often_open(column, period) and further_prices(column) < (1 - MOST) * unexplained

    if (unexplained := further_prices()) < _FEWEST_DIFFERENCES:
        return []
    unknown = (c for c in free if c.senses and c.fits("", "? store area code name"))
    return one_of_a_kind([column for column in unknown if column.labels and explains(column)])


def _is_often_open(column: Column, period: Column) -> bool:
    """Tell a place, which trades in many of the periods, from a customer."""
    return count_keys(period, column) > LASTING * period.distinct * column.distinct


def _is_regular(column: Column, period: Column) -> bool:
    """Tell a wholesaler's accounts, which buy in nearly every period, from shoppers."""
    return count_keys(period, column) > MOST * period.distinct * column.distinct


def attributes(name: str, free: list[Column], product: Column) -> list[Column]:
    """Return the columns that are headed like a category or a brand, and go with the product."""
    found = likeliest(
        free, lambda c: c.fits(name, "product name"), lambda c: c.fits(name, "product code")
    )
    return one_of_a_kind([c for c in found if c.labels and decides(product, c)])


def is_key(period: Column, *others: Column | None) -> bool:
    """Tell whether some columns tell the rows apart, but for a stray repeat."""
    return count_keys(period, *others) >= _ONE_KEY_A_ROW * len(period.codes)


def one_of_a_kind(found: list[Column]) -> list[Column]:
    """Keep only the fullest of some columns, if they all name the same things."""
    if len(found) < 2:
        return found
    fullest = max(found, key=lambda column: (column.filled.sum(), column.distinct))
    same = all(
        decides(fullest, column)
        and (column.distinct == fullest.distinct or not column.filled.all())
        for column in found
    )
    return [fullest] if same else found
