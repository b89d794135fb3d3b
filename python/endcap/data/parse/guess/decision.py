"""Weigh the candidates for each column, and word the guesses, the doubts and the refusal."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from endcap.data.parse.column_names import NAMES, find_header, usual_headers
from endcap.data.parse.guess import keys, measures, unheaded
from endcap.data.parse.guess.contents import Column, decides
from endcap.data.parse.guess.refusal import refusal
from endcap.data.raw_table import Table

_PLACES = frozenset(("store", "area"))
_REVENUE = "revenue turnover umsatz ingresos receita ca"


@dataclass(frozen=True)
class Guess:
    """What was made of the headers that the usual spellings leave open.

    Attributes
    ----------
    taken, suggested : dict
        The header for each column that is used, and for each that is only pointed out, because
        the table can be read without it.
    doubts : list of str
        Further notes, which hold only for a panel.
    unvaried : list of str
        Could be the market of a table that is sorted by it, and shows only one in its first rows.
    places : list of str
        Could hold stores, which summing the rows would join.
    """

    taken: dict[str, str] = field(default_factory=dict)
    suggested: dict[str, str] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
    unvaried: list[str] = field(default_factory=list)
    places: list[str] = field(default_factory=list)

    def notes(self, found: Collection[str] = ()) -> list[str]:
        """Say what was guessed, and what could be used for a column that is not among `found`."""
        notes = [
            f"Column {header!r} looks like the {_spoken(name)}, but is not used as that. "
            f"To use it, pass columns={ {name: header} }."
            for name, header in self.suggested.items()
            if name not in found
        ]
        if self.taken:
            pairs = [f"{header!r} is the {_spoken(name)}" for name, header in self.taken.items()]
            notes.insert(
                0,
                f"Guessed from the headers and the cells that {', '.join(pairs)}. If a guess is "
                f"wrong, name the right column, as in columns={{{next(iter(self.taken))!r}: ...}}.",
            )
        return notes + self.doubts


def guess_columns(table: Table, mapping: Mapping[str, str], *, plan: bool = False) -> Guess:
    """Guess from a table's first rows, or refuse it with all that it lacks; a plan lacks units."""
    with np.errstate(divide="ignore", invalid="ignore"):
        search = _Search(table, mapping)
        search.find_keys()
        search.find_measures(plan)
        search.check_product(plan)
        search.refuse_gaps(plan)
        return search.finish(plan)


