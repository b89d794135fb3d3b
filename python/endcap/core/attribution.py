"""What a model says about the causes of its past sales, for reviews of promotions and of change."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers
from endcap.data import Calendar

# What moves a series' sales without any promotion, and what promotions add to that.
LASTING_CAUSES = ("regular_price", "distribution", "rival_prices", "covariates", "calendar")
PASSING_CAUSES = ("discounts", "feature", "display", "rival_promotions")


@dataclass(frozen=True, eq=False)
class Grid:
    """The J products, the markets and the T periods of a history."""

    # ``product``; ``brand`` and ``category``, NaN if unknown; and the ``unit`` that one purchase
    # comes in, which is zero if the sales are not counts.
    products: pd.DataFrame
    markets: list[str]
    calendar: Calendar
    start: int  # the first period's position on the calendar
    length: int

    @property
    def shape(self) -> tuple[int, int]:
        """That of a table by product and period."""
        return len(self.products), self.length

    @cached_property
    def periods(self) -> pd.Index:
        """The periods' labels."""
        return self.calendar.periods(self.start + np.arange(self.length))


@dataclass(frozen=True, eq=False)
class Rows:
    """All the n rows of some neighbouring products, while they were on the shelf."""

    grid: Grid
    product: Integers  # ascending, and then by market and time
    market: Integers
    time: Integers  # from the grid's start
    # ``units``, ``price`` and ``regular_price``, which is never below the price. Where they are
    # known, also ``feature``, ``display`` and ``cost``.
    columns: dict[str, Floats]
    recorded: Flags  # false for a zero that the model filled in
    expected: Floats  # the mean units, without the shocks of those periods
    effects: dict[str, Floats]  # by cause, what it adds to the log of the mean

    def add_to(self, table: Floats, values: np.ndarray) -> None:
        """Add the rows' values to a table by product and period."""
        own = table[self.product[0] : self.product[-1] + 1]
        own += np.bincount(self._cells, values, own.size).reshape(own.shape)

    @cached_property
    def _cells(self) -> Integers:
        return np.asarray((self.product - self.product[0]) * self.grid.length + self.time)


class Errors(NamedTuple):
    """The errors of E events' units at some draws of the parameters, each (E, draws)."""

    incremental: Floats
    later: Floats
    cannibalised: Floats


class Attribution(ABC):
    """A fit's account of its own history.

    A *baseline* is what a product would have sold in a period without its promotion of that
    period. What it lost to its earlier promotions and to its rivals' is a share of that baseline.
    """

    grid: Grid
    notes: list[str]

    @property
    def unestimated(self) -> tuple[str, ...]:
        """Those of "later" and "cannibalised" for which the model has no effect."""
        return ()

    @abstractmethod
    def causes(self) -> Iterator[Rows]:
        """Yield the rows, with the effects of the lasting and the passing causes that it knows.

        ``discounts`` includes the dip. A lasting effect may be off by a constant in each series.
        """

    @abstractmethod
    def promotions(self) -> Iterator[Rows]:
        """Yield the rows, with the effect of each one's ``own`` promotion in that period."""

    @abstractmethod
    def dips(self) -> Iterator[Floats]:
        """Yield the shares, (J, T), lost to a product's promotion 1, 2 and more periods before."""

    @abstractmethod
    def lost_to_rivals(self) -> Floats:
        """Return the shares, (J, T), lost to other products' promotions."""

    @abstractmethod
    def taken(self, baseline: Floats) -> Floats:
        """Charge those losses, (J, T), to the promotions behind them; in units, or in money."""

    @abstractmethod
    def errors(self, events: Integers, baseline: Floats, draws: int) -> Errors:
        """Draw the errors of some events, which ``events`` (J, T) numbers in order, or holds -1."""


def delayed(table: np.ndarray, lag: int, fill: float = 0) -> np.ndarray:
    """Move a table by product and period this many periods later."""
    moved = np.full_like(table, fill)
    moved[:, lag:] = table[:, : max(table.shape[1] - lag, 0)]
    return moved


def by_event(events: Integers, values: Floats, count: int) -> Floats:
    """Sum a table over the periods of each event."""
    return np.bincount(events.ravel() + 1, values.ravel(), count + 1)[1:].astype(float)


def owners_of(events: Integers) -> Integers:
    """Return each event's product."""
    owners = np.empty(events.max() + 1, np.int64)
    owners[events[events >= 0]] = np.nonzero(events >= 0)[0]
    return owners


def ratio(above: np.ndarray, below: np.ndarray, otherwise: float = 0.0) -> Floats:
    """Divide where the divisor is above zero."""
    found = np.full(np.broadcast_shapes(above.shape, below.shape), otherwise, float)
    return np.asarray(np.divide(above, below, out=found, where=below > 0))
