"""The candidates for units, prices, revenue and cost, and the arithmetic that ties them."""

from collections.abc import Callable
from itertools import permutations

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.data.parse.guess.contents import MOST, Column, count_keys, decides, likeliest

_COUNTED = "sold volume vol demand vendido vendidos vendida vendidas vendus verkauft"
_PAID = "net netto neto netas liquido liquida nette ht paid actual final checkout selling"
_PAID += " ex exc excl excluding exkl sin sem ohne hors"  # before a word for tax
_OF_A_SALE = "product sales total each receipt date week month"
_ROUNDING, _DISCOUNTS = 0.01, 0.25
_FEW = 0.03
_STEADIER = 4  # times less variance, before a column is said to be of the other kind
_MOST_IN_ARITHMETIC, _FEWEST_TOTALS = 12, 5


def units(free: list[Column], price: Column | None, revenue: Column | None) -> list[Column]:
    """Prefer a header that counts to one like "sales", whose cells must then look like counts."""

    def counts(column: Column) -> bool:
        return bool(price or revenue) and column.whole and not _is_money(column, price)

    found = likeliest(
        (column for column in free if column.numeric and not column.priced),
        lambda c: c.fits("units", f"{_OF_A_SALE} code") and not c.says("id code"),
        lambda c: c.fits("sales", f"{_OF_A_SALE} code") and c.says(_COUNTED),
        lambda c: c.fits("units", f"{_OF_A_SALE} ?") and not c.says("per"),
        lambda c: c.fits("sales", f"{_OF_A_SALE} ?") and c.says("sold") and c.whole,
        lambda c: (
            c.fits("", f"{_OF_A_SALE} code")
            and c.says("orders items sales")
            and c.says("num number no nr")
            and c.whole
        ),
        lambda c: c.fits("sales", _OF_A_SALE) and counts(c),
        lambda c: c.fits("", "receipt product total") and c.says("orders items") and counts(c),
        lambda c: c.fits("money") and c.says("amount") and counts(c),
    )
    found = _narrowed(found, price and revenue, lambda c: agreement(c, price, revenue) > MOST)
    return _narrowed(found, True, lambda c: c.says(f"{_PAID} sold"))


def prices(free: list[Column], product: Column | None, period: Column | None) -> list[Column]:
    """Prefer a plain price to one with a further word, which may be a rival's or a fuel's."""

    def own(column: Column) -> bool:
        if not (product and period) or product.distinct < 2:
            return True
        varies = pd.Series(column.numbers).groupby(period.codes).nunique().max() > 1
        return bool(varies or pd.Series(product.codes).groupby(period.codes).nunique().max() < 2)

    allowed = "product sales each money store"
    found = likeliest(
        (column for column in free if column.numeric and (column.numbers > 0).mean() > 0.5),
        lambda c: c.fits("price", allowed) and not c.says("rate"),
        lambda c: c.fits("money each", allowed) and not c.says("avg average"),
        lambda c: c.fits("price", f"{allowed} cut") and not c.says("rate") and c.filled.all(),
        lambda c: c.fits("price", allowed),
        lambda c: c.fits("price", f"{allowed} units") and c.says("per"),
        lambda c: c.fits("price", f"{allowed} size ?") and not c.says("rate") and own(c),
    )
    return _narrowed(found, True, lambda column: column.says(_PAID))


def revenues(free: list[Column], sold: Column | None, price: Column | None) -> list[Column]:
    """Return sums of money; beside units and a price, only the one nearest to their product."""
    allowed = "product sales total money receipt date week month"
    free = [column for column in free if column.numeric]
    tests: tuple[Callable[[Column], bool], ...] = (
        lambda c: c.fits("money", allowed) or c.fits("price total", allowed),
        lambda c: c.fits("sales", allowed) and not c.says(_COUNTED),
        lambda c: c.fits("total", "product") and not c.says("items"),
    )
    found = [column for column in free if any(test(column) for test in tests)]
    if sold and price:
        found = [c for c in found if agreement(sold, price, c, _DISCOUNTS) > 0.5]
        return sorted(found, key=lambda c: (not c.says(_PAID), -agreement(sold, price, c)))[:1]
    if net := [c for c in free if _says_only_paid(c) and any(_is_net(c, f) for f in found)]:
        return net
    found = likeliest(_narrowed(found, True, lambda column: column.says(_PAID)), *tests)
    return found or [c for c in free if c.fits("money", f"{allowed} ?") or _only_priced(c)]


def order_totals(free: list[Column], receipt: Column, product: Column) -> list[Column]:
    """Return the sums of money that belong to a whole receipt, and are repeated in its lines."""
    if count_keys(receipt, product) < receipt.distinct + _FEWEST_TOTALS:
        return []
    sums = (c for c in free if c.senses & {"money", "total"} and c.numeric)
    return [c for c in sums if c.distinct > _FEWEST_TOTALS and _is_shared(c, receipt)]


def _is_shared(column: Column, receipt: Column) -> bool:
    """Tell whether each receipt has one value, in all of its lines or in the first alone."""
    return decides(receipt, column) or column.filled.sum() == receipt.distinct


def adding_up(
    free: list[Column], sold: Column, receipt: Column, totals: list[Column]
) -> list[Column]:
    """Return the columns that, as the lines' prices, give their receipts' totals."""

    def adds_up(price: Column) -> bool:
        sums = pd.Series(sold.numbers * price.numbers).groupby(receipt.codes).transform("sum")
        gaps = (np.abs(sums.to_numpy() / total.numbers - 1)[total.filled] for total in totals)
        return any((gap <= _ROUNDING).mean() > MOST for gap in gaps)

    return [column for column in free if column.numeric and adds_up(column)]