class _Search:
    """The columns that are found, guessed, in doubt and still free."""

    def __init__(self, table: Table, mapping: Mapping[str, str]) -> None:
        self.origin, self.mapping = table.origin, mapping
        self.columns = {str(h): Column(str(h), cells) for h, cells in table.frame.items()}
        given = {name: find_header(table, header) for name, header in mapping.items()}
        self.found = {name: self.columns[header] for name, header in given.items() if header}
        self.guessed: set[str] = set()
        self.tied: dict[str, list[Column]] = {}
        self.totals: list[Column] = []  # of whole receipts
        unmapped = [column.header for column in self.free]
        for name in NAMES:
            if name not in mapping and (headers := usual_headers(name, unmapped)):
                usual = [self.columns[header] for header in headers]
                if len(usual) == 1:
                    self.found[name] = usual[0]
                else:
                    self.offer(name, _alike(name, usual))

    @property
    def free(self) -> list[Column]:
        used = (*self.found.values(), *self.totals)
        return [column for column in self.columns.values() if column not in used]

    def lacks(self, name: str) -> bool:
        return name not in self.found and name not in self.tied and name not in self.mapping

    def offer(self, name: str, candidates: list[Column]) -> None:
        """Take a lone candidate, from another name if need be, and remember a tie."""
        if len(candidates) == 1:
            self.found = {n: c for n, c in self.found.items() if c is not candidates[0]}
            self.found[name] = candidates[0]
            self.guessed.add(name)
        elif candidates:
            self.tied[name] = candidates

    def find_keys(self) -> None:
        if self.lacks("period"):
            self.offer("period", keys.periods(self.free))
        if self.lacks("product"):
            brand = None if "brand" in self.mapping else self.found.get("brand")
            self.offer("product", keys.products(self.free, brand, self["period"]))
        if (period := self["period"]) and "period" not in (*self.mapping, *self.guessed):
            better = keys.better_period(period, self.free, self["product"], self["market"])
            self.offer("period", [better] if better else [])

    def find_measures(self, plan: bool) -> None:
        sums = ("price",) if plan else ("price", "revenue")
        if self.has(*sums) and (plan or self.has("units")):
            return
        if self.lacks("price"):
            self.offer("price", measures.prices(self.free, self["product"], self["period"]))
        if not plan:
            receipt, product = keys.receipt(self.free), self["product"]
            if receipt and product:
                self.totals = measures.order_totals(self.free, receipt, product)
            self._find_units_and_revenue()
            if receipt and (sold := self["units"]) and self.lacks("price") and not self.has(*sums):
                self.offer("price", measures.adding_up(self.free, sold, receipt, self.totals))
        if not self.has(*sums) and "price" not in self.tied:
            listed = [c for c in self.free if c.fits("regular price", "each product") and c.numeric]
            self.offer("price", listed)
        if not (plan or self.tied):
            for name, found in measures.by_behaviour(self.free, self.found).items():
                self.offer(name, found if self.lacks(name) and len(found) == 1 else [])

    def check_product(self, plan: bool) -> None:
        """Let the prices show the product, where no header does."""
        settled = "product" in self.found and "product" not in self.guessed
        if settled or "product" in self.mapping:
            return
        if any("product" in column.senses for column in self.tied.get("product", ())):
            return
        if product := unheaded.product_by_price(self.free, self.found):
            self.tied.pop("product", None)
            self.offer("product", [product])
            self.find_measures(plan)

    def _find_units_and_revenue(self) -> None:
        if self.lacks("units"):
            # A sum of money that cannot be a count lets a bare "sales" be the units.
            sums = [c for c in measures.revenues(self.free, None, None) if "money" in c.senses]
            revenue = self["revenue"] or next(iter(sums), None)
            free = [c for c in self.free if c is not revenue or self["price"]]
            self.offer("units", measures.units(free, self["price"], revenue))
        sold, price, product = self["units"], self["price"], self["product"]
        own = price is not None and price.fits("price", "each sales product")
        if price and "price" in self.guessed and (net := self._net_revenue()):
            del self.found["price"]
            self.offer("revenue", [net] if self.lacks("revenue") else [])
            self.offer("regular_price", [price] if self.lacks("regular_price") else [])
        elif sold and price and "price" in self.guessed and not own:
            sums = [c for c in (self["revenue"], *measures.revenues(self.free, sold, None)) if c]
            if sums and not any(measures.agreement(sold, price, c, 0.25) > 0.5 for c in sums):
                del self.found["price"]  # It is the price of something else.
        if self.lacks("revenue"):
            self.offer("revenue", measures.revenues(self.free, sold, self["price"]))
        if not (self.has("units") and self.has("price", "revenue")):
            for name, column in measures.by_arithmetic(self.free, self.found).items():
                self.offer(name, [column])
        elif sold and product and not (self["price"] and self["revenue"]):
            self._tell_price_from_revenue(sold, product)

    def _net_revenue(self) -> Column | None:
        """Return the sum of money that shows the price to be one before discounts, if any does."""
        sold, price, revenue = self["units"], self["price"], self["revenue"]
        if not (sold and price):
            return None
        sums = [revenue] if revenue else measures.revenues(self.free, sold, None)
        return measures.after_discounts(sums, sold, price)

    def _tell_price_from_revenue(self, sold: Column, product: Column) -> None:
        """Let the cells overrule a header: an "amount" may be a price, and a "price" a total."""
        name, other = ("price", "revenue") if self["price"] else ("revenue", "price")
        money = self.found[name]
        if name in self.guessed and self.lacks(other):
            total = measures.grows_with_units(money, sold, product)
            vague = money.fits("", "money price sales total ?") and not money.says(_REVENUE)
            if total if name == "price" else total is False and vague:
                self.offer(other, [money])

    def refuse_gaps(self, plan: bool) -> None:
        """Raise one error for all that is missing or tied, with the option that would settle it."""
        needs = [("period",), ("product",), ("units",), ("price", "revenue")]
        needs = [*needs[:2], ("price",)] if plan else needs
        gaps = [choices for choices in needs if not self.has(*choices)]
        needed = {name for choices in gaps for name in choices}
        ties = {
            name: tie
            for name, tie in self.tied.items()
            if name in needed or usual_headers(name, [tie[0].header])
        }
        gaps = [choices for choices in gaps if ties.keys().isdisjoint(choices)]
        if not ties and (not gaps or (gaps == [("units",)] and self._has_lines())):
            return
        raise refusal(self.origin, [*self.columns.values()], self.found, gaps, ties)

    def finish(self, plan: bool) -> Guess:
        """Add the columns that are not required, unless the table reads without any guess."""
        period, product = self.found["period"], self.found["product"]
        optional = self._optional(product)
        if "market" not in self.mapping:
            optional["market"] = self._markets(period, product)
        rivals = optional.get("market", [])
        optional = {name: found for name, found in optional.items() if len(found) == 1}
        if optional and (self.guessed or not keys.is_key(period, product, self["market"])):
            for name, found in optional.items():
                self.offer(name, found)
        suggested = {n: found[0].header for n, found in optional.items() if n not in self.guessed}
        unvaried = []
        if "market" not in (*self.found, *self.mapping):
            if rivals:
                suggested["market"] = rivals[0].header
            unvaried = [column.header for column in keys.unvaried(self.free)]
        taken = {n: self.found[n].header for n in NAMES if n in self.guessed and n in self.found}
        places = [] if "market" in self.mapping else unheaded.summed_over(self.free, self.found)
        doubts = self._doubts() if taken and not plan else []
        return Guess(taken, suggested, doubts, unvaried, [column.header for column in places])

    def _markets(self, period: Column, product: Column) -> list[Column]:
        market = self["market"]
        if not any(c.senses & _PLACES or c.fits("", "code name person ?") for c in self.free):
            return []
        stores = keys.stores(self.free)
        if market and not any(column.senses & _PLACES for column in self.free):
            return []
        if keys.is_key(period, product, market):
            return [] if market else stores or self._price_zones(period, product)
        found = keys.markets(self.free, period, product)
        if market:  # Only a finer place takes over, as a store does from its region.
            return [c for c in found if c.senses & _PLACES and decides(c, market)]
        return found or stores or self._price_zones(period, product)

    def _price_zones(self, period: Column, product: Column) -> list[Column]:
        if keys.is_key(days := unheaded.days(period), product):
            return []
        return keys.price_zones(self.free, days, product, unheaded.paid(self.found))

    def _optional(self, product: Column) -> dict[str, list[Column]]:
        found = {
            name: keys.attributes(name, self.free, product)
            for name in ("category", "brand")
            if self.lacks(name)
        }
        for name, sense in (("cost", "cost"), ("regular_price", "regular")):
            if self.lacks(name) and any(sense in column.senses for column in self.free):
                paid = unheaded.paid(self.found)
                found[name] = measures.per_unit(name, self.free, paid, self["units"])
        return found

    def _doubts(self) -> list[str]:
        """Query a panel's price that seems to be the one before discounts."""
        price, key = self["price"], (self["product"], self["market"])
        if not price or "cut" in price.senses or not keys.is_key(self.found["period"], *key):
            return []
        if net := self._net_revenue():
            option = {"revenue": net.header, "regular_price": price.header}
            return [
                f"Column {net.header!r} is often less than the units times {price.header!r}. If "
                f"that is the price before discounts, pass columns={option}."
            ]
        if self["revenue"]:
            return []
        return [
            f"Column {column.header!r} is not taken off the price in {price.header!r}. If that is "
            "the price before discounts, give the table a column with the price paid."
            for column in self.free
            if column.fits("cut", "share money total product each") and column.distinct > 1
        ][:1]

    def _has_lines(self) -> bool:
        """Tell whether each row may be one unit on a receipt."""
        period, product = self.found["period"], self.found["product"]
        return (
            any(c.senses & {"receipt", "person"} for c in self.free)
            or not keys.is_key(period, product, self["market"])
            or period.timed
        )

    def has(self, *names: str) -> bool:
        return any(name in self.found for name in names)

    def __getitem__(self, name: str) -> Column | None:
        return self.found.get(name)


def _alike(name: str, usual: list[Column]) -> list[Column]:
    """Settle a tie of usual headers that say the same, as a SKU and its barcode do."""
    if name == "period":
        usual = [column for column in usual if column.dated] or usual
    elif name == "product":
        usual = [column for column in usual if not column.numbers_the_rows] or usual
    return keys.one_of_a_kind(usual) if name in ("period", "product", "market") else usual


def _spoken(name: str) -> str:
    return name.replace("_", " ")
