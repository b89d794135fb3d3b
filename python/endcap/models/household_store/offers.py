"""The products that were on each market's shelf in each period, and their sales a trip."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from endcap._arrays import Floats, Integers
from endcap.core.calendar_terms import CalendarTerms
from endcap.core.inputs import GROUPS, SUPPORT, check_covariates, describe_rows, unsplit
from endcap.core.market_size import MarketSize, market_sizes, size_column
from endcap.data import SalesPanel
from endcap.data.parse.labels import as_text, parse_labels
from endcap.errors import DataError, SpecificationError, listing
from endcap.models.household_store.settings import Settings

WEEK = ["market", "period"]

_DESCRIPTIVE = ("regular_price", "cost", *GROUPS)
_PEAK_MULTIPLE = 1.25


def open_sales(
    sales: SalesPanel, drivers: Sequence[str], **calendar: Any
) -> tuple[CalendarTerms, SalesPanel]:
    """Return what `CalendarTerms.of` does, but leave rows without sales to ``zero_sales``."""
    frame = unsplit(sales).frame
    covariates = [n for n in check_covariates(frame, drivers) if n not in ("price", *SUPPORT)]
    hidden = frame.assign(units=frame["units"].where(frame["units"] != 0), _row=range(len(frame)))
    time, found = CalendarTerms.of(replace(sales, frame=hidden), covariates, **calendar)
    return time, replace(found, frame=frame.iloc[found.frame["_row"]].reset_index(drop=True))


def offers_of(
    sales: SalesPanel,
    settings: Settings,
    time: CalendarTerms,
    size_name: str | None,
    notes: list[str],
) -> pd.DataFrame:
    """Return the choice sets' rows, by market, period and product, with the calendar terms."""
    frame = sales.frame
    if len(sales.categories) > 1:
        notes.append(f"Took the categories {listing(sales.categories)} as one choice set.")
    if absent := [name for name in settings.instruments if name not in frame]:
        raise SpecificationError(
            f"The sales have no column {absent[0]!r} to use as an instrument. "
            f"Their columns are {listing(frame.columns, 20)}."
        )
    check_covariates(frame, settings.instruments)
    frame = frame.assign(**{name: _attribute(frame, name) for name in settings.labels})

    faults = {f"no {name}": frame[name].isna() for name in ("units", *settings.drivers)}
    if settings.zero_sales == "drop":
        faults["no sales (zero_sales='smooth' keeps them)"] = frame["units"] == 0
    kept = pd.Series(True, frame.index)
    for fault, rows in faults.items():
        if (lost := rows & kept).any():
            notes.append(f"Out of the choice set, having {fault}: {describe_rows(frame[lost])}.")
            kept &= ~lost
    if not (frame["units"][kept] > 0).any():
        raise DataError(f"No row has sales and a value for each of {listing(settings.drivers)}.")
    if (unsold := kept & (frame["units"] == 0)).any():
        notes.append(f"Counted no sales as half a unit in {describe_rows(frame[unsold])}.")

    used = [*WEEK, "product", "units", *settings.drivers, *settings.instruments, *settings.labels]
    columns = [name for name in dict.fromkeys([*used, *_DESCRIPTIVE, size_name]) if name in frame]
    if taken := [name for name in time.names if name in columns]:
        raise SpecificationError(
            f"The calendar terms include {listing(taken)}. Rename your column."
        )
    offers = frame.loc[kept, columns].sort_values([*WEEK, "product"], ignore_index=True)
    return offers.join(pd.DataFrame(time.columns(time.calendar.index(offers["period"]))))


