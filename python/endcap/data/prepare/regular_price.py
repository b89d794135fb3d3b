"""Estimate the regular price: the price that would hold without temporary cuts."""

from numbers import Real
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from endcap._arrays import Floats, Integers
from endcap.data.calendar import WEEKS_PER_YEAR, Calendar
from endcap.data.prepare.lasting_price import STILL, reach_of, step_levels, without_dips
from endcap.data.prepare.spline import SmoothingSplines, fit_asymmetric
from endcap.errors import SpecificationError, check_choice, counted, listing

Shape: TypeAlias = Literal["smooth", "steps"]

DEFAULT_SMOOTHING = 6.0
# Marks the rows whose regular price the smoother gave, and so has seen their future.
ESTIMATED = "regular_price_estimated"

_MAX_SMOOTHING = 520
_WEIGHT_ABOVE = 10.0
_MAX_SEASONS = 13


def fill_regular_price(
    frame: pd.DataFrame, calendar: Calendar, smoothing: float, seasonal: bool, shape: Shape
) -> tuple[pd.DataFrame, list[str]]:
    """Return the sales with estimates where they lack a regular price, and notes on those rows."""
    given = frame.get("regular_price", pd.Series(np.nan, index=frame.index))
    estimate = estimate_regular_price(frame, calendar, smoothing, seasonal, shape)
    frame = frame.assign(regular_price=given.where(given.notna(), estimate))
    frame[ESTIMATED] = given.isna() | (frame.get(ESTIMATED, 0) > 0)
    unknown, notes = frame["regular_price"].isna(), []
    for rows, action in (
        (given.isna() & ~unknown, "Estimated the regular price by smoothing the price"),
        (unknown, "Found no price to estimate the regular price from"),
    ):
        if rows.any():
            products = listing(sorted(frame["product"][rows].unique()), 3)
            notes.append(f"{action} in {counted(int(rows.sum()), 'row')} (of {products}).")
    return frame, notes


def estimate_regular_price(
    frame: pd.DataFrame, calendar: Calendar, smoothing: float, seasonal: bool, shape: Shape
) -> Floats:
    """Return a regular price for each row; NaN in a series that has no price at all."""
    check_choice("shape", shape, ("smooth", "steps"))
    if seasonal and shape == "steps":
        raise SpecificationError("seasonal=True needs shape='smooth', since steps have no seasons.")
    if not isinstance(smoothing, Real) or not 0 < float(smoothing) <= _MAX_SMOOTHING:
        raise SpecificationError(
            f"smoothing must be a number of weeks above 0 and up to {_MAX_SMOOTHING}, "
            f"not {smoothing!r}."
        )
    rows = pd.DataFrame(
        {
            "series": frame.groupby(["market", "product"], sort=False).ngroup().to_numpy(),
            "time": calendar.index(frame["period"]),
        }
    )
    # Data split by promotion has several prices a period, of which the highest is least cut.
    periods = frame["price"].groupby([rows["series"].to_numpy(), rows["time"].to_numpy()])
    prices = periods.max().rename_axis(["series", "time"]).reset_index()
    known = prices.dropna()
    if known.empty:
        return np.full(len(frame), np.nan)
    if shape == "steps":
        reach = reach_of(smoothing, calendar.per_year)
        steps = step_levels(prices["price"].to_numpy(), prices["series"].to_numpy(), reach)
        return np.asarray(steps[periods.ngroup()])
    curve = pd.Series(_smooth(known, calendar, smoothing, seasonal), index=known.index)
    return _bridge_gaps(prices, curve)[periods.ngroup()]


def _smooth(known: pd.DataFrame, calendar: Calendar, smoothing: float, seasonal: bool) -> Floats:
    series, time = pd.factorize(known["series"])[0], known["time"].to_numpy()
    by_series = known["price"].groupby(series)
    lowest, highest = by_series.transform("min").to_numpy(), by_series.transform("max").to_numpy()
    bandwidth = smoothing * calendar.per_year / WEEKS_PER_YEAR
    seasons = _season_dummies(series, time, calendar.per_year) if seasonal else None
    # Discounts from the highest price are free of the currency, and exactly zero if it never moves.
    curve = fit_asymmetric(
        SmoothingSplines(series, time, penalty=bandwidth**4),
        known["price"].to_numpy() / highest - 1,
        _WEIGHT_ABOVE,
        seasons,
    )
    # A spline overshoots beside a step.
    smooth = np.clip(highest * (1 + curve), lowest, highest)
    # It also sags near cuts, which would pass for lasting changes where there never was one.
    level = without_dips(known["price"].to_numpy(), series, reach_of(smoothing, calendar.per_year))
    floor = pd.Series(level).groupby(series).transform("min").to_numpy()
    still = highest <= floor * (1 + STILL)
    if seasons is not None:
        still &= np.bincount(series, seasons.any(axis=1))[series] == 0
    return np.where(still, floor, smooth)


def _season_dummies(series: Integers, time: Integers, per_year: float) -> Floats:
    """Mark each point's season, if its series saw that season in two years or more.

    The dummy of a season seen once would absorb that year's promotions.
    """
    count = int(np.clip(round(per_year), 1, _MAX_SEASONS))
    middle = time + 0.5
    year, season = np.divmod(np.floor(middle * count / per_year).astype(np.int64), count)
    years_seen = pd.Series(year).groupby([series, season]).transform("nunique").to_numpy()
    return np.asarray(np.eye(count)[season] * (years_seen > 1)[:, None])


def _bridge_gaps(prices: pd.DataFrame, curve: pd.Series) -> Floats:
    """Extend the curve to periods without a price: straight between prices, level beyond them."""
    knots = pd.DataFrame({"time": prices["time"][curve.index], "price": curve})
    by_series = knots.reindex(prices.index).groupby(prices["series"])
    before, after = by_series.ffill(), by_series.bfill()
    progress = (prices["time"] - before["time"]) / (after["time"] - before["time"])
    between = before["price"] + progress * (after["price"] - before["price"])
    return between.fillna(before["price"]).fillna(after["price"]).to_numpy(dtype=np.float64)
