"""Sales on a full grid of markets, periods and products, so that lags follow the calendar."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.data import Calendar, SalesPanel
from endcap.errors import DataError, counted, listing
from endcap.models.inputs import describe_rows

SUPPORT = ("feature", "display")

_MOST_CELLS = 200_000_000


@dataclass(frozen=True, eq=False)
class History:
    """The columns that the model uses, NaN where they are unknown or sales are not positive."""

    markets: tuple[str, ...]
    products: tuple[str, ...]
    calendar: Calendar
    start: int  # the first period's position on the calendar
    columns: dict[str, Floats]  # each (markets, periods, products)

    @classmethod
    def of(cls, sales: SalesPanel, covariates: Sequence[str]) -> Self:
        """Spread a panel that has regular prices. An absent feature or display counts as none."""
        frame = sales.frame
        markets, market_names = pd.factorize(frame["market"], sort=True)
        products, product_names = pd.factorize(frame["product"], sort=True)
        periods = sales.calendar.index(frame["period"])
        start = int(periods.min())
        shape = len(market_names), int(periods.max()) - start + 1, len(product_names)
        if np.prod(shape, dtype=float) > _MOST_CELLS:
            raise DataError(
                f"{counted(shape[0], 'market')}, {counted(shape[1], 'period')} and "
                f"{counted(shape[2], 'product')} are too many for one system. Select fewer."
            )
        columns = {}
        for name in ("units", "price", "regular_price", *SUPPORT, *covariates):
            columns[name] = np.full(shape, np.nan)
            values = frame[name].to_numpy(float, na_value=np.nan) if name in frame else 0.0
            columns[name][markets, periods - start, products] = values
        columns["units"][columns["units"] <= 0] = np.nan
        return cls(tuple(market_names), tuple(product_names), sales.calendar, start, columns)

    @property
    def length(self) -> int:
        """The number of periods from the first to the last."""
        return int(self.columns["units"].shape[1])

    def coverage(self) -> str:
        """Name the products that are most often missing where a rival sold."""
        known = np.isfinite(self.columns["units"] * self.columns["price"])
        missing = known.any(axis=2).sum() - known.sum(axis=(0, 1))
        rarest = [j for j in np.argsort(-missing, kind="stable") if missing[j]]
        return listing((f"{self.products[j]} ({missing[j]:,} missing)" for j in rarest), 3)


def unusable_rows(frame: pd.DataFrame, covariates: Sequence[str]) -> list[str]:
    """Describe the sales rows that the model cannot use, by reason."""
    reasons = {"zero sales, which have no logarithm": frame["units"] == 0}
    for name in ("units", "price", *SUPPORT, *covariates):
        if name in frame:
            reasons[f"no value for {name}"] = frame[name].isna() & (frame["units"] != 0)
    return [
        f"Left out {describe_rows(frame[rows])} with {reason}."
        for reason, rows in reasons.items()
        if rows.any()
    ]