def after_discounts(sums: list[Column], sold: Column, price: Column) -> Column | None:
    """Return a sum that is often units times price and otherwise less, as with a list price."""
    for column in sums:
        ratios = column.numbers / (sold.numbers * price.numbers)
        ratios = ratios[np.isfinite(ratios)]
        if ratios.size:
            below, above = (ratios < 1 - _ROUNDING).mean(), (ratios > 1 + _ROUNDING).mean()
            if above < _FEW < below < MOST:
                return column
    return None


def per_unit(name: str, free: list[Column], price: Floats, sold: Column | None) -> list[Column]:
    """Return the columns that are headed like a cost or a regular price, and of a price's size."""
    needed, allowed, low, high = {
        "cost": ("cost", "price each product money regular", 0.05, 1.1),
        "regular_price": ("regular price", "each product money sales", 0.99, 2.0),
    }[name]

    def plausible(column: Column) -> bool:
        ratios = column.numbers / price
        known = np.isfinite(ratios) & (ratios > 0)
        several = known & (sold.numbers > 1) if sold else known
        ratios = ratios[several if several.any() else known]
        return bool(ratios.size and ((low <= ratios) & (ratios <= high)).mean() > MOST)

    return [c for c in free if c.fits(needed, allowed) and c.numeric and plausible(c)]


def by_arithmetic(free: list[Column], found: dict[str, Column]) -> dict[str, Column]:
    """Find the only units, price and revenue, around those known, of which two make the third."""
    names = ("units", "price", "revenue")
    usable = "? units sales price each money total product"
    pool = [column for column in free if column.fits("", usable) and column.numeric]
    missing = [name for name in names if name not in found]
    solutions = []
    for choice in permutations(pool[:_MOST_IN_ARITHMETIC], len(missing)):
        trial = dict(zip(missing, choice, strict=True))
        sold, price, revenue = ({**found, **trial}[name] for name in names)
        if (
            (sold.whole or "units" in found or "price" in found)
            and min(sold.distinct, price.distinct) > 1
            and agreement(sold, price, revenue) > MOST
        ):
            solutions.append(trial)
    return solutions[0] if len(solutions) == 1 else {}


def by_behaviour(free: list[Column], found: dict[str, Column]) -> dict[str, list[Column]]:
    """Find the measure that is lacking among headers of no known sense, by how the cells move.

    Units are what revenue grows with. A price stays put whatever the units, and yet is not fixed.
    """
    sold, revenue, product = (found.get(name) for name in ("units", "revenue", "product"))
    pool = [c for c in free if c.fits("?", "units each sales product") and c.numeric]
    pool = [c for c in pool if product and not decides(product, c)]
    if product and revenue and not sold:
        return {"units": [c for c in pool if c.whole and grows_with_units(revenue, c, product)]}
    if product and sold and not (revenue or "price" in found):
        kinds = {c: grows_with_units(c, sold, product) for c in pool if not c.whole}
        prices = [column for column, total in kinds.items() if total is False]
        return {"price": prices} if prices else {"revenue": [c for c in kinds if kinds[c]]}
    return {}


def agreement(
    sold: Column, price: Column | None, revenue: Column | None, tolerance: float = _ROUNDING
) -> float:
    """Return the share of the rows with revenue in which it is units times price."""
    if not (price and revenue):
        return 0.0
    gaps = np.abs(sold.numbers * price.numbers / revenue.numbers - 1)
    gaps = gaps[np.isfinite(gaps)]
    return float((gaps <= tolerance).mean()) if gaps.size else 0.0


def grows_with_units(money: Column, sold: Column, product: Column) -> bool | None:
    """Tell a row's total from the price of one unit; None if the cells do not show which it is."""
    logs = pd.DataFrame({"whole": money.numbers, "each": money.numbers / sold.numbers})
    logs = np.log(logs.where(logs > 0)).replace(np.inf, np.nan).dropna()  # type: ignore[attr-defined]
    within = logs - logs.groupby(product.codes[logs.index]).transform("mean")
    whole, each = (within**2).sum()
    if whole > _STEADIER * each + 1e-9:
        return True
    # A shelf price takes few values, and so does revenue over units.
    kinds = logs.round(9).nunique()
    return False if each > _STEADIER * whole and kinds["whole"] < kinds["each"] else None


def _is_money(column: Column, price: Column | None) -> bool:
    """Tell whether nearly every cell is a multiple of the price."""
    if price is None:
        return False
    ratios = (column.numbers / price.numbers)[(price.numbers > 1) & (column.numbers > 0)]
    return bool(ratios.size and (np.abs(ratios - ratios.round()) < 1e-6).mean() > MOST)


def _only_priced(column: Column) -> bool:
    """Tell whether a header of no known sense has a currency under it, or says only "paid"."""
    return (_says_only_paid(column) and not column.whole) or (column.fits("?") and column.priced)


def _says_only_paid(column: Column) -> bool:
    return column.fits("") and column.says(_PAID)


def _is_net(column: Column, total: Column) -> bool:
    """Tell whether a column is a total less its tax, which the total's header does not deny."""
    ratios = column.numbers / total.numbers
    less = (ratios > 1 - _DISCOUNTS) & (ratios < 1 - _ROUNDING)
    return not total.says(_PAID) and bool(less.mean() > MOST)


def _narrowed(found: list[Column], able: object, test: Callable[[Column], bool]) -> list[Column]:
    """Settle a tie by a test, if it can be made and any column passes it."""
    return (list(filter(test, found)) if able and len(found) > 1 else []) or found
