"""Turns a long table of alternatives into what the likelihood kernel takes."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from endcap._arrays import Floats, Integers
from endcap.data.parse.labels import as_text, parse_labels
from endcap.data.parse.numbers import FLAGS
from endcap.errors import DataError, SpecificationError, counted, listing
from endcap.estimators.frames import as_frame, numbers, require_keys
from endcap.estimators.mixed_logit.terms import Term, design, dummies, names_of
from endcap.inference.rank import independent_columns
from endcap.kernels.choice.records import ChoicePanel


class Keys(NamedTuple):
    """The columns that say whose choice a row belongs to, and what it offers."""

    household: str
    choice_set: str
    alternative: str


class ChoiceSets:
    """A table's rows, sorted by household and choice set.

    Attributes
    ----------
    frame : DataFrame
        The columns that make terms, as floats or as text.
    order : ndarray
        Each row's position in the user's table.
    """

    def __init__(self, table: Any, keys: Keys, columns: Sequence[str], labels: Sequence[str]):
        given = as_frame(table, list(dict.fromkeys([*keys, *columns])))
        require_keys(given, list(dict.fromkeys(keys)))
        (homes, self.households), (sets, _), (items, _) = (
            pd.factorize(_plain(given[key]), sort=True) for key in keys
        )
        self.order = np.lexsort((items, sets, homes))
        self.keys, self._rows = keys, given.iloc[self.order]
        homes, sets = homes[self.order], sets[self.order]
        starts = np.flatnonzero(np.diff(homes, prepend=-1) | np.diff(sets, prepend=-1))
        self.set_offsets = np.append(starts, len(given))
        self.household_offsets = np.searchsorted(homes[starts], range(len(self.households) + 1))
        self.frame = pd.DataFrame({name: self._typed(name, name in labels) for name in columns})

    def totals(self, values: Floats) -> Floats:
        """Sum some columns within each choice set."""
        return np.add.reduceat(values, self.set_offsets[:-1])

    def centred(self, values: Floats) -> Floats:
        """Take each choice set's mean out of some columns."""
        sizes = np.diff(self.set_offsets)
        return np.asarray(values - (self.totals(values) / sizes[:, None]).repeat(sizes, axis=0))

    def chosen_rows(self, column: str) -> Integers:
        """Return the row that was chosen in each set."""
        marks = self.frame[column]
        if not is_numeric_dtype(marks):
            marks = marks.str.casefold().map(FLAGS | {"0": 0.0, "1": 1.0})
        if (odd := ~marks.isin([0, 1]).to_numpy()).any():
            raise DataError(
                f"Column {column!r} must be 1 for the chosen alternative and 0 for the others, "
                f"but has {listing(self._rows[column][odd].unique())}."
            )
        counts = self.totals(marks.to_numpy(float))
        if (wrong := counts != 1).any():
            first = self._rows.iloc[self.set_offsets[wrong.argmax()]]
            raise DataError(
                f"Exactly one alternative must be chosen, but not so in "
                f"{counted(int(wrong.sum()), 'choice set')}; {counts[wrong][0]:.0f} are in "
                f"{', '.join(f'{key} {first[key]}' for key in self.keys[:2])}. Add a row for "
                "choosing nothing, or give each of several choices its own set."
            )
        return np.flatnonzero(marks.to_numpy())

    def _typed(self, name: str, is_label: bool) -> Any:
        rows = self._rows
        values = (
            as_text(parse_labels(rows[name])).array if is_label else numbers(rows, [name])[:, 0]
        )
        if (empty := pd.isna(values)).any():
            raise DataError(
                f"Column {name!r} is empty in rows {listing(rows.index[empty])}. Fill them in, "
                "or leave out the alternatives that were not on offer."
            )
        return values


def _plain(column: pd.Series) -> pd.Series:
    """Undo nullable and categorical types, since the order of households decides their draws."""
    is_plain = isinstance(column.dtype, np.dtype) or column.dtype.name == "str"
    return column if is_plain else column.astype(object).infer_objects()


def label_columns(frame: pd.DataFrame, columns: Sequence[str], alternative: str) -> list[str]:
    """Name the columns that stand for their levels. Mostly numeric text is taken as numbers."""

    def is_label(column: pd.Series) -> bool:
        if isinstance(column.dtype, pd.CategoricalDtype):
            return True
        return not is_numeric_dtype(column) and bool(
            pd.to_numeric(column.dropna(), errors="coerce").isna().mean() > 0.5
        )

    return [name for name in columns if name == alternative or is_label(frame[name])]


def choice_panel(
    sets: ChoiceSets, columns: Sequence[str], chosen: str
) -> tuple[ChoicePanel, list[Term]]:
    """Return the panel with its terms, refusing those that the choices cannot identify."""
    rows, terms = sets.chosen_rows(chosen), []
    for name in columns:
        if is_numeric_dtype(sets.frame[name]):
            values = sets.frame[[name]].to_numpy()
            spread = float(sets.centred(values).std())
            varies = spread > 1e-12 * np.abs(values).max()
            found = [Term(name, unit=spread)] if varies else []
        else:
            levels = dummies(sets.frame, name)
            refuse_unchosen(levels, sets.frame.iloc[rows], "Leave those alternatives out.")
            found = levels[1:]
        if not found:
            raise SpecificationError(
                f"{name!r} is the same for all alternatives of each choice set, so it cannot "
                "explain a choice. Leave it out, or multiply it by something that differs."
            )
        terms += found

    features = design(sets.frame, terms)
    if not (kept := independent_columns(sets.centred(features))).all():
        raise SpecificationError(
            f"Within choice sets, {listing(np.array(names_of(terms))[~kept])} is constant or "
            "collinear with the other terms. Leave it out."
        )
    starts = sets.set_offsets[:-1]
    for extreme in (np.minimum, np.maximum):
        if (decides := (features[rows] == extreme.reduceat(features, starts)).all(axis=0)).any():
            raise DataError(
                f"Every choice has the {extreme.__name__} of "
                f"{listing(np.array(names_of(terms))[decides])} in its set, so the coefficient "
                "has no finite estimate. Leave it out, or add choices."
            )
    return ChoicePanel(sets.household_offsets, sets.set_offsets, rows - starts, features), terms


def refuse_unchosen(terms: Sequence[Term], chosen: pd.DataFrame, remedy: str) -> None:
    """Refuse dummies that no choice has, whose coefficients would fall without end."""
    seen = {t.column: set(chosen[t.column].unique()) for t in terms if t.level is not None}
    if never := [t.name for t in terms if t.level is not None and t.level not in seen[t.column]]:
        raise DataError(
            f"No household ever chose {listing(never)}, so its utility has no finite estimate. "
            f"{remedy}"
        )
