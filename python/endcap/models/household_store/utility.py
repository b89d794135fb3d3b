"""The terms of utility, and the order of the parameters."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from endcap._arrays import Flags, Floats
from endcap.core.calendar_terms import CalendarTerms
from endcap.errors import DataError, SpecificationError, listing
from endcap.estimators.mixed_logit.mixing import Mixing
from endcap.estimators.mixed_logit.terms import Term, design, dummies, names_of
from endcap.inference.rank import independent_columns
from endcap.kernels.choice.records import Quantities
from endcap.models.household_store.settings import CONSTANT, Settings


@dataclass(frozen=True)
class Utility:
    """A point holds the terms' mean coefficients, and then the panel's parameters.

    Those are the mixing distribution's and, with quantities, the log of φ in mean prices.
    """

    attributes: tuple[Term, ...]
    drivers: tuple[Term, ...]  # price first
    mixing: Mixing
    quantities: Quantities
    calendar: tuple[Term, ...] = ()  # these move all products alike, against buying nothing

    @classmethod
    def of(
        cls,
        offers: pd.DataFrame,
        visited: Flags,
        settings: Settings,
        time: CalendarTerms,
        quantities: Quantities,
        notes: list[str],
    ) -> Self:
        """Choose the terms that these offers identify, with a note for each that is dropped.

        What is learnt from the panel can rest only on the offers that its trips ``visited``.
        """
        levels = [dummies(offers, name) for name in settings.attributes] or [[Term(CONSTANT)]]
        attributes = [*levels[0], *(term for terms in levels[1:] for term in terms[1:])]
        price = Term("price", unit=float(offers["price"].mean()), logged=quantities != "none")
        drivers = [price] + [
            Term(name, unit=float(offers[name].abs().max()) or 1.0)
            for name in settings.drivers
            if name != "price"
        ]
        calendar = [Term(name) for name in time.names]
        terms = [*attributes, *drivers, *calendar]
        seen = offers[visited] if settings.method == "household" else offers
        kept = dict(zip(terms, independent_columns(values_of(seen, terms)), strict=True))
        if not kept[price]:
            raise DataError(
                "The price never changes, except with the attributes, so there is no elasticity to "
                "estimate. Use other products or a longer history."
            )
        if (
            calendar
            and not independent_columns(values_of(seen, [*attributes, *calendar, price]))[-1]
        ):
            raise DataError(
                "The price changes only with the calendar, so its effect cannot be told from the "
                "date's. Use a longer history, or fewer calendar terms, as with weekdays=False."
            )
        if lost := [term for term in terms if not kept[term]]:
            notes.append(f"Dropped constant or collinear terms: {listing(names_of(lost), 12)}.")
        attributes, drivers, calendar = (
            [term for term in some if kept[term]] for some in (attributes, drivers, calendar)
        )
        mixing = _mixing(offers, visited, settings, drivers, notes)
        return cls(tuple(attributes), tuple(drivers), mixing, quantities, tuple(calendar))

    @property
    def terms(self) -> tuple[Term, ...]:
        """Those with a mean coefficient."""
        return *self.attributes, *self.drivers, *self.calendar

    @property
    def driver_columns(self) -> list[str]:
        """The columns that a plan sets, price first."""
        return [term.column for term in self.drivers]

    @property
    def has_quantities(self) -> bool:
        """Whether a purchase can be of more than one unit."""
        return self.quantities != "none"

    @property
    def panel_size(self) -> int:
        """The number of parameters that only the panel identifies."""
        return self.mixing.size + self.has_quantities

    def split(self, point: Floats) -> tuple[Floats, Floats]:
        """Return the mean coefficients and the panel's parameters."""
        return point[: len(self.terms)], point[len(self.terms) :]

    def moving_means(self, point: Floats) -> Floats:
        """Return the mean coefficients of the drivers, and then of the calendar terms."""
        return point[len(self.attributes) : len(self.terms)]

    def named(self, point: NDArray[Any]) -> dict[str, Any]:
        """Name a point's values, in the user's units."""
        found = self.mixing.named(self.terms, point)
        if self.has_quantities:
            found["quantity_scale"] = np.exp(point[-1]) * self.drivers[0].unit
        return found


def values_of(frame: pd.DataFrame, terms: Sequence[Term]) -> Floats:
    """Return the terms' values, of which the constant may be one."""
    return design(frame.assign(**{CONSTANT: 1.0}), terms)


def _mixing(
    offers: pd.DataFrame, visited: Flags, settings: Settings, drivers: list[Term], notes: list[str]
) -> Mixing:
    """Give a taste to every level of a random attribute, unless other tastes already cover it."""
    known = [Term(CONSTANT), *drivers, *(t for n in settings.labels for t in dummies(offers, n))]
    terms: list[Term] = []
    for name in settings.random:
        found = [term for term in known if name in (term.name, term.column)]
        if not found and name not in settings.drivers:
            raise SpecificationError(f"random has {name!r}, but no product has that level.")
        terms += [term for term in found if term not in terms]
    correlated = [
        name
        for name in settings.correlated
        if name not in settings.drivers or name in names_of(drivers)
    ]
    block = Mixing.of(terms, correlated, None).correlated
    joint = list(range(len(terms)) if settings.classes else block)

    # Independent tastes are told apart by the covariances that they add, joint ones by their spans.
    values = values_of(offers[visited], terms)
    kept = np.asarray(values.any(axis=0))
    kept[joint] = independent_columns(values[:, joint])
    kept &= ~pd.DataFrame(values.T @ values).round(6).duplicated().to_numpy()
    if lost := [term.name for term, keep in zip(terms, kept, strict=True) if not keep]:
        notes.append(
            f"Dropped tastes that repeat others, or that no trip met: {listing(lost, 12)}."
        )
    chosen = [term for term, keep in zip(terms, kept, strict=True) if keep]
    together = [terms[t].name for t in block if kept[t]]
    return Mixing.of(chosen, together, settings.classes if chosen else None)
