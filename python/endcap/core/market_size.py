"""The number of shoppers who could buy, which turns units into shares."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, TypeAlias

import pandas as pd

from endcap.core.inputs import describe_rows
from endcap.data.parse.labels import as_label
from endcap.errors import DataError, SpecificationError, counted, listing

MarketSize: TypeAlias = float | str | Mapping[Any, float] | pd.Series | None

WEEK = ["market", "time"]

_MEAN_MULTIPLE, _PEAK_MULTIPLE = 10, 1.25


def size_column(frame: pd.DataFrame, market_size: MarketSize) -> str | None:
    """Name the column that holds the market size, if one does."""
    if not isinstance(market_size, str):
        return "traffic" if market_size is None and "traffic" in frame else None
    if market_size not in frame or not pd.api.types.is_numeric_dtype(frame[market_size]):
        raise SpecificationError(
            f"market_size={market_size!r} is not a numeric column of the sales."
        )
    return market_size


def market_sizes(offers: pd.DataFrame, market_size: MarketSize, notes: list[str]) -> pd.Series:
    """Return each offer's market size: the user's, the traffic, or ten times the mean sales."""
    weeks, markets = offers.groupby(WEEK), offers["market"]
    sold = weeks["units"].transform("sum")
    if column := size_column(offers, market_size):
        sizes = weeks[column].transform("max")
        if (unknown := sizes.isna()).any():
            notes.append(f"Used the market's mean {column} in {describe_rows(offers[unknown])}.")
            sizes = sizes.fillna(sizes.groupby(markets).transform("mean"))
    elif market_size is None:
        totals = weeks["units"].sum().groupby("market")
        usual, least = _MEAN_MULTIPLE * totals.mean(), _PEAK_MULTIPLE * totals.max()
        notes.append(f"Took each market's size as {_MEAN_MULTIPLE} times its mean category sales.")
        if (small := usual < least).any():
            notes.append(
                f"Raised the size of {counted(int(small.sum()), 'market')} to {_PEAK_MULTIPLE} "
                f"times the best week's sales: {listing(usual.index[small])}."
            )
        sizes = markets.map(usual.clip(lower=least))
    elif isinstance(market_size, Mapping | pd.Series):
        sizes = markets.map({as_label(name): float(size) for name, size in market_size.items()})
    elif isinstance(market_size, Real) and 0 < float(market_size) < float("inf"):
        sizes = pd.Series(float(market_size), offers.index)
    else:
        raise SpecificationError(
            f"market_size must be a positive number, a column or a mapping, not {market_size!r}."
        )

    if sizes.isna().any():
        raise DataError(
            f"The market size is unknown for {listing(markets[sizes.isna()].unique())}."
        )
    if (crowded := (sold >= sizes) & (sold > 0)).any():
        weeks_hit = offers.loc[crowded, ["market", "period"]].drop_duplicates()
        raise DataError(
            f"The market size ({column or 'market_size'}) is not above the category's sales in "
            f"{describe_rows(weeks_hit)}; the first sold {sold[crowded].iloc[0]:,.0f} against "
            f"{sizes[crowded].iloc[0]:,.0f}. Pass a larger market_size."
        )
    return sizes
