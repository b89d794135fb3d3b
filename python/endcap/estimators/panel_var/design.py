"""From a long table to the rows that a panel VAR can use."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers
from endcap.data import Calendar
from endcap.errors import DataError, SpecificationError, counted, listing
from endcap.estimators.frames import as_frame, numbers, require_keys
from endcap.kernels.var.records import Moments
from endcap.kernels.var.replicates_twin import lagged_table, unit_moments


@dataclass(frozen=True)
class Records:
    """The periods in which all of a unit's series are known, by unit and then by time."""

    unit: str
    time: str
    endog: tuple[str, ...]
    exog: tuple[str, ...]
    labels: pd.Index  # of every unit in the table
    calendar: Calendar
    units: Integers  # (R,), positions in `labels`
    periods: Integers  # (R,), positions on the calendar
    values: Floats  # (R, k + e); the exogenous may be NaN
    table_rows: int

    @classmethod
    def read(
        cls, table: Any, unit: str, time: str, endog: Sequence[str], exog: Sequence[str]
    ) -> "Records":
        """Check a table and sort it, so that its row order never matters."""
        if not endog:
            raise SpecificationError("endog must name at least one series.")
        frame = as_frame(table, [unit, time, *endog, *exog])
        require_keys(frame, [unit, time])
        values = numbers(frame, [*endog, *exog])
        calendar = Calendar.infer(frame[time])
        periods = calendar.index(frame[time])
        if len(np.unique(periods)) < frame[time].nunique():  # One period is written in two ways.
            require_keys(frame.assign(**{time: calendar.periods(periods)}), [unit, time])
        units, labels = pd.factorize(frame[unit], sort=True)
        order = np.lexsort((periods, units))
        order = order[~np.isnan(values[order, : len(endog)]).any(axis=1)]
        kept = units[order].astype(np.int64), periods[order], values[order]
        labels = labels.rename(unit)
        return cls(unit, time, tuple(endog), tuple(exog), labels, calendar, *kept, len(frame))

    def rows_with(self, lags: int) -> Integers:
        """Find the complete records that follow ``lags`` unbroken periods of their own unit."""
        now = np.arange(lags, len(self.units))
        before = now - lags
        unbroken = self.periods[now] - self.periods[before] == lags
        complete = ~np.isnan(self.values[now]).any(axis=1)
        return np.asarray(now[unbroken & complete & (self.units[now] == self.units[before])])


@dataclass(frozen=True)
class Design:
    """The rows of the regression at one lag order."""

    records: Records
    lags: int
    rows: Integers  # positions among the records

    @classmethod
    def of(cls, records: Records, lags: int) -> "Design":
        """Use every row that has its lags."""
        rows = records.rows_with(lags)
        if not len(rows):
            raise DataError(
                f"Too few periods: no {records.unit} has {counted(lags + 1, 'period')} in a row "
                f"with a value in each of {listing(records.endog + records.exog)}. "
                "Use fewer lags or series, or a longer history."
            )
        design = cls(records, lags, rows)
        terms = Counter(["const", *design.regressors, *records.endog])
        if taken := [name for name, count in terms.items() if count > 1]:
            raise SpecificationError(
                f"The model has terms of its own called {listing(taken)}. Rename those columns."
            )
        return design

    def only(self, kept: Flags) -> "Design":
        """Keep some of the units."""
        return self if kept.all() else replace(self, rows=self.rows[np.repeat(kept, self.counts)])

    @cached_property
    def offsets(self) -> Integers:
        """Where each unit's rows start, and where the last one's end."""
        return np.flatnonzero(np.diff(self.records.units[self.rows], prepend=-1, append=-1))

    @property
    def counts(self) -> Integers:
        """The number of rows of each unit that has any."""
        return np.diff(self.offsets)

    @property
    def units(self) -> Integers:
        """Those units' positions among the records' labels."""
        return self.records.units[self.rows[self.offsets[:-1]]]

    @property
    def labels(self) -> pd.Index:
        """Those units' labels."""
        return self.records.labels.take(self.units)

    @property
    def regressors(self) -> list[str]:
        """The regressors' names, without the constant."""
        lags, endog = range(1, self.lags + 1), self.records.endog
        return [*(f"L{lag}.{name}" for lag in lags for name in endog), *self.records.exog]

    def table(self) -> Floats:
        """Lay out the regressors, then the series: (rows, m + k)."""
        return lagged_table(self.records.values, self.rows, len(self.records.endog), self.lags)

    @cached_property
    def moments(self) -> Moments:
        """Each unit's means and cross-products of that table."""
        return unit_moments(self.table(), self.offsets)

    def residuals(self, coefficients: Floats) -> Floats:
        """Return the residuals (rows, k) that each unit's coefficients (N, 1 + m, k) leave."""
        m = len(self.regressors)
        tables = np.split(self.table(), self.offsets[1:-1])
        pairs = zip(tables, coefficients, strict=True)
        return np.vstack([rows[:, m:] - own[0] - rows[:, :m] @ own[1:] for rows, own in pairs])

    def notes(self) -> list[str]:
        """Count the table's rows that are not used, by reason."""
        records, notes = self.records, []
        complete = int((~np.isnan(records.values).any(axis=1)).sum())
        if complete < records.table_rows:
            notes.append(
                f"Left out {counted(records.table_rows - complete, 'row')} with a missing value."
            )
        if len(self.rows) < complete:
            notes.append(
                f"Used {counted(complete - len(self.rows), 'row')} only as lags, at the start of "
                "a series or after a gap."
            )
        if len(absent := records.labels.delete(self.units.tolist())):
            notes.append(
                f"Left out {len(absent):,} of {len(records.labels):,} in {records.unit!r}, which "
                f"never have {counted(self.lags + 1, 'complete period')} in a row: "
                f"{listing(absent)}."
            )
        return notes
