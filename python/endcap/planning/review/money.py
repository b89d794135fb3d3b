"""The costs and fees that a user gives for a review."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from endcap._arrays import Floats, Integers
from endcap.core.attribution import Grid, Rows
from endcap.core.inputs import KEYS
from endcap.core.reader import Reader
from endcap.data.parse.column_names import squash
from endcap.data.parse.labels import as_label
from endcap.data.parse.numbers import parse_numbers, shown_decimal_mark
from endcap.data.prepare.promotions import LEVELS
from endcap.data.sources import Source
from endcap.errors import DataError, SpecificationError, check_choice, counted, listing
from endcap.planning.change_tables import as_records
from endcap.planning.goals import check_amount

Amounts: TypeAlias = Mapping[str, float] | pd.Series | Source | None


@dataclass(frozen=True, eq=False)
class Costs:
    """Each row's cost per unit: from a list, or else by a margin, or else from the sales."""

    grid: Grid
    margin: float | None
    # ``product``, ``market`` (-1 for all), the ``time`` from which it holds, and ``cost``.
    listed: pd.DataFrame | None = None
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, costs: Amounts, margin: float | None, grid: Grid, reader: Reader) -> Self:
        """Check and read the options of those names."""
        if margin is not None and not 0 < check_amount("margin", margin) < 1:
            raise SpecificationError(
                f"margin is a share of the regular price, such as 0.3 for 30%, not {margin!r}."
            )
        if costs is None:
            return cls(grid, margin)
        if isinstance(costs, Real):
            raise SpecificationError(
                f"costs must give a cost for each product, not {costs!r}. For one margin on all "
                "of them, pass it as in margin=0.3."
            )
        source: Any = costs
        if isinstance(costs, Mapping | pd.Series):
            source = [{"product": code, "cost": cost} for code, cost in costs.items()]
            if not source:
                return cls(grid, margin)
        table, notes = _read(source, "cost", ["product"], grid, reader)
        keys = ["product", "market", "time"]
        table = table.drop_duplicates([*keys, "cost"])
        if (wrong := table.duplicated(keys) | (table["cost"] < 0)).any():
            named = listing(grid.products["product"][table["product"][wrong].unique()])
            raise DataError(
                f"The costs of {named} are negative, or given twice. Keep one cost for each "
                "product, or tell them apart by a market or a period column."
            )
        return cls(grid, margin, table, notes)

    def of_rows(self, rows: Rows) -> Floats:
        """Return the rows' costs. One that is missing is its product's usual share of the price."""
        regular = rows.columns["regular_price"]
        if self.margin is not None:
            found = regular * (1 - self.margin)
        else:
            found = rows.columns.get("cost", np.full(len(regular), np.nan))
        if self.listed is not None:
            for market in (np.int64(-1), rows.market):
                listed = self._look_up(self._series(rows.product, market), rows.time)
                found = np.where(np.isnan(listed), found, listed)
        if (unknown := np.isnan(found)).any() and not unknown.all():
            usual = pd.Series(found / regular).groupby(rows.product).transform("median")
            found = np.where(unknown, usual * regular, found)
        return found

    def _series(self, product: Any, market: Any) -> Integers:
        return np.asarray(product * (len(self.grid.markets) + 1) + market + 1, np.int64)

    @cached_property
    def _sorted(self) -> tuple[Integers, Integers, Floats]:
        """The list's series, the keys of its series and periods, and its costs."""
        assert self.listed is not None
        table = self.listed.sort_values(["product", "market", "time"])
        series, length = self._series(table["product"], table["market"]), self.grid.length
        times = table["time"].to_numpy().clip(0, length)
        times[np.diff(series, prepend=-1) > 0] = 0  # The first cost also stands for earlier ones.
        return series, series * (length + 1) + times, table["cost"].to_numpy(float)

    def _look_up(self, wanted: Integers, times: Integers) -> Floats:
        series, keys, costs = self._sorted
        at = np.searchsorted(keys, wanted * (self.grid.length + 1) + times, "right") - 1
        return np.where(series[at] == wanted, costs[at], np.nan)


