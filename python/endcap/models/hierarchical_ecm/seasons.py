"""Seasons and holidays: the regressors that all of a system's equations share."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Literal, Self, TypeAlias

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers
from endcap.data import Calendar
from endcap.data.parse.periods import parse_periods
from endcap.errors import SpecificationError, check_count, counted, listing
from endcap.models.hierarchical_ecm.history import History
from endcap.models.hierarchical_ecm.screening import count_transitions, transitions_needed

Seasonality: TypeAlias = int | Literal["auto"] | None
Holidays: TypeAlias = Mapping[str, Iterable[object]] | Literal["auto"] | None

_SEASONS = 13
# The period before counts too: it holds the shopping, or the day itself if a date opens its week.
_AROUND = np.array([-1, 0, 1])
# With fewer years than these, a few weeks to spare, "auto" would mistake noise for a pattern.
_YEARS_FOR_SEASONS, _YEARS_FOR_HOLIDAYS = 1.9, 2.9
_YEARS_AHEAD = 30


@dataclass(frozen=True, eq=False)
class Seasons:
    """Q dummies: one for each season, then three for each holiday."""

    count: int
    periods_per_year: float
    phases: Integers  # (C,), by how many periods each system's seasons begin early
    holidays: dict[str, Integers]  # their positions on the calendar
    included: Flags  # (C, Q)

    @classmethod
    def of(
        cls,
        history: History,
        complete: Flags,
        covariates: int,
        options: tuple[Seasonality, Holidays],
        notes: list[str],
    ) -> Self:
        """Give each system the dummies that were asked for, if its history is long enough."""
        (seasonality, holidays), calendar = options, history.calendar
        count = _season_count(seasonality, calendar)
        days = _holiday_positions(None if holidays == "auto" and not count else holidays, history)
        years = complete.sum(axis=1) / calendar.per_year
        spare = np.array(
            [
                count_transitions(usable) - transitions_needed(size, covariates)
                for usable, size in zip(complete, history.sizes, strict=True)
            ]
        )
        blocks = []
        for name, width, option, least in (
            ("seasons", count, seasonality, _YEARS_FOR_SEASONS),
            ("holidays", len(_AROUND) * len(days), holidays, _YEARS_FOR_HOLIDAYS),
        ):
            fits = (spare >= width) & (years >= (least if option == "auto" else 0))
            spare = spare - width * fits
            blocks.append(np.repeat(fits[:, None], width * fits.any(), axis=1))
            if width and (short := history.system_names(~fits)):
                where = (
                    f" in {counted(len(short), 'system')} ({listing(short, 3)})" * fits.any().item()
                )
                notes.append(f"The history is too short for {name}{where}.")
        count, days = blocks[0].shape[1], days if blocks[1].size else {}
        seasons = cls(
            count, calendar.per_year, np.zeros(len(years), np.int64), days, np.hstack(blocks)
        )
        return seasons._best_phases(history, complete) if count else seasons

    def dummies(self, periods: Integers, systems: Integers | slice) -> Floats:
        """Return (M, T, Q) at calendar positions (M, T)."""
        years = (periods + self.phases[systems, None] + 0.5) / self.periods_per_year
        blocks = [np.floor(years % 1 * self.count)[..., None] == np.arange(self.count)]
        blocks += [np.isin(periods[..., None] - _AROUND, days) for days in self.holidays.values()]
        return np.asarray(np.concatenate(blocks, axis=2) & self.included[systems, None], np.float64)

    def _best_phases(self, history: History, complete: Flags) -> Self:
        """Begin each system's seasons where they explain the most of its log sales."""
        sales = np.where(complete[..., None], np.nan_to_num(history.log_units), 0)
        explained = []
        for phase in range(round(self.periods_per_year / self.count)):
            shifted = replace(self, phases=self.phases + phase)
            dummies = shifted.dummies(history.periods, slice(None))[..., : self.count]
            counts = (dummies * complete[..., None]).sum(axis=1).clip(min=1)
            explained.append((((dummies.mT @ sales) ** 2).sum(axis=2) / counts).sum(axis=1))
        return replace(self, phases=np.argmax(explained, axis=0).astype(np.int64))


def _season_count(seasonality: Seasonality, calendar: Calendar) -> int:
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


def _holiday_positions(holidays: Holidays, history: History) -> dict[str, Integers]:
    calendar = history.calendar
    if holidays == "auto":
        dated = calendar.unit == "day" and calendar.step <= 7
        holidays = _usual_holidays(history) if dated else None
    if not holidays:
        return {}
    if not isinstance(holidays, Mapping) or calendar.unit not in ("number", "day"):
        raise SpecificationError(
            "holidays must be 'auto', None or a mapping from a name to its dates, and needs "
            f"periods shorter than a month; got {holidays!r} for {calendar}."
        )
    positions = {}
    for name, days in holidays.items():
        several = isinstance(days, Iterable) and not isinstance(days, str)
        column = pd.Series(list(days) if several else [days], name=name)
        values = parse_periods(column)
        if calendar.unit == "day" and values.dtype.kind == "M":
            after = (values - np.datetime64(str(calendar.first))).astype("timedelta64[D]")
            positions[str(name)] = -(-after.astype(np.int64) // calendar.step)
        else:
            positions[str(name)] = calendar.index(column)
    return positions


def _usual_holidays(history: History) -> dict[str, list[pd.Timestamp]]:
    first, last = history.calendar.periods(history.periods[0, [0, -1]])
    years = [pd.Timestamp(year, 1, 1) for year in range(first.year - 1, last.year + _YEARS_AHEAD)]
    last_monday = pd.offsets.Week(weekday=0).rollback
    return {
        "easter": [year + pd.offsets.Easter() for year in years],
        "memorial_day": [
            pd.Timestamp(last_monday(year.replace(month=5, day=31))) for year in years
        ],
        "christmas": [year.replace(month=12, day=25) for year in years],
    }
