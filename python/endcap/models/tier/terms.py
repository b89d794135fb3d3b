"""The regressors of the sales equation. Fitting and predicting both build them here."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from endcap._arrays import Flags, Floats, Integers
from endcap.core.calendar_terms import CalendarTerms
from endcap.core.inputs import SUPPORT

# Columns that enter the equation whenever the sales have them, as lifts.
SWITCHES = ("initiative", *SUPPORT)


@dataclass(frozen=True, eq=False)
class RivalIndex:
    """A weighted sum of one driver, other than price, over the products of one tier."""

    driver: str
    weights: Floats  # (N, products)


@dataclass(frozen=True, eq=False)
class Terms:
    """The recipe that turns prices and the rest into the K regressors, in the user's units."""

    regimes: tuple[str, ...]  # each one's first period
    regime_starts: Integers  # the calendar positions at which the later ones begin
    rivals: tuple[str, ...]
    rival_weights: Floats  # (N, rivals, products)
    time: CalendarTerms
    columns: tuple[str, ...]  # of the sales table; distribution, if it is there, comes last
    mix: dict[str, RivalIndex] = field(default_factory=dict)  # the rivals' other drivers, by term
    weekday_factors: Floats | None = None  # (N, 7), in daily sales

    @cached_property
    def names(self) -> list[str]:
        """The intercepts and the own prices, by regime; the rivals; time; the table's columns."""
        suffixes = [f"[{regime}]" for regime in self.regimes] if self.regimes[1:] else [""]
        own = [name + suffix for name in ("const", "price") for suffix in suffixes]
        return [*own, *self.rivals, *self.mix, *self.dated, *self.columns]

    @cached_property
    def dated(self) -> list[str]:
        """The calendar's terms. Saved coefficients go by position, and have the trend last."""
        return sorted(self.time.names, key=lambda name: name == "trend")

    @property
    def own_prices(self) -> slice:
        """The positions of the own prices."""
        return slice(len(self.regimes), 2 * len(self.regimes))

    @property
    def rival_prices(self) -> slice:
        """The positions of the rivals' prices."""
        return slice(2 * len(self.regimes), 2 * len(self.regimes) + len(self.rivals))

    @property
    def rival_mix(self) -> slice:
        """The positions of the rivals' other drivers."""
        return slice(self.rival_prices.stop, self.rival_prices.stop + len(self.mix))

    @property
    def shared(self) -> list[str]:
        """The drivers that reach a product's rivals."""
        return ["price", *dict.fromkeys(index.driver for index in self.mix.values())]

    @property
    def applicable(self) -> Flags:
        """Mark the terms (N, K) that apply, leaving out other products' rivals."""
        marks = np.ones((len(self.rival_weights), len(self.names)), bool)
        marks[:, self.rival_prices] = self.rival_weights.any(axis=2)
        for position, index in enumerate(self.mix.values(), self.rival_mix.start):
            marks[:, position] = index.weights.any(axis=1)
        return marks

    def regime(self, positions: Integers) -> Integers:
        """Find the regime of each calendar position. The last goes on for good."""
        return np.searchsorted(self.regime_starts, positions, side="right").astype(np.int64)

    def busyness(self, sections: Integers, positions: Integers) -> Floats:
        """Return the factors by which the weekday multiplies the sales equation."""
        if self.weekday_factors is None:
            return np.ones(np.broadcast_shapes(sections.shape, positions.shape))
        return np.asarray(self.weekday_factors[sections, self.time.calendar.weekdays(positions)])

    def regressors(
        self,
        sections: Integers,
        positions: Integers,
        shelves: Mapping[str, Floats],
        values: Mapping[str, Floats],
    ) -> Floats:
        """Build n rows, given all products' `shared` drivers (n, products), and each row's own."""
        regimes = np.eye(len(self.regimes))[self.regime(positions)]
        rivals = np.einsum("nkj,nj->nk", self.rival_weights[sections], shelves["price"])
        mix = [np.vecdot(i.weights[sections], shelves[i.driver]) for i in self.mix.values()]
        dated = self.time.columns(positions)
        rest = [*mix, *(dated[n] for n in self.dated), *(values[n] for n in self.columns)]
        return np.column_stack([regimes, regimes * values["price"][:, None], rivals, *rest])
