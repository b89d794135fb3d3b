"""Leaves out the rows in which a product was off the shelf, since they do not show its demand."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers
from endcap.core.inputs import SUPPORT, describe_rows
from endcap.data import SalesPanel
from endcap.data.parse.column_names import squash
from endcap.data.parse.numbers import FLAGS
from endcap.data.profile import Profile
from endcap.errors import DataError, listing
from endcap.inference.groups import demeaned, group_medians, slopes_by_group

# A stock-out loses half of the sales or more, and is this many standard deviations below them.
_LEAST_LOSS, _DEVIATIONS = np.log(2), 6
_NEIGHBOURS = 6  # on each side; a longer run of low sales is a season or a delisting
_MEDIAN_TO_DEVIATION = 1.4826


def on_shelf(sales: SalesPanel, covariates: Sequence[str] = (), guess: bool = True) -> SalesPanel:
    """Drop the rows whose ``available`` is 0. Without that column, ``guess`` the stock-outs."""
    frame = sales.frame
    header = _available_header(frame)
    if header in covariates:
        return sales
    if header is not None:
        out, why = _unavailable(frame[header]), f"where {header} is 0"
        if out.all():
            raise DataError(f"Column {header!r} is 0 in every row. Write 1 for what was on sale.")
    elif not guess or Profile(sales).split:  # Split rows are parts of a total, of any size.
        return sales
    else:
        out = _collapsed(sales, covariates)
        why = (
            "with zero sales or far fewer than around them, as stock-outs. To decide for yourself, "
            "add a column available with 0 or 1"
        )
    if not out.any():
        return sales
    notes = [*sales.notes, f"Left out {describe_rows(frame[out])} {why}."]
    return replace(sales, frame=frame[~out].reset_index(drop=True), notes=notes)


def without_unavailable_units(sales: SalesPanel, covariates: Sequence[str]) -> SalesPanel:
    """Blank the units where ``available`` is 0, but keep the rows, lest they look like gaps."""
    frame, header = sales.frame, _available_header(sales.frame)
    if header is None or header in covariates:
        return sales
    notes = on_shelf(sales).notes
    units = frame["units"].mask(_unavailable(frame[header]))
    return replace(sales, frame=frame.drop(columns=header).assign(units=units), notes=notes)


def _available_header(frame: pd.DataFrame) -> str | None:
    return next((str(name) for name in frame if squash(str(name)) == "available"), None)


def _unavailable(column: pd.Series) -> Flags:
    if not pd.api.types.is_numeric_dtype(column):
        words = column.astype(str).str.strip().str.casefold()
        values = pd.to_numeric(words, errors="coerce").fillna(words.map(FLAGS))
        if (unclear := values.isna() & column.notna()).any():
            raise DataError(
                f"Column {column.name!r} must be 0 or 1, but has "
                f"{listing(map(repr, column[unclear].unique()))}. Correct it, or rename it."
            )
        column = values
    return np.asarray(column.to_numpy(float, na_value=np.nan) == 0)


def _collapsed(sales: SalesPanel, covariates: Sequence[str]) -> Flags:
    """Find short falls in sales that no price, support, chance or fall of the market explains."""
    frame = sales.frame
    out = np.zeros(len(frame), bool)
    units, times = frame["units"].to_numpy(float), sales.calendar.index(frame["period"])
    markets, products = (pd.factorize(frame[key])[0] for key in ("market", "product"))
    series = markets * (products.max() + 1) + products
    if sales.calendar.daily:
        series = 7 * series + times % 7  # A Sunday is compared with Sundays.
    stocked = frame["distribution"].to_numpy(float) if "distribution" in frame else 1.0
    rows = np.flatnonzero((units >= 0) & (stocked > 0))
    rows = rows[np.argsort(series[rows], kind="stable")]
    if not (units[rows] > 0).any():
        return out

    plain, logged = (
        frame[frame.columns.intersection(names)].to_numpy(float, na_value=np.nan)[rows]
        for names in ([*SUPPORT, *covariates], ["price", "distribution"])
    )
    drivers = np.hstack([plain, np.log(np.where(logged > 0, logged, np.nan))])
    units, series, products = units[rows], pd.factorize(series[rows])[0], products[rows]
    surprise = _surprises(units, drivers, series, products)
    spread = _MEDIAN_TO_DEVIATION * group_medians(np.abs(surprise), series)
    limit = np.maximum(_DEVIATIONS * spread, _LEAST_LOSS)[series]

    low = np.flatnonzero(surprise < -limit)
    # A long spell stays whole. Without its last row, sales would seem to fall and never recover.
    spells = np.cumsum((np.diff(low, prepend=-2) > 1) | (np.diff(series[low], prepend=-1) != 0))
    low = low[np.bincount(spells)[spells] <= _NEIGHBOURS]
    around = low[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1)
    inside = around.clip(0, len(rows) - 1)
    near = np.where((inside == around) & (series[inside] == series[low, None]), 1.0, np.nan)
    fall = np.nanmedian(near * surprise[inside], axis=1) - surprise[low]
    usual = np.nanmedian(near * units[inside], axis=1)
    # The square root of a Poisson count has a standard deviation of one half.
    evident = (fall > limit[low]) & (np.sqrt(usual) - np.sqrt(units[low]) > _DEVIATIONS / 2)

    shops = pd.factorize(markets[rows] * (np.ptp(times) + 1) + times[rows])[0]
    others = np.bincount(shops)[shops[low]] - 1
    with_it = np.bincount(shops, surprise < -_LEAST_LOSS)[shops[low]] - 1
    out[rows[low[evident & ((others == 0) | (with_it < others))]]] = True
    return out


def _surprises(units: Floats, drivers: Floats, series: Integers, products: Integers) -> Floats:
    """Return log sales less what the drivers explain, about each series' median."""
    sold = units > 0
    logs = np.log(np.where(sold, units, np.nan))
    drivers = demeaned(drivers, series)
    slopes = slopes_by_group(drivers * sold[:, None], demeaned(logs, series), products)
    # A zero lies far below the least that was ever sold, whatever the unit.
    logs[~sold] = np.nanmin(logs) - 10
    surprise = logs - np.einsum("ij,ij->i", drivers, slopes[products])
    return np.asarray(surprise - group_medians(surprise, series)[series])