def fees_by_period(
    fees: Amounts, shares: Mapping[str, Floats], grid: Grid, reader: Reader
) -> tuple[Floats, list[str]]:
    """Return the fees, (J, T), and notes. ``shares`` is the reach of each kind of support."""
    found = np.zeros(grid.shape)
    if fees is None:
        return found, []
    if isinstance(fees, Real):
        raise SpecificationError(
            f"fees must say what each support costs, as in fees={{'display': {fees!r}}}, or be a "
            "table with a product, a period and a fee."
        )
    if isinstance(fees, Mapping | pd.Series):
        rates = {}
        for name, fee in fees.items():
            check_choice("A fee's support", name, LEVELS)
            rates[name] = check_amount(f"The fee for {name}", fee, -np.inf)
        rates.setdefault("feature_display", rates.get("feature", 0) + rates.get("display", 0))
        return found + sum(rate * shares[str(name)] for name, rate in rates.items()), []
    table, notes = _read(fees, "fee", ["product", "period"], grid, reader)
    inside = table["time"].between(0, grid.length - 1)
    if not inside.all():
        notes.append(f"Left out {counted((~inside).sum(), 'fee')} from before or after the sales.")
    table = table[inside]
    np.add.at(found, (table["product"], table["time"]), table["fee"])
    return found, notes


def _read(
    source: Any, amount: str, keys: list[str], grid: Grid, reader: Reader
) -> tuple[pd.DataFrame, list[str]]:
    """Read a table of amounts, with its products, markets and periods as places on the grid."""
    records = pd.DataFrame(as_records(source, reader), dtype=object)
    spellings = {amount: amount, f"{amount}s": amount, "start": "period"}
    for header in records.columns:
        if (name := spellings.get(squash(header))) and name not in records:
            records = records.rename(columns={header: name})
    if absent := [name for name in (*keys, amount) if name not in records]:
        raise DataError(
            f"The table of {amount}s has no values for {listing(absent)}; it has "
            f"{listing(records.columns, 12) or 'no rows'}. Head its columns {', '.join(keys)} and "
            f"{amount}."
        )
    records = records.dropna(subset=amount)
    for key in records.columns.intersection(KEYS):  # Each cell of those has become a list.
        records = records.explode(key, ignore_index=True)
    if records[keys].isna().any(axis=None):
        raise DataError(f"Some {amount}s have no {' or '.join(keys)}. Fill those cells in.")

    table = pd.DataFrame({amount: _numbers(records[amount], amount), "time": 0}, records.index)
    records = records.reindex(columns=["product", "market", "period"])
    if (dated := records["period"].notna()).any():
        periods = pd.Series(records["period"][dated].tolist(), name="period")
        table.loc[dated, "time"] = grid.calendar.index(periods) - grid.start
    notes = []
    for key, known in (("product", grid.products["product"]), ("market", grid.markets)):
        given = records[key][table.index]
        labels = given.map(as_label, na_action="ignore")
        table[key] = pd.Index(known).get_indexer(pd.Index(labels.tolist()))
        if (strange := given.notna() & (table[key] < 0)).any():
            named = listing(map(repr, labels[strange].unique()))
            if strange.all():
                raise DataError(
                    f"The {amount}s are for {key} {named}, and the sales have "
                    f"{listing(map(repr, known))}. Use the sales' codes."
                )
            notes.append(f"Left out the {amount}s of {key} {named}, which the sales lack.")
            table = table[~strange]
    return table, notes


def _numbers(cells: pd.Series, amount: str) -> Floats:
    written = cells.map(lambda cell: isinstance(cell, str)).to_numpy(bool)
    values = np.array(pd.to_numeric(cells.where(~written), errors="coerce"), float)
    texts = [text.strip() for text in cells[written]]
    values[written] = parse_numbers(texts, shown_decimal_mark(texts) or ".", shares=False)
    if (wrong := ~np.isfinite(values)).any():
        raise DataError(f"A {amount} must be a number, not {listing(map(repr, cells[wrong]))}.")
    return values
