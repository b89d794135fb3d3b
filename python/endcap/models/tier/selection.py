"""Which columns, rows and regimes a `TierModel` can use."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from endcap._arrays import Integers
from endcap.core.history import History
from endcap.core.inputs import check_covariates, describe_rows
from endcap.data import SalesPanel
from endcap.data.calendar import day_numbers
from endcap.errors import DataError, SpecificationError, listing
from endcap.models.tier.sections import DISTRIBUTION
from endcap.models.tier.terms import SWITCHES

_LEAST_KNOWN = 0.5


def driver_columns(
    frame: pd.DataFrame, covariates: Sequence[str], notes: list[str]
) -> tuple[str, ...]:
    """List the table's columns that enter the sales equation, with distribution last."""
    if DISTRIBUTION not in frame:
        notes.append(
            "The sales have no distribution, so the model has none. "
            "sales.aggregate() measures it from store rows."
        )
    wanted = [n for n in dict.fromkeys([*SWITCHES, *covariates, DISTRIBUTION]) if n in frame]
    wanted = [n for n in wanted if n in covariates or frame[n].notna().any()]
    sold = frame[frame["distribution"] != 0] if DISTRIBUTION in wanted else frame
    sections, kept = sold.groupby(["market", "product"]), list[str]()
    for name in check_covariates(frame, wanted):
        known = sections[name].count() / sections.size()
        # Without support, the other rows still tell about prices. Distribution is the model's core.
        complete = sold[[*(n for n in kept if n in SWITCHES), name]].notna().all(axis=1)
        share = known.max() if name == DISTRIBUTION else complete.mean()
        if name not in covariates and share < _LEAST_KNOWN:
            notes.append(f"Left out {name!r}, with which most rows would be incomplete.")
        elif (sections[name].nunique() > 1).any():
            kept.append(name)
        else:
            pairs = frame[["product", "market"]].drop_duplicates().to_numpy()
            names = listing(f"{product} in {market}" for product, market in pairs)
            notes.append(f"Left out {name!r}, which never varies in any cross-section ({names}).")
    return tuple(kept)


def usable_sales(sales: SalesPanel, columns: Sequence[str], notes: list[str]) -> SalesPanel:
    """Note the rows that cannot be fitted, and drop the cross-sections that have no others.

    The rest of those rows stay, because they still give lags and rivals' prices.
    """
    frame = sales.frame
    faults = {"not stocked": frame[DISTRIBUTION] == 0} if DISTRIBUTION in columns else {}
    faults |= {f"without {name}": frame[name].isna() for name in ("units", "price", *columns)}
    usable = pd.Series(True, frame.index)
    for reason, rows in faults.items():
        if (rows & usable).any():
            notes.append(f"Left out as {reason}: {describe_rows(frame[rows & usable])}.")
        usable &= ~rows
    sold = (usable & (frame["units"] > 0)).groupby([frame["market"], frame["product"]])
    alive = sold.transform("any")
    if not alive.any():
        raise DataError(" ".join(["No row has sales that can be fitted.", *notes]))
    if (usable & ~alive).any():
        notes.append(f"Left out as never sold there: {describe_rows(frame[usable & ~alive])}.")
    return replace(sales, frame=frame[alive])


def regime_starts(history: History, regimes: Sequence[object]) -> tuple[tuple[str, ...], Integers]:
    """Name each regime after its first period, and return the later ones' calendar positions."""
    calendar, first, last = history.calendar, history.start, history.start + history.length - 1

    def names(positions: Sequence[int]) -> tuple[str, ...]:
        return tuple(calendar.periods(positions).astype(str))

    starts = np.empty(0, np.int64)
    if regimes:
        try:
            given = pd.Series(np.array(regimes, object), name="regimes", dtype=object)
            if calendar.closed:  # A regime may begin on a closed day.
                starts = np.unique(calendar.first_from(day_numbers(given)))
            else:
                starts = np.unique(calendar.index(given))
        except DataError as error:
            raise SpecificationError(f"regimes must list periods of the sales. {error}") from error
    if len(outside := starts[(starts <= first) | (starts > last)]):
        raise SpecificationError(
            f"A later regime cannot begin at {listing(names(outside.tolist()))}: the sales run "
            f"from {' to '.join(names([first, last]))}."
        )
    return names([first, *starts]), starts
