"""Reads plans, changes and newer sales with what a fit knows of the sales that it was given."""

import warnings
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from typing import Any, TypeVar

import pandas as pd

from endcap.core.conventions import Conventions
from endcap.core.inputs import SERIES, SUPPORT
from endcap.data import Calendar, SalesPanel, read_plan, read_sales
from endcap.data.first_rows import plain_headers
from endcap.data.parse.column_names import NAMES, squash, usual_headers
from endcap.data.parse.column_types import type_periods
from endcap.data.parse.header_words import UNKNOWN, senses
from endcap.data.parse.labels import as_label
from endcap.data.parse.periods import for_pandas, parse_periods
from endcap.data.parse.split_periods import add_the_year
from endcap.data.prepare.flags import as_shares, is_flag_header, joined
from endcap.data.raw_table import ReadOptions, Table
from endcap.data.sources import Source
from endcap.errors import DataError, users_level

T = TypeVar("T")

_LIKENESS = 0.8


@dataclass(frozen=True)
class Reader:
    """A fit's way of reading. Without arguments, it knows nothing but the usual headers."""

    conventions: Conventions = field(default_factory=Conventions)
    drivers: Sequence[str] = ()  # the columns that move its predictions
    calendar: Calendar | None = None

    def plan(self, source: Source | SalesPanel, **options: Any) -> pd.DataFrame:
        """Read a plan; the options are those of `read_plan`."""
        plan = self._read(read_plan, source, options, lambda plan: plan["period"])
        if unknown := [header for header in plan.columns.tolist() if header not in NAMES]:
            plan = self._with_misspelt_drivers(self._with_flags(self._dated(plan)), unknown)
        return self._recoded(plan)

    def sales(self, source: Source | SalesPanel, **options: Any) -> SalesPanel:
        """Read newer sales; the options are those of `read_sales`."""
        if not isinstance(source, SalesPanel):
            options["period"] = options.get("period") or self.conventions.period
        sales = self._read(read_sales, source, options, lambda sales: sales.frame["period"])
        if (dated := self._dated(sales.frame)) is not sales.frame:
            sales = replace(read_sales(dated), notes=sales.notes)
        frame = self._with_flags(sales.frame)
        if (recoded := self._recoded(frame)) is not frame:
            frame = recoded.sort_values([*SERIES, "period"], ignore_index=True)
        return replace(sales, frame=frame)

    def mapping(self, headers: Collection[str]) -> dict[str, str]:
        """Return the fitted sales' own headers that a table has, by Endcap's names for them."""
        remembered, found = self.conventions.headers, {}
        if remembered and not set(headers) <= set(NAMES) & remembered.keys():
            present = {squash(header): header for header in headers}
            for name in NAMES:
                header = present.get(squash(remembered.get(name, name)))
                # Endcap's own name comes first, unless it meant something else in the sales too.
                outranked = squash(name) in present and f"{name}_original" not in remembered
                if header and not outranked and usual_headers(name, headers) != [header]:
                    found[name] = header
        return found

    def code(self, key: str, value: object) -> object:
        """Return the product or market that a spreadsheet's form of its code stands for."""
        return self.conventions.aliases.get(key, {}).get(as_label(value), value)

    def periods(self, cells: Sequence[Any], dayfirst: bool | None) -> list[Any]:
        """Parse some periods together, by the calendar if their dates read both ways."""

        def parse(order: bool | None) -> pd.Series:
            column = pd.Series(cells, name="period", dtype=object)
            return pd.Series(for_pandas(parse_periods(column, dayfirst=order)))

        return self._settled(parse, dayfirst, lambda periods: periods).tolist()

    def _read(
        self,
        read: Callable[..., T],
        source: Source | SalesPanel,
        options: Mapping[str, Any],
        periods: Callable[[T], pd.Series],
    ) -> T:
        given = dict(options.get("columns") or {})
        if self.conventions.headers and not isinstance(source, SalesPanel):
            taken = {squash(str(header)) for header in given.values()}
            headers = plain_headers(source, self.conventions.headers.values(), options)
            given = self.mapping([h for h in headers if squash(h) not in taken]) | given
        return self._settled(
            lambda order: read(source, **{**options, "columns": given or None, "dayfirst": order}),
            options.get("dayfirst"),
            periods,
        )

    def _settled(
        self,
        read: Callable[[bool | None], T],
        dayfirst: bool | None,
        periods: Callable[[T], pd.Series],
    ) -> T:
        """Read; failing that, take the one order of day and month that lies on the calendar."""
        try:
            return read(dayfirst)
        except DataError as error:
            if dayfirst is not None or self.calendar is None or "dayfirst" not in str(error):
                raise
            readings = []
            for order in (True, False):
                with suppress(DataError):
                    self.calendar.index(periods(reading := read(order)))
                    readings.append(reading)
            if len(readings) != 1:
                raise
            return readings[0]

    def _dated(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Join the year to the weeks or months of a single year, if the fitted sales are dated."""
        if not self.calendar or self.calendar.unit == "number" or frame["period"].dtype.kind != "i":
            return frame
        header = self.conventions.headers.get("period", "period")
        table = Table(frame.copy(), "the table", headers={"period": header})
        add_the_year(table, always=True)
        type_periods(table, ReadOptions())
        return table.frame

    def _recoded(self, table: pd.DataFrame) -> pd.DataFrame:
        for key, aliases in self.conventions.aliases.items():
            if key in table and not aliases.keys().isdisjoint(table[key].unique()):
                table = table.assign(**{key: table[key].map(aliases).fillna(table[key])})
                keys = table.columns.intersection([*SERIES, "period", "promotion"])
                if table.duplicated(keys).any():
                    raise DataError(
                        f"A {key} has two rows in one period, with its code written in two ways, "
                        "such as with and without leading zeros. Keep one."
                    )
        return table

    def _with_flags(self, table: pd.DataFrame) -> pd.DataFrame:
        """Make the display and the feature of the flags that made them in the fitted sales."""
        for slot, flags in self.conventions.flags.items():
            if not (headers := [h for h in table.columns if squash(h) in map(squash, flags)]):
                continue
            values = joined(_checked_shares(table, headers), headers)
            if slot not in table or table[slot].isna().all():
                table = table.assign(**{slot: values})
            elif (values > table[slot].to_numpy()).any():
                _warn(f"Column {headers[0]!r} is ignored, because {slot!r} is given too.")
        return table

    def _with_misspelt_drivers(self, plan: pd.DataFrame, unknown: list[str]) -> pd.DataFrame:
        """Use a column that is a slip for a driver, and query one that only sounds like it."""
        flags = {squash(flag) for flags in self.conventions.flags.values() for flag in flags}
        listed = "regular_price" in self.conventions.headers
        for header in unknown:
            if header in self.drivers or squash(header) in flags:
                continue
            absent = [name for name in (*self.drivers, "available") if name not in plan]
            supports = [name for name in SUPPORT if name in absent]
            if name := misspelt(header, absent):
                _warn(f"Took the plan's column {header!r} for {name!r}.")
                plan = read_plan(plan.rename(columns={header: name}))
            elif supports and is_flag_header(header):
                name = min(supports, key=lambda name: name not in senses(header))
                _warn(
                    f"The plan's column {header!r} is not used, so the forecast has no {name}. "
                    f"If it is the {name}, head it {name!r}."
                )
            elif listed and "regular_price" in absent and senses(header) == {"regular", "price"}:
                _warn(
                    f"The plan's column {header!r} is not used. If it is the regular price, "
                    "head it 'regular_price'."
                )
        return plan


def misspelt(header: str, names: Iterable[str]) -> str | None:
    """Return the one name that a header differs from by case, spacing or a slip of the keys."""
    word, spelt = squash(header), {squash(name): name for name in names}
    if word in spelt:
        return spelt[word]
    near = [
        other
        for other in get_close_matches(word, spelt, cutoff=_LIKENESS)
        # A longer header, or one with other digits, names another thing: display_2, display_ya.
        if abs(len(other) - len(word)) <= 1 and _digits(other) == _digits(word)
    ]
    return spelt[near[0]] if len(near) == 1 and UNKNOWN in senses(header) else None


def _digits(word: str) -> list[str]:
    return list(filter(str.isdigit, word))


def _checked_shares(table: pd.DataFrame, headers: list[str]) -> pd.DataFrame:
    for header in headers:
        if as_shares(table[header]) is None:
            raise DataError(f"Column {header!r} flags promotions. Write 0 to 1, or yes and no.")
    return table


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=users_level())
