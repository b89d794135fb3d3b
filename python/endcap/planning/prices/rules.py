"""The constraints on a price plan, each with a name for when it binds or cannot be met."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np

from endcap._arrays import Floats
from endcap.core.today import resolve
from endcap.errors import SpecificationError, listing
from endcap.planning.goals import check_amount
from endcap.planning.prices.market import Market

Limits: TypeAlias = tuple[float | None, float | None]
Gap: TypeAlias = tuple[str, str, float | None, float | None]

SLACK = 1e-6  # in multiples of the mean price
_MOST_CENTS = 10_000_000


@dataclass(frozen=True, eq=False)
class Rules:
    """Linear constraints on all the products' prices: ``matrix @ prices >= floors``."""

    names: list[str]
    matrix: Floats
    floors: Floats
    lower: Floats  # the bounds among them again; a product that is held has today's price twice
    upper: Floats
    confines: Floats  # (products, 2): the observed range where it applies, or else infinite

    @classmethod
    def of(
        cls,
        market: Market,
        chosen: np.ndarray,
        bounds: Mapping[str, Limits],
        max_change: float | None,
        gaps: Sequence[Gap],
    ) -> Self:
        """Gather a user's constraints, and refuse those that contradict one another."""
        products, today, unit = market.products, market.today, np.eye(len(market.products))
        given = {resolve(name, "product", products): pair for name, pair in bounds.items()}
        if idle := [name for name in given if not chosen[products.index(name)]]:
            raise SpecificationError(f"There are bounds for {listing(idle)}, whose price is held.")
        rules: list[tuple[str, Floats, float]] = []

        def add(name: str, row: Floats, limits: Sequence[float | None], why: str = "") -> None:
            for sign, word, limit in zip((1, -1), ("least", "most"), limits, strict=True):
                if limit is not None:
                    value = check_amount(f"A limit on {name}", limit, -np.inf)
                    rules.append((f"{name} at {word} {value:.2f}{why}", sign * row, sign * value))

        seen, confines = market.observed_range(), np.tile([-np.inf, np.inf], (len(products), 1))
        for j in np.flatnonzero(chosen):
            stated = _of_length(given.get(products[j], (None, None)), 2, "(lowest, highest)")
            if stated[0] is not None and not check_amount("A lowest price", stated[0]):
                raise SpecificationError(f"The lowest price of {products[j]} must be above zero.")
            usual = [
                limit if own is None else None for own, limit in zip(stated, seen[j], strict=True)
            ]
            confines[j] = np.where([own is None for own in stated], seen[j], confines[j])
            add(products[j], unit[j], stated)
            add(products[j], unit[j], usual, " (the observed range)")
            if max_change is not None:
                reach = check_amount("max_change", max_change) * np.array([-1, 1])
                add(products[j], unit[j], today[j] * (1 + reach), " (max_change)")

        def stacked() -> tuple[Floats, Floats]:
            rows = np.array([rule[1] for rule in rules]).reshape(-1, len(products))
            return rows, np.array([rule[2] for rule in rules])

        matrix, floors = stacked()
        lower = np.where(matrix > 0, floors[:, None], -np.inf).max(axis=0, initial=-np.inf)
        upper = np.where(matrix < 0, -floors[:, None], np.inf).min(axis=0, initial=np.inf)

        for gap in gaps:
            *pair, least, most = _of_length(gap, 4, "(dearer, cheaper, least, most)")
            first, second = (products.index(resolve(name, "product", products)) for name in pair)
            add(
                f"{products[first]} − {products[second]}", unit[first] - unit[second], (least, most)
            )
        held = np.where(chosen, lower, today), np.where(chosen, upper, today)
        found = cls([rule[0] for rule in rules], *stacked(), *held, confines)
        found._require_feasible(chosen, today)
        return found

    def slack(self, prices: Floats) -> Floats:
        """Return how far each is from binding, in multiples of the mean price."""
        return np.asarray((self.matrix @ prices - self.floors) / self.upper.mean())

    def _require_feasible(self, chosen: np.ndarray, today: Floats) -> None:
        """Name a smallest set that cannot hold together, by dropping all that can be spared."""
        from scipy.optimize import linprog

        free: list[tuple[float | None, float | None]] = [
            (None, None) if moves else (price, price)
            for moves, price in zip(chosen, today, strict=True)
        ]

        def feasible(kept: list[int]) -> bool:
            rows: dict[str, Any] = (
                {"A_ub": -self.matrix[kept], "b_ub": -self.floors[kept]} if kept else {}
            )
            return bool(linprog(np.zeros(len(today)), bounds=free, **rows).success)

        kept = list(range(len(self.names)))
        if feasible(kept):
            return
        for rule in list(kept):
            if not feasible(others := [other for other in kept if other != rule]):
                kept = others
        raise SpecificationError(
            f"No prices meet these constraints together: {'; '.join(self.names[k] for k in kept)}. "
            "Relax one of them."
        )


def price_points(endings: Iterable[str | float] | str | float, low: float, high: float) -> Floats:
    """List the prices in a range whose cents end in ``"9"``, ``"49"``, 0.99 and so on."""
    first, last = int(np.ceil(100 * low - 1e-6)), int(100 * high + 1e-6)
    if last - first > _MOST_CENTS:
        raise SpecificationError(f"There are too many prices from {low:g} to {high:g} to try.")
    cents = np.arange(first, last + 1)
    kept = np.zeros(len(cents), bool)
    for ending in (
        endings if isinstance(endings, Iterable) and not isinstance(endings, str) else [endings]
    ):
        digits = f"{ending:.2f}" if isinstance(ending, float) else str(ending)
        if not (match := re.fullmatch(r"(?:0?\.(?=\d\d))?(\d{1,6})", digits)):
            raise SpecificationError(f"A price ending is like '9', '49' or 0.99, not {ending!r}.")
        kept |= cents % 10 ** len(match[1]) == int(match[1])
    return cents[kept] / 100


def _of_length(value: object, length: int, form: str) -> list[float | None]:
    if not isinstance(value, tuple | list) or len(value) != length:
        raise SpecificationError(f"This constraint must be written {form}, not {value!r}.")
    return list(value)
