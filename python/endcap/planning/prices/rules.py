"""The constraints on a price plan, each with a name for when it binds or cannot be met."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self, TypeAlias

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers
from endcap.core.today import resolve
from endcap.errors import SpecificationError, listing
from endcap.planning.goals import check_amount
from endcap.planning.prices.groups import Levers
from endcap.planning.prices.market import Market
from endcap.planning.prices.solvers import SLACK, least_violation

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Limits: TypeAlias = tuple[float | None, float | None]
Gap: TypeAlias = tuple[str, str, float | None, float | None]

_SOURCES = "", " (the observed range)", " (max_change)"
_SIDES = (1, "least"), (-1, "most")
_MOST_SIFTED, _MOST_NAMED = 20, 6


@dataclass(frozen=True, eq=False)
class Bounds:
    """The lowest and highest price of each item."""

    # (3, items, 2), infinite where there is none: as stated, as observed, and from max_change.
    limits: Floats

    @classmethod
    def of(cls, market: Market, stated: Mapping[str, Limits], max_change: float | None) -> Self:
        """Gather them. For a borrowed curve, ``max_change`` replaces the observed range."""
        limits = np.tile([-np.inf, np.inf], (3, len(market.today), 1))
        items = pd.Series(market.today).groupby(market.products).indices
        for product, pair in stated.items():
            for side, limit in enumerate(_of_length(pair, 2, "(lowest, highest)")):
                if limit is not None:
                    value = check_amount(f"A limit on {product}", limit, -np.inf)
                    if side == 0 and value <= 0:
                        raise SpecificationError(
                            f"The lowest price of {product} must be above zero."
                        )
                    limits[0, items[product], side] = value
        if max_change is not None:
            reach = check_amount("max_change", max_change) * np.array([-1, 1])
            limits[2] = market.today[:, None] * (1 + reach)
        if max_change is None or max_change >= 1 or not market.demand.borrows:
            limits[1] = np.where(np.isfinite(limits[0]), limits[1], market.observed_range)
        return cls(limits)

    @cached_property
    def lower(self) -> Floats:
        """The highest of the lower limits."""
        return np.asarray(self.limits[..., 0].max(axis=0))

    @cached_property
    def upper(self) -> Floats:
        """The lowest of the upper limits."""
        return np.asarray(self.limits[..., 1].min(axis=0))

    @property
    def observed(self) -> Floats:
        """The limits that hold in every single market, (items, 2)."""
        return np.asarray(self.limits[1])


@dataclass(frozen=True, eq=False)
class Rules:
    """Linear constraints on all the items' prices: ``matrix @ prices >= floors``.

    Each is divided by its terms' size today, so that its slack is a share of the prices in it.
    """

    names: np.ndarray
    matrix: "csr_array"
    floors: Floats
    simple: Flags  # the bounds
    yielding: Flags  # the order of packs, which gives way to what the user asked for

    @classmethod
    def of(
        cls,
        market: Market,
        chosen: Flags,
        bounds: Bounds,
        gaps: Sequence[Gap],
        index: tuple[Floats, float] | None,
        packs: pd.Series,
    ) -> Self:
        """Gather them. ``index`` has the items' weights and the cap, and ``packs`` the ratios."""
        from scipy.sparse import csr_array

        labels, today = market.labels, market.today
        rules: list[tuple[str, Sequence[int] | Integers, Sequence[float] | Floats, float]] = []
        for j in np.flatnonzero(chosen).tolist():
            for source, pair in zip(_SOURCES, bounds.limits[:, j].tolist(), strict=True):
                rules += [
                    (f"{labels[j]} at {word} {limit:.2f}{source}", [j], [sign], sign * limit)
                    for (sign, word), limit in zip(_SIDES, pair, strict=True)
                    if abs(limit) < np.inf
                ]
        simple = len(rules)

        lower, upper = np.where(chosen, [bounds.lower, bounds.upper], today)
        small, big = (packs.index.get_level_values(level).to_numpy(int) for level in (0, 1))
        near = upper[big] > packs.to_numpy() * lower[small]  # The others can never bind.
        rules += [
            (f"{labels[j]} no dearer per unit than {market.products[i]}", [i, j], [ratio, -1], 0)
            for i, j, ratio in zip(small[near], big[near], packs[near], strict=True)
        ]
        yielding = len(rules)

        for name, items, limits in _gaps(market, gaps):
            for (sign, word), limit in zip(_SIDES, limits, strict=True):
                if limit is not None:
                    value = check_amount(f"A limit on {name}", limit, -np.inf)
                    rules.append(
                        (f"{name} at {word} {value:.2f}", items, [sign, -sign], sign * value)
                    )
        if index is not None:
            name = f"the price index at most {index[1]:g} times today's"
            rules.append((name, np.arange(len(today)), -index[0] / today, -index[1]))

        starts = np.cumsum([0, *(len(rule[1]) for rule in rules)])
        columns = np.array([item for rule in rules for item in rule[1]], int)
        values = np.array([value for rule in rules for value in rule[2]], float)
        matrix = csr_array((values, columns, starts), (len(rules), len(today)))
        sizes, place = abs(matrix) @ today, np.arange(len(rules))
        matrix.data /= np.repeat(sizes, np.diff(starts))
        names, floors = np.array([rule[0] for rule in rules], object), [rule[3] for rule in rules]
        return cls(
            names,
            matrix,
            np.array(floors) / sizes,
            place < simple,
            (simple <= place) & (place < yielding),
        )

    def slack(self, prices: Floats) -> Floats:
        """Return how far each is from binding."""
        return np.asarray(self.matrix @ prices - self.floors)

    def binding(self, prices: Floats) -> list[str]:
        """Name those that have no slack."""
        return list(self.names[self.slack(prices) < 10 * SLACK])

    def only(self, kept: Flags | Integers) -> Self:
        """Keep some of them."""
        parts = {name: value[kept] for name, value in vars(self).items()}
        return replace(self, **parts)

    def on(self, levers: Levers, around: Floats) -> tuple["csr_array", Floats]:
        """Write them in the levers' settings, with the other prices as they are ``around``."""
        held = np.where(levers.chosen, 0, around)
        return self.matrix @ levers.columns(levers.today), self.floors - self.matrix @ held

    def made_feasible(self, levers: Levers) -> Self:
        """Drop the yielding rules that cannot hold, and refuse if the others conflict."""
        if (self.slack(levers.today) > -SLACK).all():
            return self
        matrix, floors = self.on(levers, levers.today)

        def conflict(some: Integers) -> Integers:
            missed, blamed = least_violation(matrix[some], floors[some], np.ones(len(some), bool))
            return some[blamed] if missed.sum() > SLACK else some[:0]

        if len(found := conflict(np.flatnonzero(~self.yielding))):
            if len(found) <= _MOST_SIFTED:  # Drop all that can be spared.
                for rule in found.tolist():
                    found = others if len(others := conflict(found[found != rule])) else found
            if len(found) > _MOST_NAMED:
                found = found[np.argsort(self.simple[found], kind="stable")]
            tied = len(levers) < levers.chosen.sum()
            advice = ", or free the price families with families=None" if tied else ""
            raise SpecificationError(
                f"No prices meet these constraints together: {in_words(self.names[found])}. "
                f"Relax one of them{advice}."
            )
        if not self.yielding.any():
            return self
        return self.only(least_violation(matrix, floors, self.yielding)[0] < SLACK)


