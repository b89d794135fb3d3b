"""The days, weeks or months that sales are summed to."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from endcap._arrays import Integers
from endcap.data.calendar import WEEKDAYS, weekday_of
from endcap.data.parse.header_words import DAY_WORDS, words
from endcap.data.parse.periods import for_pandas
from endcap.data.raw_table import WEEK_STARTS
from endcap.errors import DataError

# A period is partial if the days that the file lacks usually have this share of its rows, and
# too many rows to be empty by chance.
_MISSING_SHARE, _MISSING_ROWS = 0.1, 5
_SHORTEST_MONTH = 28


@dataclass(frozen=True)
class Spans:
    """A length of period. Days and periods are numbers; a period goes by its first day.

    Attributes
    ----------
    unit : {"day", "week", "month"}
    first_weekday : int
        Monday is 0.
    dated : bool
        Whether the numbers count days since 1970, and are not the file's own.
    days_known : bool
        Whether the file gives days, and has not numbered its periods itself.
    """

    unit: str
    first_weekday: int
    dated: bool
    days_known: bool

    @classmethod
    def of(cls, period: str | None, header: str, *, dated: bool) -> "Spans":
        """Take the option `period` for a time column of dates or of whole numbers."""
        unit = period if period in ("day", "month") else "week"
        days_known = dated or not DAY_WORDS.isdisjoint(words(header))
        if not dated and period not in (None, "week", "day" if days_known else None):
            raise DataError(
                f"period={period!r} needs dates, but column {header!r} has whole numbers. Name a "
                "column of dates with columns={'period': ...}."
            )
        return cls(
            unit, WEEK_STARTS.index(period) if period in WEEK_STARTS else 0, dated, days_known
        )

    def __str__(self) -> str:
        if not self.days_known:
            return "the file's own periods"
        weekly = self.unit == "week" and self.dated
        return f"weeks that start on {WEEKDAYS[self.first_weekday]}" if weekly else f"{self.unit}s"

    def starts(self, days: Integers) -> Integers:
        """Return the period of each day. Numbered days 1 to 7 are week 1."""
        if self.unit == "day" or not self.days_known:
            return days
        if not self.dated:
            return (days - 1) // 7 + 1
        if self.unit == "week":
            return days - (weekday_of(days) - self.first_weekday) % 7
        months = days.astype("datetime64[D]").astype("datetime64[M]")
        return months.astype("datetime64[D]").astype(np.int64)

    def labels(self, periods: Integers) -> NDArray[Any]:
        """Write periods as a panel has them."""
        return for_pandas(periods.astype("datetime64[D]")) if self.dated else periods

    def stand_for_periods(self, days: Integers) -> bool:
        """Tell whether sorted, distinct dates are themselves the labels of weeks or months."""
        gaps = np.diff(days)
        monthly = (gaps >= _SHORTEST_MONTH).all()
        weekly = self.unit == "week" and not (gaps % 7).any()
        return bool(self.dated and gaps.size and (weekly or monthly))

    def partial(self, rows: pd.Series) -> list[int]:
        """Return those of the first and last period that the file has only in part.

        `rows` counts the rows of each day, in order. Days on which the shop is always closed, or
        so quiet that they could be empty by chance, are not missed.
        """
        days = rows.index.to_numpy()
        totals = rows.groupby(self.starts(days)).sum()
        edges = totals.index[[0, -1]].unique().tolist()
        if self.unit == "day":
            return []
        if not self.days_known or self.stand_for_periods(days):
            usual = totals.median()
            chance = 4 * np.sqrt(usual)
            return [edge for edge in edges if totals[edge] < min(usual / 2, usual - chance)]
        inside = rows.reindex(np.arange(days[0], days[-1] + 1), fill_value=0)
        by_weekday = inside.groupby(inside.index.to_numpy() % 7).mean().reindex(range(7))
        around = np.arange(days[0] - 31, days[-1] + 32)
        expected = pd.Series(by_weekday.fillna(inside.mean()).to_numpy()[around % 7])
        lacking = expected.where((around < days[0]) | (around > days[-1]), 0)
        whole, missed = (e.groupby(self.starts(around)).sum()[edges] for e in (expected, lacking))
        beyond_chance = (missed >= _MISSING_ROWS) | (missed >= whole / 2)
        # A panel has every row on every day, so no day is missing by chance.
        steady = rows.nunique() == 1 and len(rows) > 0.6 * len(inside)
        return list(missed.index[(missed > _MISSING_SHARE * whole) & (beyond_chance | steady)])