def _attribute(frame: pd.DataFrame, name: str) -> pd.Series:
    """Return a column as text, with one value for each product of a market."""
    if name not in frame:
        raise SpecificationError(
            f"The sales have no column {name!r} to use as an attribute or a random taste. Their "
            f"columns are {listing(frame.columns, 20)}; products= joins on more."
        )
    groups = as_text(parse_labels(frame[name])).groupby([frame["market"], frame["product"]])
    counts = groups.transform("nunique")
    if (counts > 1).any():
        raise SpecificationError(
            f"{name!r} changes over time for {listing(frame['product'][counts > 1].unique())}, so "
            "it is not an attribute. Name it in drivers, if it is a number."
        )
    if (counts == 0).any():
        raise DataError(
            f"Attribute {name!r} is empty for {listing(frame['product'][counts == 0].unique())}. "
            "Fill it in, or leave those products out."
        )
    return groups.transform("first")


def week_offsets(offers: pd.DataFrame) -> Integers:
    """Return where each market's period starts among sorted offers, and where the last ends."""
    return np.append(np.flatnonzero(~offers.duplicated(WEEK)), len(offers))


def smoothed_units(offers: pd.DataFrame) -> Floats:
    """Return the units, with half a unit for none; less if some sales are fractions."""
    units = offers["units"].to_numpy(float)
    return np.where(units > 0, units, min(1.0, units[units > 0].min()) / 2)


def size_name_of(frame: pd.DataFrame, market_size: MarketSize) -> str | None:
    """Name the column that counts the trips, if one does."""
    is_panel = isinstance(market_size, str) and market_size == "panel"
    return None if is_panel else size_column(frame, market_size)


def checked_traffic(offers: pd.DataFrame, units_per_buyer: float, notes: list[str]) -> pd.DataFrame:
    """Blank the traffic that cannot count trips, or drop the column if too little is left."""
    weeks = offers.assign(buyers=smoothed_units(offers) / units_per_buyer).groupby(WEEK)
    buyers, counted = weeks["buyers"].transform("sum"), weeks["traffic"].transform("max")
    too_few = counted <= buyers
    counted = counted.mask(too_few)
    filled = counted.fillna(counted.groupby(offers["market"]).transform("mean"))
    if too_few.mean() > 0.5 or not (filled > buyers).all():
        rows = describe_rows(offers[too_few | ~(filled > buyers)])
        notes.append(f"Ignored traffic, which is unknown or below the category's buyers in {rows}.")
        return offers.drop(columns="traffic")
    if too_few.any():
        rows = describe_rows(offers[too_few])
        notes.append(f"Took traffic as unknown where it is below the category's buyers: {rows}.")
    return offers.assign(traffic=offers["traffic"].mask(too_few))


def trip_counts(
    offers: pd.DataFrame,
    market_size: MarketSize,
    units_per_trip: float,
    units_per_buyer: float,
    notes: list[str],
) -> Floats:
    """Return the trips to each offer's market in its period.

    The panel's ``units_per_trip`` gives them where nothing else does. They must exceed the buyers,
    each of whom takes ``units_per_buyer``.
    """
    name, units = size_name_of(offers, market_size), smoothed_units(offers)
    weeks = offers[WEEK].assign(time=offers["period"], units=units / units_per_buyer)
    if name is not None:
        weeks[name] = offers[name]
    elif market_size is None or isinstance(market_size, str):
        buyers = weeks.groupby(WEEK)["units"].sum().groupby("market")
        usual, peak = buyers.mean() * units_per_buyer / units_per_trip, buyers.max()
        market_size = usual.where(usual > peak, _PEAK_MULTIPLE * peak)
        notes.append(
            "Took each market's trips as constant, at the number that gives its mean sales the "
            f"panel's {units_per_trip:.3g} units a trip."
        )
        if (small := usual <= peak).any():
            notes.append(
                f"Raised the trips to {_PEAK_MULTIPLE} times the best period's buyers in market "
                f"{listing(usual.index[small])}."
            )
    elif isinstance(market_size, bool):
        raise SpecificationError(f"market_size must count trips, and cannot be {market_size}.")
    try:
        return market_sizes(weeks, market_size, notes).to_numpy(float)
    except DataError as error:
        raise DataError(f"{error} Shares must sum to less than one.") from None
