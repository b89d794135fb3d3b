"""Work out what was paid, and the regular price, from a line's discount columns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from endcap.data.parse.column_names import NAMES
from endcap.data.parse.header_words import senses, words
from endcap.data.parse.labels import distinct_cells
from endcap.data.parse.numbers import parse_numbers
from endcap.errors import listing

_BESIDE = frozenset(("cut", "money", "total", "share", "each", "promotion", "product", "?"))
_ROUNDING = 0.011


def discount_columns(frame: pd.DataFrame) -> list[str]:
    """Return the columns of the seller's own discounts.

    A maker refunds its coupons to the shop, so they count only where the shop matches them.
    """
    found = []
    for header in frame.columns.difference(list(NAMES), sort=False):
        meant, own = senses(header), set(words(header))
        rate = meant == {"cut", "price"} and "rate" in own
        makers = "coupon" in own and "match" not in own
        if "cut" in meant and (meant <= _BESIDE or rate) and not makers:
            cells = [cell.removesuffix("%") for cell in distinct_cells(frame[header])[1]]
            numbers = any(not np.isinf(parse_numbers(cells, m, shares=False)).any() for m in ".,")
            if numbers and not own & {"is", "has", "flag", "discounted"}:
                found.append(str(header))
    # Beside the items' own discounts, any other is the whole order's.
    return [header for header in found if "product" in senses(header)] or found


@dataclass(frozen=True)
class Discounts:
    """How a file writes its discounts.

    Attributes
    ----------
    headers : list of str
    whole : float or None
        What a discount of everything would be, 1 or 100; None for amounts of money.
    per_unit : bool
        Whether an amount is off each unit, and not off the line.
    taken : bool
        Whether the lines' amounts have had the discounts taken off already.
    """

    headers: list[str]
    whole: float | None
    per_unit: bool
    taken: bool

    @classmethod
    def of(cls, lines: pd.DataFrame, headers: list[str], percentages: set[str]) -> "Discounts":
        """Choose the reading under which a product's price before discounts varies least."""
        cut = lines[headers].abs().sum(axis=1)
        meant = frozenset().union(*map(senses, headers))
        wholes: list[float | None] = [None]
        if meant & {"share", "price"} or percentages & {*headers}:
            wholes = [1.0 if cut.max() <= 1 else 100.0]
        # Amounts of money would differ with the price, and would not all be multiples of 0.05.
        elif np.allclose(cut * 20, (cut * 20).round()) and cut.max() < 1:
            wholes = [1.0, None]
        # Nor would they often exceed the line's amount, unless that is what they leave.
        elif (cut > lines["amount"].abs()).mean() > 0.1 * (cut > 0).mean() and cut.max() <= 100:
            wholes = [None, 100.0] if (cut % 1).any() else [100.0]
        # Where the prices cannot tell, a line's total is after discounts and a unit price before.
        usual = "revenue" in lines
        readings = [
            cls(headers, whole, per_unit, taken)
            for taken in (usual, not usual)
            for whole in wholes
            for per_unit in dict.fromkeys(("each" in meant, whole is None))
        ]
        sold = lines[(lines["units"] > 0) & (lines["amount"] > 0)]
        changes = [_changes(sold, reading.apply(sold)[1]) for reading in readings]
        return readings[int(np.argmin(changes))]

    def apply(self, lines: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
        """Return each line's amount after and before its discounts."""
        amount, cut = lines["amount"], lines[self.headers].abs().sum(axis=1)
        if self.whole:
            left = (1 - cut / self.whole).clip(lower=0)
            return (
                (amount, amount / left.where(left > 0)) if self.taken else (amount * left, amount)
            )
        cut *= lines["units"] if self.per_unit else np.sign(lines["units"])
        return (amount, amount + cut) if self.taken else (amount - cut, amount)

    def __str__(self) -> str:
        kind = "shares" if self.whole else f"amounts off each {'unit' if self.per_unit else 'line'}"
        use = (
            "added them back to find the regular price"
            if self.taken
            else "took them off the lines' amounts, which give the regular price"
        )
        return (
            f"Read the discounts in {listing(map(repr, self.headers))} as {kind}, and {use}. To "
            "ignore them, pass keep='amounts'."
        )


def _changes(lines: pd.DataFrame, regular: pd.Series) -> int:
    """Count the distinct regular prices of each product, apart from rounding."""
    prices = pd.DataFrame({"product": lines["product"], "price": regular / lines["units"]})
    steps = prices.sort_values("price").groupby("product", observed=True)["price"].diff()
    return int((steps > _ROUNDING).sum())
