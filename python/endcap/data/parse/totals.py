"""Find the rows of brand and category totals that reports put among their products."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from endcap._arrays import Floats
from endcap.data.parse.column_names import squash
from endcap.data.parse.labels import factorize
from endcap.data.raw_table import Table

_TOTAL = re.compile(r"\b(sub-?)?totals?\b", re.IGNORECASE)
_TOLERANCE = 1e-3
# With fewer figures than this, an item can equal its neighbours' sum by chance.
_FEWEST_FIGURES = 4


def drop_named_totals(table: Table) -> None:
    """Leave out products like "Acme total" that do sum some of the others."""
    named = [bool(_TOTAL.search(label)) for label in table.frame["product"].cat.categories.tolist()]
    if any(named):
        _drop(table, only_named=True)


def drop_unnamed_totals(table: Table) -> None:
    """Leave out any product that sums its brand, its category or its neighbours."""
    _drop(table, only_named=False)


def _drop(table: Table, *, only_named: bool) -> None:
    products = _Products(table.frame)
    twins = [] if only_named else products.twins()
    products.kept[twins] = False
    # Smaller totals go first, so that a larger one is compared with items alone.
    for product in np.lexsort((~products.suspect, products.sums)):
        if products.kept[product] and (products.suspect[product] or not only_named):
            products.kept[product] = not products.is_total(product)
    # A brand of one item repeats it. Its total is on the same side as the other totals.
    for upper in twins:
        named = products.suspect[upper : upper + 2]
        if products.kept[upper + 1] and (named[1] if named.any() else products.sides < 0):
            products.kept[upper : upper + 2] = True, False
    table.note(
        (products.kept & products.suspect)[products.codes],
        "Kept {rows} of products that are named like totals but do not sum the others",
    )
    names = ", ".join(map(repr, products.labels[~products.kept][:5]))
    table.leave_out(~products.kept[products.codes], f"of totals such as {names}, which sum others")


class _Products:
    """The products in the order of their first rows."""

    def __init__(self, frame: pd.DataFrame) -> None:
        codes, labels = factorize(frame["product"])
        self.codes, order = pd.factorize(codes)
        self.labels = np.array(labels.take(order).tolist(), dtype=object)
        keys = [name for name in ("market", "period", "promotion") if name in frame]
        self.cells = frame.groupby(keys, observed=True, dropna=False).ngroup().to_numpy()
        self.measures = [frame[n].fillna(0).to_numpy() for n in ("units", "revenue") if n in frame]
        self.sums = np.bincount(self.codes, self.measures[0])
        self.rows = np.bincount(self.codes)
        self.kept = np.ones(len(order), dtype=bool)
        self.sides = 0  # the totals found above their items, less those found below

        first = frame.take(np.unique(self.codes, return_index=True)[1])
        self.groups = [factorize(first[n])[0] for n in ("brand", "category") if n in frame]
        self.stems = np.array([squash(_TOTAL.sub("", label)) for label in self.labels])
        self.suspect = np.array([bool(_TOTAL.search(label)) for label in self.labels])
        if "brand" in frame:
            brands = self.groups[0]
            shares_brand = np.bincount(brands + 1)[brands + 1] > 1
            self.suspect |= shares_brand & (self.stems == [squash(str(b)) for b in first["brand"]])

    def is_total(self, product: int) -> bool:
        """Tell whether a product equals the sum of some others in every market and period."""
        total = self.sums[product]
        if total <= 0 or not (self.suspect[product] or self.rows[product] >= _FEWEST_FIGURES):
            return False
        for members, fewest in self._candidates(product):
            near = abs(self.sums[members].sum() - total) <= _TOLERANCE * total + self.rows[product]
            if near and len(members) >= fewest and self._sums(product, members):
                self.sides += 1 if members.min() > product else -1
                return True
        return False

    def twins(self) -> list[int]:
        """Return the products whose figures are exactly those of the next."""
        alike = (self.sums[:-1] == self.sums[1:]) & (self.rows[:-1] >= _FEWEST_FIGURES)
        uppers = np.flatnonzero(alike & (self.sums[1:] > 0)).tolist()
        return [upper for upper in uppers if self._sums(upper, np.array([upper + 1]))]

    def _candidates(self, product: int) -> Iterator[tuple[NDArray[np.intp], int]]:
        """Yield sets of products, each with the fewest members that would be evidence."""
        others = self.kept.copy()
        others[product] = False
        fewest = 1 if self.suspect[product] else 2
        yield np.flatnonzero(others), fewest
        yield np.flatnonzero(others & np.char.startswith(self.stems, self.stems[product])), 1
        for group in self.groups:
            yield np.flatnonzero(others & (group == group[product])), fewest
        places = np.flatnonzero(others)
        for run in (places[places > product], places[places < product][::-1]):
            if run.size:
                end = np.abs(self.sums[run].cumsum() - self.sums[product]).argmin()
                yield run[: end + 1], fewest

    def _sums(self, product: int, members: NDArray[np.intp]) -> bool:
        own, inside = self.codes == product, np.isin(self.codes, members)
        for values in self.measures:
            total, parts = self._by_cell(values, own), self._by_cell(values, inside)
            # Each figure may be rounded, but a small product must not pass on rounding alone.
            rounding = np.minimum(0.5 * (len(members) + 1), 0.02 * np.abs(total))
            if (np.abs(total - parts) > _TOLERANCE * np.abs(total) + rounding).any():
                return False
        # Products that always sell the same amount prove nothing by adding up.
        return bool(self.suspect[product] or np.ptp(self.measures[0][own]) > 0)

    def _by_cell(self, values: Floats, rows: NDArray[np.bool_]) -> Floats:
        return np.bincount(self.cells, values * rows).astype(np.float64)
