"""Finds the instruments that cannot do their job, by name."""

from typing import NamedTuple

import numpy as np

from endcap._arrays import Floats, Integers
from endcap.errors import listing
from endcap.estimators.random_coefficients.design import Equation, unit_length
from endcap.estimators.random_coefficients.estimate import Estimate
from endcap.inference.instruments import copies_regressor

WEAK_F = 10
# An instrument that explains nothing has a squared t statistic of one, on average.
_USELESS_F = 2
_NOTHING_LEFT = 1e-9


class Relevance(NamedTuple):
    """How the l outside instruments explain one endogenous term, in the M units that fit it."""

    term: str
    instruments: tuple[str, ...]
    units: Integers  # (M,)
    together: Floats  # (M,), the partial R² of them all
    alone: Floats  # (M, l), that of each; NaN where it has nothing beyond the exogenous regressors
    f_statistics: Floats  # (M,), of them all
    t_squared: Floats  # (M, 2, l), of each alone and beside the others; NaN likewise

    @property
    def copies(self) -> list[str]:
        """The instruments that, in most units, are the term itself."""
        if np.mean(copies_regressor(self.together)) <= 0.5:
            return []
        names, single = np.array(self.instruments), copies_regressor(self.alone).mean(axis=0) > 0.5
        return list(map(str, names[single] if single.any() else names))

    @property
    def useless(self) -> list[str]:
        """The instruments that explain no more than chance would, wherever they vary."""
        known = np.isfinite(self.t_squared)
        counts = known.sum(axis=0).clip(min=1)
        means = self.t_squared.sum(axis=0, where=known) / counts
        limit = np.maximum(_USELESS_F, 1 + 2 * np.sqrt(2 / counts))
        return list(map(str, np.array(self.instruments)[(means < limit).all(axis=0)]))

    def describe_copies(self) -> str:
        """Say that some instruments are the term itself."""
        return (
            f"{listing(map(repr, self.copies))} explains {np.median(self.together):.1%} of "
            f"{self.term!r}, so as an instrument it is {self.term!r} itself, and the estimate is "
            "that of least squares."
        )


def relevance(found: Estimate, e: int) -> list[Relevance]:
    """Measure the instruments of equation ``e``, for each endogenous term that some unit fits."""
    equation, results = found.design.equations[e], []
    k = equation.sizes[0]
    for j, fitted in enumerate(found.estimated[:, found.design.blocks[e]][:, k:].T):
        if len(units := np.flatnonzero(fitted)):
            measures = [_in_one_unit(equation, j, found.design.rows[unit]) for unit in units]
            names = equation.terms[k + j], equation.instrument_names
            results.append(Relevance(*names, units, *map(np.array, zip(*measures, strict=True))))
    return results


def instrument_notes(found: Estimate) -> list[str]:
    """Name the instruments that copy their term, that are useless, or that are weak together."""
    notes = []
    for e, equation in enumerate(found.design.equations):
        terms, where = relevance(found, e), f"In equation {equation.name!r}"
        for term in terms:
            if term.copies:
                notes.append(f"{where}, {term.describe_copies()}")
            elif (strength := np.median(term.f_statistics)) < WEAK_F:
                notes.append(
                    f"{where}, {listing(map(repr, term.instruments))} is weak as an instrument for "
                    f"{term.term!r} (median F {strength:.1f}), whose estimate therefore leans "
                    "toward least squares."
                )
        # An instrument needs to explain only one of the endogenous terms.
        idle = [n for n in equation.instrument_names if all(n in term.useless for term in terms)]
        if terms and idle:
            notes.append(f"{where}, {describe_useless(idle, [term.term for term in terms])}")
    return notes


def describe_useless(instruments: list[str], terms: list[str]) -> str:
    """Say that some instruments explain nothing."""
    return (
        f"{listing(map(repr, instruments))} is useless as an instrument: it explains no more of "
        f"{listing(map(repr, terms))} than chance would."
    )


def _in_one_unit(equation: Equation, j: int, rows: slice) -> tuple[float, Floats, float, Floats]:
    table = unit_length(np.column_stack([equation.endogenous[rows, j], equation.instruments[rows]]))
    table, rank = _residuals(table, unit_length(equation.exogenous[rows]))
    table = unit_length(table * (np.linalg.norm(table, axis=0) > _NOTHING_LEFT))
    term, instruments = table[:, 0], table[:, 1:]
    varies, freedom = instruments.any(axis=0), len(term) - rank - equation.absorbed

    def unexplained(columns: Floats) -> tuple[float, int]:
        left, count = _residuals(term, columns)
        return max(float(left @ left), _NOTHING_LEFT**2), count

    left, count = unexplained(instruments)
    noise, alone = left / max(freedom - count, 1), (term @ instruments) ** 2
    without = [unexplained(np.delete(instruments, i, axis=1))[0] for i in range(len(alone))]
    t_alone = (freedom - 1) * alone / (1 - alone).clip(min=_NOTHING_LEFT)
    marked = np.where(varies, [alone, t_alone, (np.array(without) - left) / noise], np.nan)
    return 1 - left, marked[0], (1 - left) / max(count, 1) / noise, marked[1:]


def _residuals(values: Floats, columns: Floats) -> tuple[Floats, int]:
    weights, _, rank, _ = np.linalg.lstsq(columns, values, _NOTHING_LEFT)
    return values - columns @ weights, int(rank)
