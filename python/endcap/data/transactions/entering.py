"""Type each piece of a file of lines, and enter it in the ledger."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from endcap.data.parse import sales_rows
from endcap.data.parse.column_types import type_labels, type_numbers
from endcap.data.parse.labels import distinct_cells
from endcap.data.parse.numbers import shown_decimal_mark
from endcap.data.parse.split_periods import add_the_year
from endcap.data.raw_table import SINGLE_MARKET, Mask, ReadOptions, Table
from endcap.data.transactions.columns import PER_UNIT, Roles, flag_values, undone_lines
from endcap.data.transactions.days import Days, without_times
from endcap.data.transactions.discounts import Discounts
from endcap.data.transactions.ledger import Ledger
from endcap.data.transactions.spans import Spans
from endcap.errors import DataError

_MEASURES = ("units", "price", "revenue", *PER_UNIT)
# Tax can put a line's amount this far over units times price, and errors this share of them.
_MOST_TAX, _FEW = 1.3, 0.05
_LEDGER_ODDS = 5  # negative lines for each positive one


def _is_mostly_negative(column: pd.Series) -> bool:
    return bool((column < 0).sum() > _LEDGER_ODDS * max((column > 0).sum(), 1))


@dataclass
class Clerk:
    """Enters the pieces of one file, and remembers how the earlier ones were read.

    Attributes
    ----------
    products : set of str
        Those of all the lines, left out or not.
    spans, discounts
        Set by the first piece that shows them.
    """

    roles: Roles
    options: ReadOptions
    ledger: Ledger = field(default_factory=Ledger)
    notes: list[str] = field(default_factory=list)
    products: set[str] = field(default_factory=set)
    spans: Spans | None = None
    discounts: Discounts | None = None
    _own_revenue: bool | None = None
    _negated: list[str] | None = None
    _days: Days = field(default_factory=Days)

    def enter(self, piece: Table) -> None:
        """Add the lines of a named piece. If it cannot be read, the ledger stays as it was."""
        piece = replace(piece, frame=piece.frame.copy(deep=False), notes=[])
        if self.options.layout != "plain":
            add_the_year(piece, always=True)
        piece.frame["period"] = without_times(piece.frame["period"])
        totals = sales_rows.are_not_records(piece)
        table = self._typed(
            piece if not totals.any() else replace(piece, frame=piece.frame[~totals])
        )
        self._correct_signs(table)
        lines = table.frame
        if totals.any():
            self.notes.append(f"Passed over totals or repeated headers in {piece.locate(totals)}.")
        # Notes on rows would repeat for each piece; the account has all that they leave out.
        self.notes += [note for note in table.notes if not note.endswith(").")]

        self.products.update(lines["product"].dropna().unique())
        self.ledger.account.lines += len(lines)
        self.ledger.account.units += lines["units"].sum()
        for name in ("product", "day", "market"):
            self._leave_out(
                table, table.frame[name].isna(), f"with no {name.replace('day', 'date')}"
            )
        if self.spans is None or table.frame.empty:
            return
        days = np.asarray(table.frame["day"], np.int64)
        table.frame = table.frame.assign(day=days, period=self.spans.starts(days))
        self.ledger.days.add(pd.DataFrame({"day": days, "lines": 1}))
        self._settle_amounts(table)
        self._keep_sales(table)
        self._post(table.frame)

    def _typed(self, piece: Table) -> Table:
        """Return the keys and measures with their types, and the other columns as written."""
        discounts = [] if "amounts" in self.options.keep else self.roles.discounts
        wanted = ("market", "product", *_MEASURES, *discounts)
        table = replace(piece, frame=piece.frame[[n for n in wanted if n in piece.frame]].copy())
        table.headers = {name: piece.header(name) for name in table.frame.columns}
        table.percentages = set()
        type_labels(table)
        type_numbers(table, self.options, flags=discounts)
        if piece.written and self.options.decimal is None:
            money = piece.frame["price" if "price" in piece.frame else "revenue"]
            mark = shown_decimal_mark(distinct_cells(money.head(10_000))[1])
            self.options = replace(self.options, decimal=mark)
        if "market" not in table.frame:
            table.fill("market", SINGLE_MARKET)

        dated, days = ~sales_rows.lacks_key(piece, "period"), np.full(len(piece.frame), np.nan)
        dated &= table.frame["product"].notna().to_numpy()  # A footnote is no date.
        if dated.any():
            periods = replace(piece, frame=piece.frame.loc[dated, ["period"]])
            days[dated] = self._days.read(periods, self.options)
            self.spans = Spans.of(
                self.options.period, piece.header("period"), dated=self._days.dated
            )
        roles = self.roles
        others = dict.fromkeys((*roles.statuses, *roles.flags, *roles.attributes))
        table.frame = table.frame.assign(day=days, **{f":{h}": piece.frame[h] for h in others})
        return table

    def _correct_signs(self, table: Table) -> None:
        """Read a ledger, which books a sale as stock going out or as a credit, like receipts."""
        lines = table.frame
        if self._negated is None:
            names = [] if "amounts" in self.options.keep else ["units", "revenue"]
            self._negated = [n for n in names if n in lines and _is_mostly_negative(lines[n])]
            self.notes += [
                f"Reversed the sign of {table.header(name)!r}, which is negative for a sale. To "
                "leave it as it is, pass keep='amounts'."
                for name in self._negated
            ]
        for name in self._negated:
            lines[name] = -lines[name]
            if _is_mostly_negative(lines[name]):
                raise DataError(
                    f"Column {table.header(name)!r} is negative in the first lines, but positive "
                    f"in {table.origin}. If the first are all returns, pass keep='amounts'."
                )

    def _settle_amounts(self, table: Table) -> None:
        """Give each line the ``amount`` paid, and its regular price if discounts show it."""
        lines = table.frame
        listed = lines["units"] * lines.get("price", np.nan)
        if "revenue" in lines and not self._is_own_revenue(table, listed):
            del lines["revenue"]
        lines["amount"] = lines["revenue"].fillna(listed) if "revenue" in lines else listed
        headers = [header for header in self.roles.discounts if header in lines]
        if not headers:
            return
        if self.discounts is None and lines[headers].abs().sum().any():
            self.discounts = Discounts.of(lines, headers, table.percentages)
        regular = lines["amount"]
        if self.discounts:
            lines["amount"], regular = self.discounts.apply(lines)
        if "regular_price" not in lines:
            lines["regular_price"] = regular / lines["units"]

    def _is_own_revenue(self, table: Table, listed: pd.Series) -> bool:
        """Tell whether the revenue is the line's, and not the total of its whole order."""
        if self._own_revenue is None:
            above = table.frame["revenue"].abs() > _MOST_TAX * listed.abs()
            self._own_revenue = bool(above.mean() < _FEW or "amounts" in self.options.keep)
            if not self._own_revenue:
                self.notes.append(
                    f"Took units times price for the revenue, since {table.header('revenue')!r} is "
                    "often far more, as an order's total is. To use it, pass keep='amounts'."
                )
        return self._own_revenue

    def _keep_sales(self, table: Table) -> None:
        """Leave the lines that sell some units for money, and those that take some back."""
        self._leave_out(table, ~(table.frame["units"].abs() > 0), "with no quantity")
        for header in () if "cancelled" in self.options.keep else self.roles.statuses:
            self._leave_out(
                table,
                undone_lines(table.frame[f":{header}"].rename(header)) & (table.frame["units"] > 0),
                f"that {header!r} marks as cancelled or returned",
                "To count them, pass keep='cancelled'.",
            )
        free = table.frame["amount"].abs() < 1e-9
        self._leave_out(table, free, "with a price of zero, such as gifts and stock corrections")
        refunded = (table.frame["amount"] < 0) & (table.frame["units"] > 0)
        self._leave_out(table, refunded, "with a negative amount, such as refunds and coupons")

    def _leave_out(self, table: Table, rows: Mask, reason: str, remedy: str = "") -> None:
        if (rows := np.asarray(rows)).any():
            place = table.locate(np.arange(len(rows)) == rows.argmax())
            units = table.frame["units"][rows].sum()
            self.ledger.account.leave_out(reason, rows.sum(), units, place=place, remedy=remedy)
            table.frame = table.frame.take(np.flatnonzero(~rows))

    def _post(self, lines: pd.DataFrame) -> None:
        ledger = self.ledger
        rows = lines[["period", "day", "units"]].assign(
            revenue=lines["amount"],
            **{key: ledger.codes[key].of(lines[key]) for key in ledger.codes},
        )
        averaged = {
            name: (lines[name].where(lines[name] > 0), lines["units"])
            for name in PER_UNIT
            if name in lines
        }
        # Weighing a flag by units would make it follow the sales that it is to explain.
        for header in self.roles.flags:
            values = pd.Series(flag_values(lines[f":{header}"].rename(header)), lines.index)
            averaged[header] = values, pd.Series(1.0, lines.index)
        for name, (values, weights) in averaged.items():
            rows[f"sum:{name}"], rows[f"weight:{name}"] = values * weights, weights * values.notna()
        ledger.add(rows)
        for header, key in self.roles.attributes.items():
            ledger.describe(rows[key], lines[f":{header}"].rename(header))
