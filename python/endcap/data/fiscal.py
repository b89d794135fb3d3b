"""Retail years, whose periods are whole weeks: 4-4-5 months, and a 53rd week now and then."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import accumulate, cycle, islice
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

_PATTERNS = ((4, 4, 5) * 4, (4, 5, 4) * 4, (5, 4, 4) * 4, (4,) * 13, (13,) * 4)
_FEWEST_DATES = 5
FEWEST_YEARS_BETWEEN_LEAPS = 5
_YEARS_AHEAD = 30


@dataclass(frozen=True)
class FiscalYear:
    """The weeks from each date of a retail calendar to the next.

    Attributes
    ----------
    weeks : tuple of int
        A year of those gaps, from the first date on.
    longer : tuple of int
        The gaps, counted from 0, that have one week more.
    dated_by_start : bool
        Whether a date opens its period, rather than closing it.
    """

    weeks: tuple[int, ...]
    longer: tuple[int, ...] = ()
    dated_by_start: bool = False

    @classmethod
    def find(cls, dates: NDArray[Any]) -> Self | None:
        """Return the year that sorted, distinct dates follow, if their gaps are such a one's."""
        gaps, odd_days = np.divmod(np.diff(dates).astype(np.int64), 7)
        if (
            len(dates) < _FEWEST_DATES
            or odd_days.any()
            or gaps.min() < 4
            or np.gcd.reduce(gaps) > 1
        ):
            return None
        fits = {weeks: _leaps(gaps.tolist(), weeks) for weeks in _PATTERNS}
        found = [cls(weeks, leaps) for weeks, leaps in fits.items() if leaps is not None]
        if found:
            year = min(found, key=lambda year: len(year.longer))
            return cls(year.weeks, year.longer + year._later_leaps())
        longer = _five_week_months(dates) if np.median(gaps) <= 5 else None
        return None if longer is None else cls((4,) * 12, longer)

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> Self:
        """Rebuild a year from its fields in plain JSON types."""
        return cls(tuple(fields["weeks"]), tuple(fields["longer"]), fields["dated_by_start"])

    def counted_from(self, position: int) -> Self:
        """Return the same year for a calendar that begins at a later position."""
        cut = position % len(self.weeks)
        longer = tuple(gap - position for gap in self.longer)
        return replace(self, weeks=self.weeks[cut:] + self.weeks[:cut], longer=longer)

    def elapsed(self, positions: NDArray[np.int64]) -> NDArray[np.int64]:
        """Count the weeks from the first date to that of each position."""
        years, within = np.divmod(positions, len(self.weeks))
        sums = np.cumsum([0, *self.weeks])
        extra = np.searchsorted(self.longer, positions) - np.searchsorted(self.longer, 0)
        return np.asarray(years * sums[-1] + sums[within] + extra)

    def positions(self, weeks: NDArray[np.int64]) -> NDArray[np.int64]:
        """Return the first position that is at least so many weeks after the first date."""
        reach = int(np.abs(weeks).max(initial=0)) // min(self.weeks) + 1
        return np.asarray(self.elapsed(np.arange(-reach, reach + 1)).searchsorted(weeks) - reach)

    def lengths(self, positions: NDArray[np.int64]) -> NDArray[np.int64]:
        """Return the weeks in the period at each position."""
        ends = positions + self.dated_by_start
        return self.elapsed(ends) - self.elapsed(ends - 1)

    def _later_leaps(self) -> tuple[int, ...]:
        """Foresee the 53rd weeks, each due once the years have slipped back by seven days."""
        if not self.longer:
            return ()
        slips = np.floor(np.arange(_YEARS_AHEAD) * (365.25 - 364) / 7 + 0.1)
        years = np.flatnonzero(np.diff(slips)) + 1
        return tuple((self.longer[-1] + len(self.weeks) * years).tolist())


def _leaps(gaps: list[int], weeks: tuple[int, ...]) -> tuple[int, ...] | None:
    """Walk the gaps along a pattern, and return where it needs an extra week; None if it fails."""
    position, leaps = 0, list[int]()
    for gap in gaps:
        ahead = accumulate(islice(cycle(weeks), position % len(weeks), None))
        count, covered = next((n, sum_) for n, sum_ in enumerate(ahead, 1) if sum_ >= gap - 1)
        position += count
        if covered == gap - 1:
            leaps.append(position - 1)
        elif covered != gap:
            return None
    years, rest = np.divmod(np.diff(leaps), len(weeks))
    regular = not rest.any() and (years >= FEWEST_YEARS_BETWEEN_LEAPS).all()
    return tuple(leaps) if regular and position <= 1.5 * len(gaps) else None


def _five_week_months(dates: NDArray[Any]) -> tuple[int, ...] | None:
    """Try a rule like "the last Saturday of each month", and return its gaps of five weeks."""
    for offset in np.arange(-7, 22).astype("timedelta64[D]"):
        first, last = (dates[[0, -1]] - offset).astype("datetime64[M]")
        earliest = np.arange(first, last + 12 * _YEARS_AHEAD).astype("datetime64[D]") + offset
        ruled = earliest + (dates[0] - earliest) % np.timedelta64(7, "D")
        if np.isin(dates, ruled).all():
            return tuple(np.flatnonzero(np.diff(ruled) > np.timedelta64(28, "D")).tolist())
    return None
