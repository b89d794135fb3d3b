"""The choices that come in steps: which prices move, and which price points they take."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations, product
from typing import Self, TypeAlias

import numpy as np

from endcap._arrays import Flags, Floats, Integers
from endcap.errors import SpecificationError
from endcap.planning.prices.rules import in_words
from endcap.planning.prices.search import Search
from endcap.planning.prices.sketch import Sketch
from endcap.planning.prices.solvers import SLACK

Endings: TypeAlias = Iterable[str | float] | str | float

WHOLE_MOVES = 4  # the first of the `possible_moves`, without the halves

_MOST_COMBINATIONS, _MOST_POLISHED, _MOST_TRIES = 400, 12, 8
_NEAR, _FAR = 2, 8  # the points on each side that the integer program sees, at first and at need


@dataclass(frozen=True, eq=False)
class PricePoints:
    """The prices whose cents have some endings, numbered upward from the lowest."""

    tails: Integers  # those within one `period` of cents
    period: int

    @classmethod
    def of(cls, endings: Endings) -> Self:
        """Read endings like ``"9"``, ``"49"`` and 0.99."""
        several = isinstance(endings, Iterable) and not isinstance(endings, str)
        found = []
        for ending in endings if several else [endings]:  # type: ignore[union-attr]
            digits = f"{ending:.2f}" if isinstance(ending, float) else str(ending)
            if not (match := re.fullmatch(r"(?:0?\.(?=\d\d))?(\d{1,6})", digits)):
                raise SpecificationError(
                    f"A price ending is like '9', '49' or 0.99, not {ending!r}."
                )
            found.append((int(match[1]), 10 ** len(match[1])))
        if not found:
            raise SpecificationError("Name at least one price ending, or leave the option out.")
        period = max(step for _, step in found)
        return cls(np.unique(np.hstack([np.arange(t, period, step) for t, step in found])), period)

    def price(self, numbers: Integers) -> Floats:
        """Return the points with these numbers."""
        laps, places = np.divmod(numbers, len(self.tails))
        return np.asarray((laps * self.period + self.tails[places]) / 100)

    def at_most(self, prices: Floats) -> Integers:
        """Number the highest point that is not above each price."""
        laps, cents = np.divmod(np.floor(100 * prices + 1e-6).astype(np.int64), self.period)
        return np.asarray(laps * len(self.tails) + np.searchsorted(self.tails, cents, "right") - 1)

    def between(self, lower: Floats, upper: Floats) -> tuple[Integers, Integers]:
        """Number the first and the last point of some ranges."""
        return self.at_most(lower - 1e-7) + 1, self.at_most(upper)

    def nearest(self, prices: Floats) -> Integers:
        """Number the point nearest to each price."""
        below = self.at_most(prices)
        return below + (self.price(below + 1) - prices < prices - self.price(below))


def rounded(search: Search, points: PricePoints, near: Floats) -> Floats:
    """Put the chosen prices on points. A family follows its best seller as closely as they allow.

    All ways are tried if they are few. Otherwise an integer program picks among the points nearby,
    and for a few levers steps then improve on it by the fit's own predictions.
    """
    levers, today = search.levers, search.market.today
    if not len(levers):
        return near
    first, last = points.between(search.bounds.lower, search.bounds.upper)
    order = np.argsort(-search.market.revenue, kind="stable")
    order = order[levers.chosen[order]]
    leaders = order[np.unique(levers.of_item[order], return_index=True)[1]]
    low, high = points.between(*(today[leaders] * end for end in search.range))
    low, high = (end.clip(first[leaders], last[leaders]) for end in np.sort([low, high], axis=0))

    def at(picks: Iterable[int]) -> Floats:
        wanted = levers.prices(points.price(np.fromiter(picks, int)) / today[leaders], near)
        prices = points.price(points.nearest(wanted).clip(first, last))
        return np.where(levers.chosen, prices, near)

    def merit(picks: Iterable[int]) -> tuple[float, float, float]:
        return search.merit(at(picks))

    if np.log(high - low + 1).sum() <= np.log(_MOST_COMBINATIONS + 0.5):
        picks = np.array(max(product(*map(range, low, high + 1)), key=merit))
    else:
        picks = points.nearest(near[leaders]).clip(low, high)
        sketch, below = Sketch.at(search, near), points.at_most(near[leaders])
        reach, spare = _NEAR, 0.0
        for _ in range(_MOST_TRIES):
            nearby = (below + np.arange(1 - reach, 1 + reach)[:, None]).clip(low, high)
            if (shares := sketch.choose(np.array(list(map(at, nearby))), spare=spare)) is None:
                if reach == _FAR:
                    break
                reach = _FAR
                continue
            picks = nearby[shares.argmax(axis=0), np.arange(len(levers))]
            if (slack := search.volume_slack(at(picks))) > -SLACK:
                break
            spare -= 1.2 * slack  # The sketch's volume is a little off.
        together = 1
        while together <= 2 and len(levers) <= _MOST_POLISHED:  # Two get along a gap or a floor.
            better = max([picks, *_neighbours(picks, low, high, together)], key=merit)
            picks, together = better, together + 1 if better is picks else 1

    prices, rules = at(picks), search.rules
    missed = list(rules.names[(rules.slack(prices) < -SLACK) & ~rules.yielding])
    if missed := missed + ["the volume floor"] * (search.volume_slack(prices) < -SLACK):
        raise SpecificationError(
            f"No prices with those endings were found that meet: {in_words(missed)}. Relax that, "
            "or allow more endings."
        )
    return prices


def possible_moves(search: Search, best: Floats) -> Floats:
    """List each item's options: to stay, or to go all or half of the way to its best or its ends.

    A move that gains little can still pay for others, under a price index or a volume floor.
    """
    levers = search.levers
    settings = levers.settings(best)
    reach = np.exp(np.abs(np.log(settings)).max())
    goals = [
        settings,
        *(np.full(len(levers), end).clip(*search.range) for end in (1 / reach, reach)),
    ]
    steps = [np.ones(len(levers)), *goals, *((1 + goal) / 2 for goal in goals)]
    return np.array([levers.prices(step.clip(*search.range), best) for step in steps])


def few_moves(sketch: Sketch, options: Floats, most: int) -> Flags:
    """Mark the items that are best moved, if only so many may be."""
    levers = sketch.search.levers
    if (shares := sketch.choose(options, most)) is None:
        raise SpecificationError(
            f"No plan within max_moves={most} was found that meets the other rules. Allow more "
            "moves, or relax those."
        )
    prices = options[levers.by_item(shares.argmax(axis=0)), np.arange(options.shape[1])]
    return np.asarray(levers.chosen & (prices != levers.today))


def _neighbours(
    picks: Integers, low: Integers, high: Integers, together: int
) -> Iterator[Integers]:
    for moved in combinations(range(len(picks)), together):
        for steps in product((-1, 1), repeat=together):
            shifted = picks.copy()
            shifted[list(moved)] += steps
            if ((low <= shifted) & (shifted <= high)).all():
                yield shifted