def in_words(names: Sequence[str] | np.ndarray) -> str:
    """Join the first few rules' names for a message."""
    more = len(names) - _MOST_NAMED
    return "; ".join([*names[:_MOST_NAMED], *[f"and {more:,} more"] * (more > 0)])


def _gaps(
    market: Market, gaps: Sequence[Gap]
) -> list[tuple[str, list[int], tuple[float | None, float | None]]]:
    """Apply each gap in every zone that sells both its products."""
    known, found = dict.fromkeys(market.products), []
    for gap in gaps:
        *pair, least, most = _of_length(gap, 4, "(dearer, cheaper, least, most)")
        names = [resolve(name, "product", known) for name in pair]
        first, second = (
            {market.zones[j]: j for j in np.flatnonzero(market.products == name).tolist()}
            for name in names
        )
        if not (zones := [zone for zone in first if zone in second]):
            raise SpecificationError(f"No zone sells both of {listing(names)}. Drop their gap.")
        found += [
            (f"{names[0]} − {market.labels[second[z]]}", [first[z], second[z]], (least, most))
            for z in zones
        ]
    return found


def _of_length(value: object, length: int, form: str) -> list[float | None]:
    if not isinstance(value, tuple | list) or len(value) != length:
        raise SpecificationError(f"This constraint must be written {form}, not {value!r}.")
    return list(value)
