"""Seasons, weekdays and holidays: the dummies that all of a system's equations share."""

import re
from dataclasses import dataclass, replace
from typing import Literal, Self, TypeAlias

import numpy as np

from endcap._arrays import Flags, Floats, Integers
from endcap.core.calendar_terms import CalendarTerms
from endcap.data import Calendar
from endcap.errors import SpecificationError, check_count, counted, listing
from endcap.models.hierarchical_ecm.screening import count_transitions, transitions_needed
from endcap.models.hierarchical_ecm.system_history import SystemHistory

Seasonality: TypeAlias = int | Literal["auto"] | None

_SEASONS = 13
# With fewer years than these, a few weeks to spare, "auto" would mistake noise for a pattern.
_YEARS_NEEDED = {"seasons": 1.9, "holidays": 2.9}


@dataclass(frozen=True, eq=False)
class Seasons:
    """Q dummies: one for each season, then those of the calendar's terms."""

    count: int
    phases: Integers  # (C,), by how many periods each system's seasons begin early
    terms: CalendarTerms  # without the trend, which is among the drivers
    included: Flags  # (C, Q)

    @classmethod
    def of(
        cls,
        history: SystemHistory,
        covariates: tuple[str, ...],
        count: int,
        terms: CalendarTerms,
        automatic: tuple[str, ...],
        notes: list[str],
    ) -> Self:
        """Give each system the dummies that were asked for, if its history is long enough.

        ``automatic`` says which of "seasons" and "holidays" were left to the model.
        """
        complete = history.complete(covariates)
        years = complete.sum(axis=1) / terms.periods_per_year
        spare = np.array(
            [
                count_transitions(usable) - transitions_needed(size, len(covariates))
                for usable, size in zip(complete, history.sizes, strict=True)
            ]
        )
        widths = {
            "weekdays": len(terms.weekdays),
            "seasons": count,
            "holidays": len(terms.holidays),
        }
        blocks = {}
        for name, width in widths.items():
            fits = (spare >= width) & (years >= (_YEARS_NEEDED[name] if name in automatic else 0))
            spare = spare - width * fits
            blocks[name] = np.repeat(fits[:, None], width * fits.any(), axis=1)
            if width and (short := history.system_names(~fits)):
                where = f" in {counted(len(short), 'system')} ({listing(short, 3)})"
                notes.append(f"The history is too short for {name}{where if fits.any() else ''}.")
        terms = replace(
            terms,
            trend=False,
            weekdays=terms.weekdays if blocks["weekdays"].size else (),
            holidays=terms.holidays if blocks["holidays"].size else {},
        )
        included = np.hstack([blocks["seasons"], blocks["weekdays"], blocks["holidays"]])
        seasons = cls(blocks["seasons"].shape[1], np.zeros(len(years), np.int64), terms, included)
        return seasons._best_phases(history, complete) if seasons.count else seasons

    def dummies(self, periods: Integers, systems: Integers | slice) -> Floats:
        """Return (M, T, Q) at calendar positions (M, T)."""
        found = np.dstack([self._steps(periods, systems), *self.terms.columns(periods).values()])
        return np.asarray(found * self.included[systems, None], np.float64)

    def describe(self) -> list[str]:
        """Name the seasons, the weekdays and each holiday, for a summary."""
        days = (re.sub(r"^holiday\[|( before| after)?]$", "", term) for term in self.terms.holidays)
        seasons = [counted(self.count, "season")] * bool(self.count)
        return [*seasons, *["weekdays"] * bool(self.terms.weekdays), *dict.fromkeys(days)]

    def _steps(self, periods: Integers, systems: Integers | slice) -> Flags:
        years = (periods + self.phases[systems, None] + 0.5) / self.terms.periods_per_year
        return np.asarray(np.floor(years % 1 * self.count)[..., None] == np.arange(self.count))

    def _best_phases(self, history: SystemHistory, complete: Flags) -> Self:
        """Begin each system's seasons where they explain the most of its log sales."""
        sales = np.where(complete[..., None], np.nan_to_num(history.log_units), 0)
        included, explained = self.included[:, None, : self.count], []
        for phase in range(round(self.terms.periods_per_year / self.count)):
            dummies = 1.0 * (self._steps(history.periods + phase, slice(None)) & included)
            counts = (dummies * complete[..., None]).sum(axis=1).clip(min=1)
            explained.append((((dummies.mT @ sales) ** 2).sum(axis=2) / counts).sum(axis=1))
        return replace(self, phases=np.argmax(explained, axis=0).astype(np.int64))


def season_count(seasonality: Seasonality, calendar: Calendar) -> int:
    """Check the option, and return the number of seasons in a year."""
    most = round(calendar.per_year)
    if seasonality == "auto" or seasonality is True:
        return min(_SEASONS, most) if most > 1 else 0
    if not seasonality:
        return 0
    if isinstance(seasonality, str) or check_count("seasonality", seasonality, 2) > most:
        raise SpecificationError(
            f"seasonality must be 'auto', None or the number of seasons in a year of {most} "
            f"periods, not {seasonality!r}."
        )
    return int(seasonality)
