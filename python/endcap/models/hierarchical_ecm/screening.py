"""Which products and systems the sales can support."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers
from endcap.core.inputs import describe_rows, unusable_rows
from endcap.data import Calendar
from endcap.errors import DataError, counted, listing
from endcap.inference.rank import independent_columns
from endcap.models.hierarchical_ecm.system_history import SystemHistory, driver_columns, system_keys

# A product goes if its gaps leave the system less than this share of the transitions it could have.
_LEAST_KEPT_SHARE = 0.5
_REFILLS = 5  # how often the next best sellers are tried in the places of those that went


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
    frame = _categorised(frame, notes)
    series = np.asarray(frame.groupby([*system_keys(frame), "product"]).ngroup(), np.int64)
    table = _ranked(frame, series, calendar, covariates)
    sparse, redundant = table["sparse"].to_numpy(copy=True), np.zeros(len(table), bool)
    kept = np.zeros(len(table), bool)
    for _ in range(_REFILLS):
        ranks = table["rank"].where(~sparse & ~redundant).groupby(table["system"]).rank()
        wanted = (ranks <= (max_brands or len(table))).to_numpy()
        if (wanted == kept).all():
            break
        history = SystemHistory.of_systems(frame[wanted[series]], calendar, covariates)
        sparse[wanted], redundant[wanted] = _unfit(history, covariates)
        kept = wanted & ~sparse & ~redundant

    if (rest := (~kept & ~sparse & ~redundant)[series]).any():
        notes.append(
            f"Kept the {max_brands} best sellers that can be fitted in each category and market, "
            f"which leaves out {counted(int(rest.sum()), 'row')} of "
            f"{listing(frame['product'][rest].unique(), 3)}. To fit those, select them, sum SKUs "
            "to brands, or raise max_brands=."
        )
    found = unusable_rows(frame, covariates)
    for dropped, reason in (
        (sparse, "too few consecutive periods with sales, alone or beside the rivals"),
        (redundant, "sales that never change, or change only as a rival's do"),
    ):
        if names := list(table["name"][dropped]):
            found.append(
                f"Left out {counted(len(names), 'product')} with {reason}: {listing(names)}."
            )
    rows = kept[series]
    if not rows.any():
        needed = transitions_needed(1, len(covariates)) + 1
        reason = f"each needs at least {needed} consecutive periods with sales that vary"
        raise DataError(" ".join([f"No product can be fitted: {reason}.", *found]))
    notes += found
    return frame[rows]


def _categorised(frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    if "category" not in frame or frame["category"].isna().all():
        notes.append("The sales name no categories, so all the products of a market compete.")
        return frame.drop(columns="category", errors="ignore")
    categories = frame.groupby(["market", "product"])["category"]
    if (torn := categories.transform("nunique") > 1).any():
        notes.append(
            f"Product {listing(frame['product'][torn].unique())} is in several categories, and was "
            "put in its first."
        )
    frame = frame.assign(category=categories.transform("first"))
    if (unknown := frame["category"].isna()).any():
        notes.append(f"Left out {describe_rows(frame[unknown])} with no category.")
    return frame[~unknown]


def _ranked(
    frame: pd.DataFrame, series: Integers, calendar: Calendar, covariates: Sequence[str]
) -> pd.DataFrame:
    """Give each series its ``name``, ``system`` and ``rank``, and say if it is ``sparse``."""
    needed = frame.columns.intersection(driver_columns(covariates))
    usable = ((frame["units"] > 0) & frame[needed].notna().all(axis=1)).to_numpy(bool)
    periods = calendar.index(frame["period"])
    cells = (series * (np.ptp(periods) + 2) + periods - periods.min())[usable]
    alone = np.bincount(series[usable], np.isin(cells - 1, cells), series.max() + 1)

    groups, prices = frame.groupby(series), frame["price"].where(usable).groupby(series)
    table = groups[[*system_keys(frame), "product"]].first()
    table["system"] = table.groupby(system_keys(frame)).ngroup()
    several = table["market"].nunique() > 1
    table["name"] = table["product"] + " in " + table["market"] if several else table["product"]
    table["sparse"] = alone < transitions_needed(1, len(covariates))
    # A price that never moves tells nothing, so such a product does not take another's place.
    order = np.lexsort(
        [-groups["revenue"].sum().to_numpy(), ~(prices.max() > prices.min()).to_numpy()]
    )
    return table.assign(rank=np.argsort(order))


def _unfit(history: SystemHistory, covariates: Sequence[str]) -> tuple[Flags, Flags]:
    """Find the brands that are too sparse beside their rivals, and those that add nothing."""
    usable = history.usable(covariates)
    sparse, redundant = np.zeros((2, *history.present.shape), bool)
    for system, size in enumerate(history.sizes):
        log_units, known = history.log_units[system], usable[system]
        kept = _well_covered(log_units, known, size, len(covariates))
        sparse[system, :size] = ~np.isin(np.arange(size), kept)
        redundant[system, _redundant(log_units, known, kept)] = True
    return sparse[history.places], redundant[history.places]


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
    """Find the brands whose changes in sales add nothing to those of the brands before them."""
    if not kept:
        return []
    complete = np.asarray(usable[:, kept].all(axis=1))
    changes = np.diff(log_units[:, kept], axis=0)[complete[1:] & complete[:-1]]
    sizes = (1 + log_units[complete][:, kept] ** 2).sum(axis=0)
    added = independent_columns(changes - changes.mean(axis=0), sizes)
    return [brand for brand, adds in zip(kept, added, strict=True) if not adds]
