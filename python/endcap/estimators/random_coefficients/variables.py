"""Prepares the table that formulas read, and keeps their terms from reaching into other units."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Integers
from endcap.errors import SpecificationError, listing
from endcap.estimators.random_coefficients.formulas import Columns, evaluate

_ROUNDING = 1e-7


def plain_types(table: pd.DataFrame, used: Flags) -> pd.DataFrame:
    """Give nullable and Arrow columns NumPy's types, and keep only the levels that rows use."""
    table = table.copy(deep=False)
    for position, (_, column) in enumerate(table.items()):
        if isinstance(column.dtype, pd.CategoricalDtype):
            seen = column[used].cat.remove_unused_categories().cat.categories
            table.isetitem(position, column.cat.set_categories(seen).array)
        elif not isinstance(column.dtype, np.dtype):
            table.isetitem(position, _without_extension(column))
    return table


def _without_extension(column: pd.Series) -> Any:
    if column.dtype.kind in "biuf":
        return column.to_numpy(float, na_value=np.nan) if column.hasnans else column.to_numpy()
    if column.dtype.kind in "OU" and isinstance(column.dtype, pd.StringDtype | pd.ArrowDtype):
        return column.astype(object).where(column.notna(), np.nan)
    return column


def require_own_rows(
    equations: Mapping[str, str],
    parts: Mapping[str, Columns],
    table: pd.DataFrame,
    units: Integers,
    times: pd.Series | None,
) -> None:
    """Refuse terms such as ``x.shift(1)``, whose values depend on how the table is sorted.

    No list of such functions would be complete. So the formulas are evaluated again with the units
    shuffled together, each still in order of time, which a term that stays in its unit survives.
    """
    in_order = np.argsort(units, kind="stable")
    if times is not None and times.dtype.kind in "iufM":
        in_order = np.lexsort((pd.factorize(times, sort=True)[0], units))
    order = np.empty_like(in_order)
    shuffled = np.random.default_rng(0).permutation(units)
    order[np.argsort(shuffled, kind="stable")] = in_order
    for name, formula in equations.items():
        if "(" not in formula and "{" not in formula:
            continue
        again = evaluate(name, formula, table.iloc[order].reset_index(drop=True))
        for part, other in zip(parts[name], again, strict=True):
            if moved := _moved(part, other.set_axis(order[other.index])):
                raise SpecificationError(
                    f"In equation {name!r}, {listing(map(repr, moved))} depends on the order of "
                    "the rows, so it would reach into another unit or period. Sort the table by "
                    "time and add a column, as with frame.groupby(unit)['x'].shift(1)."
                )


def _moved(part: pd.DataFrame, other: pd.DataFrame) -> list[str]:
    """Name the columns whose values differ or, failing that, all if other rows are missing."""
    common = part.index.intersection(other.index)
    before, after = part.loc[common], other.reindex(common, columns=part.columns)
    size = before.abs().replace(np.inf, np.nan).max().fillna(0)
    same = np.isclose(before, after, 0, _ROUNDING * size.to_numpy(), equal_nan=True)
    differ = ~np.all(same, axis=0)
    if not differ.any() and len(common) < max(len(part), len(other)):
        differ = part.columns != "const"
    return list(part.columns[differ])
