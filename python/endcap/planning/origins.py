"""Cuts sales into a past and a future, so that nothing of the future is left in either."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from endcap.core.inputs import SUPPORT
from endcap.data import SalesPanel
from endcap.data.prepare.regular_price import ESTIMATED
from endcap.errors import DataError, counted

# What is known only afterwards.
_OUTCOMES = ["units", "revenue", "traffic"]
_FEWEST_PERIODS = 8


class Fold(NamedTuple):
    """The sales before an origin, and those from it on with their ``step``, counted from 1."""

    past: SalesPanel
    future: pd.DataFrame


def folds(sales: SalesPanel, horizon: int, origins: int, step: int) -> Iterator[Fold]:
    """Yield the folds, the earliest first. The last ends with the data."""
    frame, times = sales.frame, sales.calendar.index(sales.frame["period"])
    starts = times.max() + 1 - horizon - step * np.arange(origins)[::-1]
    if (known := len(np.unique(times[times < starts[0]]))) < _FEWEST_PERIODS:
        raise DataError(
            f"{counted(origins, 'origin')} with a horizon of {horizon} would leave "
            f"{counted(known, 'period')} to fit. Use fewer origins or a shorter horizon."
        )
    if ESTIMATED in frame:  # The smoother has seen the future, so each fit must smooth anew.
        given = frame["regular_price"].mask(frame[ESTIMATED] > 0)
        frame = frame.drop(columns=ESTIMATED).assign(regular_price=given)
        frame = frame if given.notna().any() else frame.drop(columns="regular_price")
    for start in starts:
        past = replace(sales, frame=frame[times < start].reset_index(drop=True), notes=[])
        ahead = (times >= start) & (times < start + horizon)
        yield Fold(past, frame[ahead].assign(step=times[ahead] - start + 1).reset_index(drop=True))


def as_plan(future: pd.DataFrame) -> pd.DataFrame:
    """Keep what a planner would have known."""
    return future.drop(columns=[*_OUTCOMES, "step"], errors="ignore")


def series_keys(frame: pd.DataFrame) -> list[str]:
    """Name the columns that tell series apart; in split data, the promotion is one."""
    return ["market", "product", *["promotion"] * ("promotion" in frame and "acv" in frame)]


def scorable(past: pd.DataFrame, future: pd.DataFrame, needed: list[str]) -> pd.DataFrame:
    """Keep the rows with sales, a price and these columns, in series that have sold before."""
    keys = series_keys(past)
    sold = past.loc[(past["units"] > 0) & past["price"].notna(), keys].drop_duplicates()
    planned = future.columns.intersection([*SUPPORT, "distribution", "acv", *needed])
    return future.dropna(subset=["units", "price", *planned]).merge(sold)
