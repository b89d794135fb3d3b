"""Settles which periods and markets a finished price test compares."""

from dataclasses import dataclass
from datetime import date
from typing import Self, TypeAlias

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats
from endcap.core.today import Labels
from endcap.errors import DataError, SpecificationError, check_count, counted, listing
from endcap.planning.experiments.randomisation import Randomisation, can_reject, scores
from endcap.planning.experiments.shifts import Shifts, shifts
from endcap.planning.experiments.strata import Strata, stratum_labels
from endcap.planning.experiments.totals import Growth, Totals, periods_before, pick

Period: TypeAlias = int | str | date
Groups: TypeAlias = Labels | pd.DataFrame | None

LEAST_PRICE_GAP = 0.005  # Smaller ones are rounding.


def spans(
    totals: Totals, start: Period, end: Period | None, before: int | None, gap: int
) -> tuple[range, range]:
    """Return the positions of the periods before the test, and of its own."""
    whole = totals.describe(range(totals.first, totals.end))

    def position(name: str, period: Period) -> int:
        try:
            found = int(totals.calendar.index(pd.Series([period], name=name))[0])
        except DataError:
            found = -1
        if not totals.first <= found < totals.end:
            raise DataError(
                f"{period} is not a period of the sales, which run from {whole}. "
                f"Give {name}= one of their periods."
            )
        return found

    first = position("start", start)
    last = totals.end - 1 if end is None else position("end", end)
    if last < first:
        raise SpecificationError(f"The test ends at {end}, before it starts. Swap start= and end=.")
    stop = first - check_count("gap", gap, 0)
    count = periods_before(before, totals.calendar, stop - totals.first)
    if stop - count < totals.first:
        raise DataError(
            f"The test is compared with {counted(count, 'earlier period')}, and the sales have "
            f"{max(stop - totals.first, 0)}. Use a longer history, or lower before= or gap=."
        )
    return range(stop - count, stop), range(first, last + 1)


@dataclass(frozen=True, eq=False)
class Comparison:
    """The markets that can be compared. Its arrays hold those alone."""

    before: range
    during: range
    kept: Flags  # among all the markets
    named: bool  # whether the user named test markets
    labels: pd.Series  # each market's stratum
    higher: Flags  # the test markets, or those whose prices rose more than their stratum's
    units: Growth
    prices: Shifts
    chance: Randomisation
    notes: list[str]

    @classmethod
    def of(
        cls,
        totals: Totals,
        before: range,
        during: range,
        markets: Groups,
        strata: Strata,
        *,
        level: float,
        draws: int,
        seed: int | None,
    ) -> Self:
        """Leave out the markets that say nothing, and refuse if too few are left."""
        growth = totals.growth(before, during)
        for span in (before, during):
            if not (totals.units[:, span] > 0).any():
                raise DataError(
                    f"These products sold nothing in {totals.describe(span)}. "
                    "Check products= and start=."
                )
        prices = shifts(totals, "price", before, during)
        assignment, labels = _assignment(totals, markets, strata, before)
        named = assignment is not None
        assignment = prices.overall if assignment is None else assignment

        kept, notes = np.ones(len(labels), bool), []

        def leave_out(some: Flags, reason: str) -> None:
            if len(names := totals.markets[some & kept]):
                notes.append(
                    f"Left out {counted(len(names), 'market')} ({listing(names)}) {reason}."
                )
            kept[some] = False

        leave_out(growth.weight == 0, "with no sales before the test, or no records during it")
        leave_out(np.isnan(assignment), "outside the design" if named else "with no known prices")
        leave_out(labels.isna().to_numpy(), "with no stratum")
        varied = pd.Series(np.where(kept, assignment, np.nan), labels.index).groupby(labels)
        alone = varied.transform("nunique" if named else "count").to_numpy() < 2
        leave_out(alone, "with nothing to be compared with in their stratum")

        codes = pd.factorize(labels[kept])[0].astype(np.int64)
        assignment, units = assignment[kept], Growth(growth.ratio[kept], growth.weight[kept])
        ungrouped = ", leave out strata=" * (strata is not None)
        higher = assignment > 0
        if not named and kept.sum() > 1:
            moved = scores(assignment, units.weight, codes) / units.weight
            if np.ptp(moved) < LEAST_PRICE_GAP:
                raise DataError(
                    "Prices moved alike in all the markets that can be compared, so there is no "
                    f"test to measure. Check products= and start={ungrouped}, or name the test "
                    "markets with markets=."
                )
            higher = moved > 0
        if not kept.any() or not can_reject(assignment, codes, level):
            split = f", {int(assignment.sum())} of them tested" * named
            raise DataError(
                f"There are too few markets for a test: {kept.sum()} of {len(kept)} can be "
                f"compared{split}, and no result in them could be significant at the {level:.0%} "
                "level. That takes at least 4 test markets and 4 controls at 95%. "
                f"Use sales by store{ungrouped}, or lower level=."
            )
        chance = Randomisation.of(assignment, codes, level, draws, seed)
        prices = Shifts(prices.by_product[kept], prices.overall[kept], prices.shares)
        return cls(before, during, kept, named, labels[kept], higher, units, prices, chance, notes)

    def gap(self, values: Floats) -> float:
        """Return the difference in some values that goes with that between the two groups."""
        slope = self.chance.slope(values, self.units.weight)
        if self.named:
            return slope
        centred = scores(self.higher.astype(float), self.units.weight, self.chance.strata)
        return slope * float(centred @ self.chance.assignment / (centred @ self.higher))

    def growth(self, totals: Totals, spans: tuple[range, range], values: Floats | None) -> Growth:
        """Return `Totals.growth` for these markets."""
        return Growth(*(part[self.kept] for part in totals.growth(*spans, values)))


def _assignment(
    totals: Totals, markets: Groups, strata: Strata, before: range
) -> tuple[Floats | None, pd.Series]:
    """Return 1 for a test market, 0 for a control and NaN for neither, and the strata."""
    known = list(totals.markets)
    if markets is None:
        return None, stratum_labels(totals, strata, before)
    if not isinstance(markets, pd.DataFrame):
        tested = totals.markets.isin(pick("market", markets, known))
        if tested.all():
            raise DataError("Every market is a test market. Leave the controls out of markets=.")
        return tested.astype(float), stratum_labels(totals, strata, before)

    groups = markets.get("group", pd.Series([None])).map({"test": 1.0, "control": 0.0})
    if "market" not in markets or groups.isna().any() or markets["market"].duplicated().any():
        raise DataError(
            "A design has one row for each market, with the columns market and group, "
            "and each group is test or control. Correct the table."
        )
    names = pick("market", list(markets["market"]), known)
    if "stratum" in markets:
        if strata is not None:
            raise SpecificationError("The design has its own strata. Leave out strata=.")
        strata = dict(zip(names, markets["stratum"], strict=True))
    assignment: Floats = np.asarray(groups.set_axis(names).reindex(totals.markets), np.float64)
    return assignment, stratum_labels(totals, strata, before)
