"""The households' sampling weights."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.errors import DataError, counted, listing
from endcap.estimators.frames import numbers
from endcap.estimators.mixed_logit.choices import ChoiceSets

_FEW_HOUSEHOLDS = 30


@dataclass(frozen=True, eq=False)
class Weights:
    """The search uses relative weights, so that their unit changes no estimate and no error."""

    column: str | None
    relative: Floats  # (households,), with a mean of one
    mean: float
    left_out: int  # households with no weight

    @classmethod
    def of(cls, table: pd.DataFrame, column: str | None, sets: ChoiceSets, left_out: int) -> Self:
        """Take each household's weight from the table that gave these choice sets."""
        values = np.ones(len(sets.households))
        if column is not None:
            firsts = sets.order[sets.set_offsets[sets.household_offsets[:-1]]]
            values = numbers(table, [column])[firsts, 0]
        return cls(column, values / values.mean(), float(values.mean()), left_out)

    @property
    def design_effect(self) -> float:
        """Kish's factor, by which unequal weights raise the variance of a mean."""
        return float(np.mean(self.relative**2))

    @property
    def effective_households(self) -> float:
        """The number of equally weighted households that would say as much."""
        return len(self.relative) / self.design_effect

    def notes(self) -> list[str]:
        """Say who was left out, and whether a few households outweigh the rest."""
        notes, effective = [], self.effective_households
        if self.left_out:
            notes.append(f"Left out {counted(self.left_out, 'household')} with a weight of zero.")
        if effective < min(_FEW_HOUSEHOLDS, len(self.relative) / 2):
            notes.append(
                f"The weights leave in effect {effective:.1f} households of "
                f"{len(self.relative):,}, so the standard errors are too small. Cap the largest "
                "weights."
            )
        return notes


def weighted_rows(table: pd.DataFrame, column: str, household: str) -> pd.DataFrame:
    """Check the weights, and return the rows of the households whose weight is above zero."""
    values = numbers(table, [column])[:, 0]
    for fault, rows in {"empty": np.isnan(values), "negative": values < 0}.items():
        if rows.any():
            raise DataError(
                f"The weight {column!r} is {fault} in rows {listing(table.index[rows])}. Give "
                "each household a weight above zero, or zero to leave it out."
            )
    groups = pd.Series(values).groupby(table[household].to_numpy())
    least, most = groups.min(), groups.max()
    if (varies := most - least > 1e-9 * most).any():
        raise DataError(
            f"The weight {column!r} differs among the rows of {household} "
            f"{listing(most.index[varies])}. A household keeps its tastes over all its choices, so "
            "give it one weight, such as its mean."
        )
    if (most > 0).sum() < 2:
        raise DataError(f"The weight {column!r} must be above zero for two households or more.")
    return table[values > 0]
