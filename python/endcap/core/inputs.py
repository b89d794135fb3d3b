"""What every model does with the sales and the plans that it is given."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from endcap._arrays import Floats, Integers
from endcap.data import SalesPanel
from endcap.data.prepare.promotions import join_promotions
from endcap.errors import DataError, SpecificationError, counted, listing
from endcap.estimators.frames import as_names

SERIES = ["market", "product"]
KEYS = [*SERIES, "period"]
GROUPS = ("brand", "tier", "category")
SUPPORT = ("feature", "display")

_FEW_ROWS = 200


def describe_rows(rows: pd.DataFrame) -> str:
    """Count some sales rows and name the first few by their keys."""
    first = rows[[key for key in KEYS if key in rows]].head(3).astype(str)
    names = (
        ", ".join(f"{key} {value}" for key, value in row.items()) for _, row in first.iterrows()
    )
    more = f"; and {len(rows) - len(first):,} more" if len(rows) > len(first) else ""
    return f"{counted(len(rows), 'row')} ({'; '.join(names)}{more})"


def series_heads(frame: pd.DataFrame) -> Integers:
    """Find the rows at which another market or product starts."""
    opens = np.zeros(len(frame), bool)
    opens[:1] = True
    for key in SERIES:  # Comparing neighbours is far quicker than hashing all.
        values = frame[key].array
        opens[1:] |= np.asarray(values[1:] != values[:-1], bool)
    return np.flatnonzero(opens)


def check_covariates(frame: pd.DataFrame, covariates: str | Sequence[str]) -> tuple[str, ...]:
    """Return the names of the user's covariates, once each, refusing absent or textual ones."""
    names = tuple(dict.fromkeys(as_names(covariates)))
    for name in names:
        if name not in frame:
            raise SpecificationError(
                f"The sales have no column {name!r} to use as a covariate. "
                f"Their columns are {listing(frame.columns, 20)}."
            )
        if not pd.api.types.is_numeric_dtype(frame[name]) or np.isinf(frame[name]).any():
            raise DataError(
                f"Covariate {name!r} must hold finite numbers. Code a label as columns of 0 and 1."
            )
    return names


def unsplit(sales: SalesPanel) -> SalesPanel:
    """Refuse sales that are split by promotion."""
    if "promotion" in sales.frame and sales.frame.duplicated(KEYS).any():
        raise DataError(
            "These sales are split by the column 'promotion', and this model needs one row for "
            "each market, product and period. Sum the rows, or use the stores' own."
        )
    return sales


def whole_rows(sales: SalesPanel) -> SalesPanel:
    """Sum sales that are split by promotion to a row for each market, product and period."""
    if "promotion" not in sales.frame or not sales.frame.duplicated(KEYS).any():
        return sales
    note = "Summed each period's kinds of promotion, with support as shares of the stores."
    return replace(sales, frame=join_promotions(sales.frame), notes=[*sales.notes, note])


def unusable_rows(frame: pd.DataFrame, covariates: Sequence[str]) -> list[str]:
    """Describe the sales rows that a model in logarithms cannot use, by reason."""
    reasons = {"zero sales, which have no logarithm": frame["units"] == 0}
    for name in ("units", "price", *SUPPORT, *covariates):
        if name in frame:
            reasons[f"no value for {name}"] = frame[name].isna() & (frame["units"] != 0)
    return [
        f"Left out {describe_rows(frame[rows])} with {reason}."
        for reason, rows in reasons.items()
        if rows.any()
    ]


def distinct(column: pd.Series | np.ndarray) -> tuple[Integers, list[Any]]:
    """Return codes into a column's distinct values. For a few rows, Python beats pandas."""
    if len(column) > _FEW_ROWS:
        codes, values = pd.factorize(column, use_na_sentinel=False)
        return codes.astype(np.int64), values.tolist()
    seen: dict[Any, int] = {}
    found = [seen.setdefault(value, len(seen)) for value in column.tolist()]
    return np.array(found, np.int64), list(seen)


def locate(plan: pd.DataFrame, key: str, known: Sequence[str]) -> Integers:
    """Find each plan row's market or product among the model's; a single one may be left out."""
    if key not in plan:
        if len(known) > 1:
            raise DataError(f"The plan needs a {key} column: the model has {listing(known)}.")
        return np.zeros(len(plan), np.int64)
    codes, names = distinct(plan[key])
    position_of = {name: position for position, name in enumerate(known)}
    positions = np.array([position_of.get(name, -1) for name in names], np.int64)[codes]
    if (positions < 0).any():
        unknown = listing(map(repr, plan[key][positions < 0].unique()))
        raise DataError(
            f"The model was not fitted to {key} {unknown}; it has {listing(map(repr, known))}. "
            "Leave those rows out of the plan."
        )
    return positions


def require_planned(plan: pd.DataFrame, columns: Sequence[str]) -> dict[str, Floats]:
    """Return these columns of a plan, refusing one that lacks a number."""
    found = {}
    for name in columns:
        if name not in plan:
            raise DataError(f"The plan needs a column {name!r}, because the model uses it.")
        if (values := plan[name].to_numpy()).dtype.kind not in "fi":
            values = pd.to_numeric(plan[name], errors="coerce").to_numpy(float, na_value=np.nan)
        if (unknown := ~np.isfinite(values)).any():
            raise DataError(
                f"The plan has no number for {name!r} in {describe_rows(plan[unknown])}. "
                "Fill it in."
            )
        found[name] = np.asarray(values, float)
    return found
