"""Picks promotions under a budget and a spacing, given a way to value any set of them."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np

_MOST_PASSES, _MOST_NODES = 4, 2_000


class Event(NamedTuple):
    """One product's promotion in one period."""

    time: int
    product: str
    depth: float
    promotion: str


Events: TypeAlias = frozenset[Event]


class Scheduler:
    """Solves the problem as if promotions' effects added up, and then improves on the true values.

    ``assess`` returns the objective under some events, and what each of them spends.
    """

    def __init__(
        self,
        assess: Callable[[Events], tuple[float, dict[Event, float]]],
        events: list[Event],
        budget: float,
        spacing: int,
        at_once: int,
    ) -> None:
        self._assess, self._budget = cache(assess), budget
        self._spacing, self._at_once = spacing, at_once
        nothing = self._assess(frozenset())[0]
        self._gains = {event: self._assess(frozenset([event]))[0] - nothing for event in events}
        self._events = [event for event in events if self._gains[event] > 0]

    def best(self) -> Events:
        """Return a plan that no addition, removal or exchange improves, or the last found."""
        chosen = self._additive_best()
        while self._merit(chosen) == -np.inf:  # Together they can spend a little more than apart.
            chosen -= {min(sorted(chosen), key=self._gains.__getitem__)}
        for _ in range(_MOST_PASSES):
            before = chosen
            for event in sorted(self._events, key=self._gains.__getitem__, reverse=True):
                chosen = max([chosen, *self._moves(chosen, event)], key=self._merit)
            if chosen == before:
                break
        return chosen

    def _merit(self, events: Events) -> float:
        value, spends = self._assess(events)
        return value if sum(spends.values()) <= self._budget else -np.inf

    def _moves(self, chosen: Events, event: Event) -> Iterator[Events]:
        if event in chosen:
            yield chosen - {event}
            return
        own = [other for other in sorted(chosen) if other.product == event.product]
        kept = chosen - {other for other in own if abs(other.time - event.time) < self._spacing}
        beside = [other for other in sorted(kept) if other.time == event.time]
        if len(beside) >= self._at_once:
            yield from (kept - {other} | {event} for other in beside)
            return
        yield kept | {event}
        # The same promotion in another period may clash less with the rest.
        yield from (kept - {other} | {event} for other in own if other[1:] == event[1:])

    def _additive_best(self) -> Events:
        from scipy.optimize import Bounds, LinearConstraint, milp

        if not (events := self._events):
            return frozenset()
        times, products = np.array([e.time for e in events]), np.array([e.product for e in events])
        spends = [self._assess(frozenset([event]))[1][event] for event in events]
        limits = [LinearConstraint(np.array([spends]), ub=self._budget)]
        for time in np.unique(times):
            soon = (times >= time) & (times < time + self._spacing)
            apart = (products == np.unique(products)[:, None]) & soon
            limits.append(LinearConstraint(apart.astype(float), ub=1))
            limits.append(LinearConstraint((times == time)[None].astype(float), ub=self._at_once))
        found = milp(
            -np.array([self._gains[event] for event in events]),
            constraints=limits,
            integrality=np.ones(len(events), int),
            bounds=Bounds(0, 1),
            options={"node_limit": _MOST_NODES},
        )
        taken = np.zeros(len(events)) if found.x is None else found.x
        return frozenset(event for event, x in zip(events, taken, strict=True) if x > 0.5)
