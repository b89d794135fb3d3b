"""Finds the instruments that cannot do their job, by name."""

from typing import NamedTuple

import numpy as np

from endcap._arrays import Floats, Integers
from endcap.errors import listing
from endcap.estimators.random_coefficients.design import Equation
from endcap.estimators.random_coefficients.estimate import Estimate
from endcap.inference.instruments import (
    WEAK_F,
    copies_regressor,
    describe_copy,
    describe_useless,
    describe_weak,
    is_useless,
)
from endcap.inference.rank import REDUNDANT, independent_basis, is_left
from endcap.inference.two_stage import FirstStage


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
        return list(map(str, np.array(self.instruments)[is_useless(means, counts).all(axis=0)]))

    def describe_copies(self) -> str:
        """Say that some instruments are the term itself."""
        return (
            f"{listing(map(repr, self.copies))} explains {np.median(self.together):.1%} of "
            f"{self.term!r}. {describe_copy(repr(self.term))}"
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
                    f"{where}, the median first-stage F of {term.term!r} is {strength:.1f}. "
                    + describe_weak(map(repr, term.instruments))
                )
        # An instrument needs to explain only one of the endogenous terms.
        idle = [n for n in equation.instrument_names if all(n in term.useless for term in terms)]
        if terms and idle:
            notes.append(f"{where}, {describe_useless(idle, [term.term for term in terms])}")
    return notes


def _in_one_unit(equation: Equation, j: int, rows: slice) -> tuple[float, Floats, float, Floats]:
    whole = np.column_stack([equation.endogenous[rows, j], equation.instruments[rows]])
    controls = independent_basis(equation.exogenous[rows]).vectors
    table = whole - controls @ (controls.T @ whole)
    table *= is_left(table, whole, REDUNDANT)
    stage, varies = FirstStage(table[:, 0], table[:, 1:]), table[:, 1:].any(axis=0)
    freedom = len(table) - controls.shape[1] - equation.absorbed
    each = np.where(varies, [stage.partial_r2_alone, *stage.t_squared(freedom)], np.nan)
    return stage.partial_r2, each[0], stage.classical_f(freedom), each[1:]
