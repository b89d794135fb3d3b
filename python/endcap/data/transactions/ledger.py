"""The running sums of a file of lines, and the account of what was left out of them."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from endcap._arrays import Integers
from endcap.data.parse.labels import factorize
from endcap.data.transactions.usual_price import CELL
from endcap.errors import counted

# Prices within half a percent share a row, so that weighed goods do not need one a line.
_PRICE_STEP = 0.005
_EXTREMES = {"first": "min", "last": "max", "largest": "max"}


def quantity(units: float) -> str:
    """Write a number of units in full: ``1,250 units``, ``-0.75 units``."""
    number = f"{round(units, 6) + 0.0:,.6f}".rstrip("0").rstrip(".")
    return f"{number} unit{'' if number == '1' else 's'}"


@dataclass
class Account:
    """The lines and units that were read, and those left out for each reason."""

    lines: int = 0
    units: float = 0.0
    left_out: dict[tuple[str, str], tuple[int, float, str]] = field(default_factory=dict)

    def leave_out(
        self, reason: str, lines: int, units: float, *, place: str = "", remedy: str = ""
    ) -> None:
        """Add to a reason's tally, which remembers the first place that it is given."""
        if lines:
            before = self.left_out.get((reason, remedy), (0, 0.0, place))
            self.left_out[reason, remedy] = (before[0] + int(lines), before[1] + units, before[2])

    def notes(self) -> list[str]:
        """Return a sentence for each reason."""
        return [
            f"Left out {quantity(units)} in {counted(lines, 'line')} {reason}"
            f"{f' (the first is {place})' if place else ''}. {remedy}".strip()
            for (reason, remedy), (lines, units, place) in self.left_out.items()
        ]


class Codes:
    """Numbers for labels, which hold from one piece to the next."""

    def __init__(self) -> None:
        self.labels: pd.Index = pd.Index([], dtype=object)

    def of(self, column: pd.Series) -> Integers:
        """Return the number of each cell; -1 for an empty one."""
        codes, distinct = factorize(column)
        distinct = distinct.astype(object)
        self.labels = self.labels.append(distinct[~distinct.isin(self.labels)])
        return np.asarray(np.append(self.labels.get_indexer(distinct), -1)[codes])


@dataclass
class RunningSum:
    """Rows summed by some keys. Parts are merged once they outgrow the sum, in linear time."""

    keys: list[str]
    _parts: list[pd.DataFrame] = field(default_factory=list)

    def add(self, rows: pd.DataFrame) -> None:
        """Take in some more rows."""
        self._parts.append(sum_by(rows, self.keys))
        if sum(map(len, self._parts[1:])) > len(self._parts[0]):
            self.total()

    def total(self) -> pd.DataFrame:
        """Return a row for each key."""
        if len(self._parts) > 1:
            rows, self._parts = pd.concat(self._parts, ignore_index=True), []
            self._parts = [sum_by(rows, self.keys)]
        return self._parts[0]


def sum_by(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Sum rows by some keys, keeping the extremes of days and sizes."""
    how = {name: _EXTREMES.get(name, "sum") for name in rows.columns if name not in keys}
    return rows.groupby(keys, sort=False, dropna=False, as_index=False).agg(how)


@dataclass
class Ledger:
    """All that is remembered of the lines.

    Attributes
    ----------
    sales, returns : RunningSum
        By cell and ``step`` of price, which is missing for lines without a price. A column that is
        averaged has its weighted sum under ``sum:NAME`` and its weights under ``weight:NAME``.
    days : RunningSum
        The lines of each day.
    texts : dict
        For each attribute, its cells and their counts by key.
    """

    account: Account = field(default_factory=Account)
    codes: dict[str, Codes] = field(default_factory=lambda: {"market": Codes(), "product": Codes()})
    sales: RunningSum = field(default_factory=lambda: RunningSum([*CELL, "step"]))
    returns: RunningSum = field(default_factory=lambda: RunningSum([*CELL, "step", "largest"]))
    days: RunningSum = field(default_factory=lambda: RunningSum(["day"]))
    texts: dict[str, tuple[Codes, RunningSum]] = field(default_factory=dict)

    def add(self, lines: pd.DataFrame) -> None:
        """Take in lines that have a cell, a ``day``, ``units`` other than zero and ``revenue``."""
        size, amount, day = lines["units"].abs(), lines["revenue"].abs(), lines["day"]
        rows = lines.drop(columns="day").assign(
            step=(np.log(amount / size) / _PRICE_STEP).round(),
            units=size,
            revenue=amount,
            lines=1,
            largest=size,
        )
        sold = lines["units"] > 0
        self.returns.add(rows.loc[~sold, [*self.returns.keys, "units", "revenue", "lines"]])
        self.sales.add(rows.assign(log_units=np.log(size), first=day, last=day)[sold])

    def describe(self, keys: pd.Series, column: pd.Series) -> None:
        """Count an attribute's cells for each product or market."""
        codes, counts = self.texts.setdefault(
            str(column.name), (Codes(), RunningSum(["key", "cell"]))
        )
        counts.add(pd.DataFrame({"key": keys, "cell": codes.of(column), "lines": 1}))

    def commonest(self, header: str) -> pd.Series:
        """Return an attribute's commonest cell for each product or market that has one."""
        codes, counts = self.texts[header]
        rows = counts.total()
        rows = rows[rows["cell"] >= 0].sort_values(["lines", "cell"], ascending=[False, True])
        rows = rows.drop_duplicates("key")
        return pd.Series(codes.labels[rows["cell"].to_numpy()], rows["key"]).infer_objects()
