"""A system of equations as arrays, sorted by unit."""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from endcap._arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Equation:
    """One equation's columns, over the n rows of all units. Names are only ever labels."""

    name: str
    response: str
    terms: tuple[str, ...]  # the exogenous regressors, then the endogenous
    instrument_names: tuple[str, ...]
    dependent: Floats  # (n,)
    exogenous: Floats  # (n, k)
    endogenous: Floats  # (n, p)
    instruments: Floats  # (n, l), those from outside the equation
    # So many leading terms are each unit's own intercepts, about which the other columns have been
    # centred. They use up degrees of freedom, but are not pooled.
    absorbed: int = 0

    @property
    def sizes(self) -> tuple[int, int, int]:
        """The numbers of exogenous regressors, endogenous regressors and outside instruments."""
        return self.exogenous.shape[1], self.endogenous.shape[1], self.instruments.shape[1]

    @cached_property
    def regressors(self) -> Floats:
        """A column a term."""
        return np.hstack([self.exogenous, self.endogenous])


@dataclass(frozen=True, eq=False)
class Design:
    """The equations, and which rows are whose."""

    equations: tuple[Equation, ...]
    units: tuple[str, ...]  # as messages name them
    offsets: Integers  # (N + 1,)
    periods: Integers  # (n,) codes, if the bootstrap is to draw whole periods; else empty

    @property
    def counts(self) -> Integers:
        """Each unit's number of rows."""
        return np.diff(self.offsets)

    @cached_property
    def rows(self) -> list[slice]:
        """Each unit's rows."""
        return [slice(*limits) for limits in pairwise(self.offsets.tolist())]

    @cached_property
    def blocks(self) -> list[slice]:
        """Each equation's positions among the Q coefficients."""
        ends = accumulate((len(equation.terms) for equation in self.equations), initial=0)
        return [slice(*limits) for limits in pairwise(ends)]

    @property
    def labels(self) -> list[tuple[str, str]]:
        """The equation and the term of each coefficient."""
        return [(equation.name, term) for equation in self.equations for term in equation.terms]

    def residuals(self, coefficients: Floats) -> Floats:
        """Return the residuals (n, G) under each unit's coefficients (N, Q)."""
        by_row = coefficients.repeat(self.counts, axis=0)
        columns = [
            equation.dependent - np.einsum("ij,ij->i", equation.regressors, by_row[:, block])
            for equation, block in zip(self.equations, self.blocks, strict=True)
        ]
        return np.column_stack(columns)

    def sums(self, values: Floats) -> Floats:
        """Sum the rows of a table (n, c) within each unit."""
        return np.array([values[rows].sum(axis=0) for rows in self.rows])
