"""Which products and systems the sales can support."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats
from endcap.data import Calendar
from endcap.errors import DataError, counted, listing
from endcap.models.hierarchical_ecm.history import History, system_keys
from endcap.models.inputs import describe_rows
from endcap.models.sales_var.history import unusable_rows

# A product goes if its gaps leave the system less than this share of the transitions it could have.
_LEAST_KEPT_SHARE = 0.5
_COLLINEAR = 1e-8


def transitions_needed(brands: int, covariates: int) -> int:
    """Count an equation's regressors, with enough to spare for the errors' covariance."""
    return 4 * brands + 2 * covariates + 12


def count_transitions(usable: Flags) -> int:
    """Count the usable periods that follow another."""
    return int((usable[1:] & usable[:-1]).sum())


def screened(
    frame: pd.DataFrame,
    calendar: Calendar,
    covariates: Sequence[str],
    max_brands: int | None,
    notes: list[str],
) -> pd.DataFrame:
    """Return the rows of the products that can be fitted together, and note the others."""
    if frame.duplicated(["market", "product", "period"]).any():
        raise DataError(
            "These sales are split by the column 'promotion', and HierarchicalECM needs one row "
            "for each market, product and period. Sum the rows, or use the stores' own."
        )
    frame = _best_sellers(_categorised(frame, notes), max_brands, notes)
    history = History.of(frame, calendar, covariates)
    usable, sparse, redundant = (
        history.usable(covariates),
        *np.zeros((2, *history.present.shape), bool),
    )
    for system, size in enumerate(history.sizes):
        log_units, known = history.log_units[system], usable[system]
        kept = _well_covered(log_units, known, size, len(covariates))
        sparse[system, :size] = ~np.isin(np.arange(size), kept)
        redundant[system, _redundant(log_units, known, kept)] = True

    found = unusable_rows(frame, covariates)
    for dropped, reason in (
        (sparse, "too few consecutive periods with sales, alone or beside the rivals"),
        (redundant, "sales that never change, or change only as a rival's do"),
    ):
        if names := history.names(dropped):
            found.append(
                f"Left out {counted(len(names), 'product')} with {reason}: {listing(names)}."
            )
    rows = history.rows_of(frame, ~(sparse | redundant))
    if not rows.any():
        needed = transitions_needed(1, len(covariates)) + 1
        advice = f"Each needs at least {needed} consecutive periods with sales that vary."
        raise DataError(" ".join(["No product can be fitted.", advice, *found]))
    notes += found
    return frame[rows]


def _categorised(frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    if "category" not in frame or frame["category"].isna().all():
        notes.append("The sales name no categories, so all the products of a market compete.")
        return frame.drop(columns="category", errors="ignore")
    categories = frame.groupby(["market", "product"])["category"]
    if (torn := categories.transform("nunique") > 1).any():
        raise DataError(
            f"Product {listing(frame['product'][torn].unique())} is in several categories. "
            "Give each product one, or a name of its own in each."
        )
    frame = frame.assign(category=categories.transform("first"))
    if (unknown := frame["category"].isna()).any():
        notes.append(f"Left out {describe_rows(frame[unknown])} with no category.")
    return frame[~unknown]


def _best_sellers(frame: pd.DataFrame, most: int | None, notes: list[str]) -> pd.DataFrame:
    keys = system_keys(frame)
    series = frame.groupby([*keys, "product"])
    ranks = series["revenue"].sum().groupby(keys).rank(method="first", ascending=False)
    if most is None or ranks.max() <= most:
        return frame
    rows = ranks.to_numpy()[series.ngroup()] <= most
    notes.append(
        f"Kept the {most} best sellers of each category and market, which leaves out "
        f"{counted(int((~rows).sum()), 'row')} of {listing(frame['product'][~rows].unique(), 3)}. "
        "Raise max_brands, or sum SKUs to brands."
    )
    return frame[rows]


def _well_covered(log_units: Floats, usable: Flags, size: int, covariates: int) -> list[int]:
    """Drop the most often absent, and then the smallest, until the rest have enough periods."""
    alone = [count_transitions(usable[:, i]) for i in range(size)]
    kept = sorted(range(size), key=lambda i: (alone[i], np.nansum(log_units[:, i])))
    while kept:
        needed = max(transitions_needed(len(kept), covariates), _LEAST_KEPT_SHARE * max(alone))
        if count_transitions(np.asarray(usable[:, kept].all(axis=1))) >= needed:
            break
        kept.pop(0)
    return sorted(kept)


def _redundant(log_units: Floats, usable: Flags, kept: list[int]) -> list[int]:
    complete, independent = np.asarray(usable[:, kept].all(axis=1)), list[int]()
    changes = np.diff(log_units, axis=0)[complete[1:] & complete[:-1]]
    for i in kept:
        trial = changes[:, [*independent, i]]
        if np.linalg.svd(trial - trial.mean(axis=0), compute_uv=False)[-1] ** 2 > _COLLINEAR:
            independent.append(i)
    return [i for i in kept if i not in independent]
