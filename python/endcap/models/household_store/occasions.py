"""Matches a panel's trips with the offers that they chose among."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from endcap._arrays import Floats, Integers
from endcap.core.inputs import describe_rows
from endcap.data import Calendar
from endcap.data.raw_table import SINGLE_MARKET
from endcap.data.trips import TRIP, TripPanel
from endcap.errors import DataError, counted, listing
from endcap.models.household_store.offers import WEEK, week_offsets
from endcap.models.household_store.settings import SalesDates


@dataclass(frozen=True, eq=False)
class Occasions:
    """Choices of one product or of none. A trip that buys several products makes several."""

    names: pd.Index  # of the households
    households: Integers  # (N,), a position among the names
    weeks: Integers  # (N,), a position among the markets' periods
    cells: Integers  # (N,), the offer that was bought, or -1
    quantities: Floats  # (N,)
    trips: int

    @classmethod
    def of(
        cls,
        trips: TripPanel,
        offers: pd.DataFrame,
        calendar: Calendar,
        sales_dates: SalesDates | None,
        notes: list[str],
    ) -> Self:
        """Match the trips, with a note for all that is left out or read differently."""
        frame = trips.frame.assign(trip=trips.frame.groupby(TRIP).ngroup())
        frame["market"] = _markets(frame["market"], sorted(offers["market"].unique()), notes)
        frame["period"] = _periods(frame["period"], calendar, sales_dates)
        frame["week"] = _find(frame, offers.iloc[week_offsets(offers)[:-1]], WEEK)
        if (unseen := frame["week"] < 0).all():
            raise DataError(
                f"No trip is in a market and period that has sales. The trips start at "
                f"{_first(frame)}, and the sales at {_first(offers)}."
            )
        if unseen.any():
            notes.append(
                f"Left out {counted(frame['trip'][unseen].nunique(), 'trip')} in markets or "
                f"periods without sales, the first at {_first(frame[unseen])}."
            )
        frame = _purchases(frame[~unseen], offers, notes)
        codes, names = pd.factorize(frame["household"], sort=True)
        return cls(
            pd.Index(names, name="household"),
            codes.astype(np.int64),
            frame["week"].to_numpy(),
            frame["cell"].to_numpy(),
            np.where(frame["cell"] < 0, 0.0, frame["quantity"]),
            frame["trip"].nunique(),
        )

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def purchases(self) -> int:
        """The number of choices of a product."""
        return int((self.cells >= 0).sum())


def _first(rows: pd.DataFrame) -> str:
    first = rows.sort_values(WEEK).iloc[0]
    return f"market {first['market']}, period {str(first['period']).removesuffix(' 00:00:00')}"


def _find(rows: pd.DataFrame, among: pd.DataFrame, keys: list[str]) -> Integers:
    known = pd.MultiIndex.from_frame(among[keys])
    return known.get_indexer(pd.MultiIndex.from_frame(rows[keys])).astype(np.int64)


def _markets(visited: pd.Series, markets: list[str], notes: list[str]) -> pd.Series | str:
    is_named = bool((visited != SINGLE_MARKET).any())
    if not is_named and len(markets) > 1:
        raise DataError(
            f"The sales have {len(markets)} markets, so the trips need a market column. Give "
            "them one with the header market."
        )
    if is_named and markets == [SINGLE_MARKET]:
        notes.append("Took all the trips' markets as one, since the sales name none.")
        return SINGLE_MARKET
    return visited if is_named else markets[0]


def _periods(periods: pd.Series, calendar: Calendar, sales_dates: SalesDates | None) -> pd.Index:
    """Give each trip the sales period that it falls in."""
    calendar = replace(calendar, closed=())  # A trip on a closed day then finds no sales.
    are_dates = periods.dtype.kind == "M" and calendar.unit != "number"
    if sales_dates is None or not are_dates:
        try:
            return calendar.periods(calendar.index(periods))
        except DataError as error:
            remedy = (
                " If trips have their own dates, pass sales_dates='start' or 'end' to say which "
                "day of its period a sales date is."
            )
            raise DataError(
                f"The trips' periods do not match the sales'. {error}{remedy * are_dates}"
            ) from None
    years = (periods - pd.Timestamp(calendar.first)).dt.days / 365.25
    low, high = (int(end * calendar.per_year) for end in (years.min(), years.max()))
    edges = calendar.periods(np.arange(low - 2, high + 3))
    if sales_dates == "start":
        return edges[edges.searchsorted(periods, side="right") - 1]
    return edges[edges.searchsorted(periods, side="left")]


def _purchases(frame: pd.DataFrame, offers: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Find each purchase's offer, and leave a trip that bought none of the products one row."""
    named, known = frame["product"].notna(), frame["product"].isin(offers["product"].unique())
    frame = frame.assign(cell=_find(frame, offers, [*WEEK, "product"]))
    if (unknown := named & ~known).any():
        strangers = listing(map(repr, frame["product"][unknown].unique()))
        if not known.any():
            raise DataError(
                f"None of the trips' products ({strangers}) is among those of the sales "
                f"({listing(map(repr, offers['product'].unique()))}). Write the codes alike."
            )
        notes.append(
            f"Counted {counted(int(unknown.sum()), 'purchase')} of unknown products, which the "
            f"sales lack, as buying nothing: {strangers}."
        )
    if (absent := known & (frame["cell"] < 0)).any():
        rows = describe_rows(frame[absent])
        notes.append(f"Left out purchases of products that were out of the choice set: {rows}.")
    bought = known.groupby(frame["trip"]).transform("any")
    frame = frame[(frame["cell"] >= 0) | ~(bought | frame["trip"].duplicated())]
    if several := frame["trip"][frame["trip"].duplicated()].nunique():
        notes.append(
            f"Counted {counted(several, 'trip')} with several products as several choices."
        )
    if frame.empty:
        raise DataError(" ".join(["No trip is left.", notes[-1]]))
    return frame
