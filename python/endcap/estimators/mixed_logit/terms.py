"""The terms of a utility: numbers, and dummies for the levels of labels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from endcap._arrays import Floats


class Term(NamedTuple):
    """A column in multiples of its ``unit``, so that no search depends on the user's units."""

    column: str
    level: str | None = None  # set for a dummy
    unit: float = 1.0
    logged: bool = False

    @property
    def name(self) -> str:
        """As in ``price`` or ``brand[Downy]``."""
        return self.column if self.level is None else f"{self.column}[{self.level}]"

    @property
    def factor(self) -> float:
        """What turns its coefficient into the user's units."""
        return 1.0 if self.logged else 1 / self.unit

    def scaled(self, numbers: Floats) -> Floats:
        """Return the values of a term that is not a dummy."""
        return np.log(numbers / self.unit) if self.logged else numbers / self.unit


def names_of(terms: Sequence[Term]) -> list[str]:
    """Name some terms."""
    return [term.name for term in terms]


def factors_of(terms: Sequence[Term]) -> Floats:
    """Return what turns their coefficients into the user's units."""
    return np.array([term.factor for term in terms], float)


def dummies(frame: pd.DataFrame, column: str) -> list[Term]:
    """Return a term for each level of a column of text, sorted."""
    return [Term(column, level) for level in sorted(frame[column].unique())]


def design(frame: pd.DataFrame, terms: Sequence[Term]) -> Floats:
    """Return the terms' values, a column each."""
    labelled = {term.column for term in terms if term.level is not None}
    coded = {column: pd.factorize(frame[column]) for column in labelled}
    values = np.zeros((len(frame), len(terms)))
    for j, term in enumerate(terms):
        if term.level is None:
            values[:, j] = term.scaled(frame[term.column].to_numpy(float))
        elif term.level in coded[term.column][1]:
            codes, levels = coded[term.column]
            values[:, j] = codes == levels.get_loc(term.level)
    return values
