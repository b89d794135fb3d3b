"""A design's power, found by rehearsing the whole test on past sales."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from endcap._arrays import Flags, Floats, Integers
from endcap.planning.experiments.randomisation import (
    enough_draws,
    p_values,
    rejects,
    scores,
    shuffled,
)
from endcap.planning.experiments.strata import match
from endcap.planning.experiments.totals import Growth, Totals

_TRIALS, _SHUFFLES = 60, 399  # for each past date
_DATES = 30


def past_dates(totals: Totals, before: int, periods: int) -> Integers:
    """Spread the rehearsals' starts over the history.

    Where it is long enough they leave out its first year, and so have as much to match on as the
    real design.
    """
    room = totals.end - totals.first - periods
    lead = max(before, min(round(totals.calendar.per_year), room // 2))
    return np.unique(totals.first + np.linspace(lead, room, _DATES).astype(np.int64))


@dataclass(frozen=True, eq=False)
class Rehearsal:
    """The design as it would have been made on a past date, from the sales before that date.

    Markets matched on the very weeks that they are tried on would look more alike than they are.
    """

    before: range
    taking_part: Flags
    blocks: Integers
    assignments: Flags  # (draws, markets taking part)
    level: float

    @classmethod
    def at(
        cls,
        totals: Totals,
        before: range,
        zones: Integers,
        share: float,
        level: float,
        random: np.random.Generator,
    ) -> Self | None:
        """Match the markets that have a zone (not -1) and sales; None if no two can be matched."""
        selling = (totals.units[:, before].sum(axis=1) > 0) & (zones >= 0)
        company = np.bincount(zones[selling], minlength=zones.max() + 2)[zones]
        if not (taking_part := selling & (company > 1)).any():
            return None
        year = range(max(totals.first, before.stop - round(totals.calendar.per_year)), before.stop)
        paths = np.sqrt(np.nan_to_num(totals.against_chain(year, year), nan=1).clip(0))
        blocks, assignment = match(paths[taking_part], zones[taking_part], share)
        drawn = shuffled(assignment, blocks, _TRIALS + enough_draws(_SHUFFLES, level), random)
        return cls(before, taking_part, blocks, drawn > 0, level)

    def growth(self, totals: Totals, periods: int) -> Growth:
        """Return what the markets did in the periods that followed."""
        start = self.before.stop
        found = totals.growth(self.before, range(start, start + periods))
        return Growth(found.ratio[self.taking_part], found.weight[self.taking_part])

    def power(self, growth: Growth, effect: float) -> float:
        """Add an effect on log units to many sets of test markets, and count those that find it."""
        trials, others = np.split(self.assignments.astype(float), [_TRIALS])
        ratios: Floats = growth.ratio * np.exp(effect * trials)
        found = scores(ratios, growth.weight, self.blocks)
        observed = (trials * found).sum(axis=1)
        chances = p_values(observed, others @ found.T, ratios @ growth.weight)
        return float(rejects(chances, self.level).mean())
