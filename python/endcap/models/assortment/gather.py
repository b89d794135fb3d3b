"""Lays a sales table out as series, with a row for every period of each one's life."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers
from endcap.core.calendar_terms import CalendarTerms
from endcap.core.history import MOST_CELLS
from endcap.core.inputs import describe_rows, series_heads
from endcap.errors import DataError, counted, listing
from endcap.models.assortment.gaps import fill_gaps
from endcap.models.assortment.series import FILLED, RECORDED, SalesSeries
from endcap.models.assortment.zeros import Rates, Zeros, open_periods, purchase_units

_LABELS = ["category", "brand", "product"]


class Gathered(NamedTuple):
    """The series, the labels of the products that never sold, and what was done."""

    sales: SalesSeries
    unsold: pd.DataFrame
    zeros: Zeros  # "ignore" if the file turned out to write its own
    notes: list[str]


def gather(
    frame: pd.DataFrame,
    time: CalendarTerms,
    names: Sequence[str],
    needed: Sequence[str],
    zeros: Zeros,
    keep_unsold: bool = False,
) -> Gathered:
    """Take units, prices and the named columns. A row with sales must have those ``needed``."""
    series, labels = _series_of(frame)
    times = time.calendar.index(frame["period"])
    start = int(times.min())
    times, notes = times - start, []
    units = frame["units"].to_numpy(float, na_value=np.nan)
    lacking = units < 0
    for name in ("price", *needed):
        values = frame[name].to_numpy(float, na_value=np.nan)
        lacking |= (units > 0) & (~(values > 0) if name == "price" else np.isnan(values))
    if lacking.any():
        units = np.where(lacking, np.nan, units)
        notes.append(
            f"Left out {describe_rows(frame[lacking])} with returns only, or without "
            f"{' or '.join(['a price', *needed])}."
        )

    sold = units > 0
    kept = (np.bincount(series, sold, len(labels)) > 0) | keep_unsold
    if not kept.any():
        raise DataError("No row has both sales and a price, so there is nothing to fit.")
    unsold, idle = (_without_sales(labels, key, kept) for key in ("product", "market"))
    notes += [
        f"Found no sales at a known price for {counted(len(rows), key)}: {listing(rows[key])}."
        for key, rows in (("product", unsold), ("market", idle))
        if len(rows)
    ]
    if not kept.all():
        rows = kept[series]
        frame, times, units, sold = frame[rows], times[rows], units[rows], sold[rows]
        series, labels = (np.cumsum(kept) - 1)[series[rows]], labels[kept]
    product = np.asarray(pd.factorize(labels["product"])[0], np.int64)
    market, markets = pd.factorize(labels["market"], sort=True)
    periods = int(times.max()) + 1
    _check_size(max(len(markets), int(product[-1]) + 1) * periods)

    first, last = np.full(len(labels), periods), np.zeros(len(labels), np.int64)
    np.minimum.at(first, series, times)
    np.maximum.at(last, series, times)
    trading = open_periods(time, list(markets), market[series[sold]], times[sold], start, periods)
    unit, whole = purchase_units(units[sold], product[series[sold]], int(product[-1]) + 1)
    rates = Rates.of(units[sold], series[sold], product, unit, whole, trading[market], first, last)
    if zeros == "auto" and rates.are_written(int(np.count_nonzero(units == 0))):
        zeros = "ignore"
    if zeros != "ignore":
        first, last = rates.lives(periods)

    offsets = np.append(0, np.cumsum(last - first + 1))
    _check_size(int(offsets[-1]))
    at = (offsets[:-1] - first)[series] + times
    sources = np.full(offsets[-1], FILLED, np.int8)
    sources[at] = RECORDED
    columns = {"units": _spread(units, at, len(sources))}
    for name in dict.fromkeys(["price", "regular_price", *names]):
        given = frame[name].to_numpy(float, na_value=np.nan) if name in frame else np.nan
        columns[name] = _spread(given, at, len(sources))
    products = labels.drop_duplicates("product")[_LABELS[::-1]].reset_index(drop=True)
    sales = SalesSeries(
        time.calendar,
        start,
        periods,
        products.assign(unit=unit),
        list(markets),
        product,
        market.astype(np.int64),
        first,
        offsets,
        columns,
        sources,
    )
    notes += fill_gaps(sales, trading, rates.longest_runs(first, last), zeros)
    return Gathered(sales, unsold[_LABELS[::-1]].reset_index(drop=True), zeros, notes)


def _series_of(frame: pd.DataFrame) -> tuple[Integers, pd.DataFrame]:
    """Return each row's series, and their labels in the order that `SalesSeries` needs."""
    heads = series_heads(frame)
    runs = frame[frame.columns.intersection(["market", *_LABELS])].take(heads)
    for key in _LABELS[:2]:  # A product has one category and one brand, whatever its markets say.
        known = runs.groupby("product")[key].transform("first") if key in runs else None
        runs[key] = "" if known is None else known.astype(object).fillna("").astype(str)
    groups = runs.groupby([*_LABELS, "market"])
    codes = groups.ngroup().to_numpy(np.int64)
    labels = groups.size().index.to_frame(index=False)
    return np.repeat(codes, np.diff(heads, append=len(frame))), labels


def _spread(values: Floats | float, at: Integers, size: int) -> Floats:
    spread = np.full(size, np.nan)
    spread[at] = values
    return spread


def _without_sales(labels: pd.DataFrame, key: str, kept: Flags) -> pd.DataFrame:
    """Return a row of labels for each product or market that has no series left."""
    codes = pd.factorize(labels[key])[0]
    return labels.take(np.flatnonzero((np.bincount(codes, kept) == 0)[codes])).drop_duplicates(key)


def _check_size(cells: int) -> None:
    if cells > MOST_CELLS:
        raise DataError(
            f"With their gaps these sales have {cells:,} rows, and one fit takes {MOST_CELLS:,}. "
            "Fit a category at a time, with `endcap batch --model assortment`, or longer periods."
        )
