"""Sales on a full grid of markets, periods and products, so that lags follow the calendar."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from endcap._arrays import Floats, Integers
from endcap.core.inputs import GROUPS, describe_rows, locate
from endcap.data import Calendar, SalesPanel
from endcap.errors import DataError, counted, listing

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
    attributes: pd.DataFrame  # a row a product: whichever of brand, category and tier are known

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
        costs = ["cost"] if "cost" in frame else []
        for name in ("units", "price", "regular_price", *SUPPORT, *covariates, *costs):
            columns[name] = np.full(shape, np.nan)
        _place(columns, frame, (markets, periods - start, products))
        attributes = frame.groupby("product")[[name for name in GROUPS if name in frame]].first()
        labels = tuple(market_names), tuple(product_names)
        return cls(*labels, sales.calendar, start, columns, attributes)

    def frame(self) -> pd.DataFrame:
        """Return a row for each cell that has sales and a price."""
        cells = np.nonzero(np.isfinite(self.columns["units"] * self.columns["price"]))
        keys = {
            "market": pd.Index(self.markets)[cells[0]],
            "product": pd.Index(self.products)[cells[2]],
            "period": self.calendar.periods(self.start + np.arange(self.length))[cells[1]],
        }
        table = pd.DataFrame(keys | {name: values[cells] for name, values in self.columns.items()})
        return table.join(self.attributes, on="product")

    def until(self, length: int) -> Self:
        """Keep this many periods, or add unknown ones up to it."""
        added = (0, 0), (0, max(length - self.length, 0)), (0, 0)
        columns = {
            name: np.pad(values[:, :length], added, constant_values=np.nan)
            for name, values in self.columns.items()
        }
        return replace(self, columns=columns)

    def extended(self, rows: pd.DataFrame) -> Self:
        """Add rows of known markets and products. They replace any that the history has."""
        keys = ["market", "product", "period"]
        together = pd.concat([self.frame(), rows]).drop_duplicates(keys, keep="last")
        panel = SalesPanel(together.sort_values(keys, ignore_index=True), self.calendar, [])
        rows = panel.with_regular_price().frame.merge(rows[keys])
        periods = self.calendar.index(rows["period"]) - self.start
        if (
            periods.min() < 0
            or (periods.max() + 1.0) * self.columns["units"][:, 0].size > _MOST_CELLS
        ):
            raise DataError("The new sales lie before the history, or far after it. Check them.")
        longer = self.until(max(self.length, int(periods.max()) + 1))
        markets, products = (
            locate(rows, "market", self.markets),
            locate(rows, "product", self.products),
        )
        _place(longer.columns, rows, (markets, periods, products))
        return longer

    @property
    def length(self) -> int:
        """The number of periods from the first to the last."""
        return int(self.columns["units"].shape[1])

    @cached_property
    def regular_prices(self) -> Floats:
        """Each holds until the next one; before the first, that one stands in."""
        regular = self.columns["regular_price"]
        known = np.isfinite(regular)
        times = np.where(known, np.arange(self.length)[:, None], known.argmax(axis=1)[:, None])
        return np.take_along_axis(regular, np.maximum.accumulate(times, axis=1), axis=1)

    def coverage(self) -> str:
        """Name the products that are most often missing where a rival sold."""
        known = np.isfinite(self.columns["units"] * self.columns["price"])
        missing = known.any(axis=2).sum() - known.sum(axis=(0, 1))
        rarest = [j for j in np.argsort(-missing, kind="stable") if missing[j]]
        return listing((f"{self.products[j]} ({missing[j]:,} missing)" for j in rarest), 3)


def store_level(panel: SalesPanel) -> SalesPanel:
    """Refuse sales that are split by promotion."""
    if panel.frame.duplicated(["market", "product", "period"]).any():
        raise DataError(
            "These sales are split by the column 'promotion', and SalesVAR needs one row for each "
            "market, product and period. Sum the rows, or use the stores' own."
        )
    return panel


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


def _place(columns: dict[str, Floats], rows: pd.DataFrame, cells: tuple[Integers, ...]) -> None:
    for name, values in columns.items():
        values[cells] = rows[name].to_numpy(float, na_value=np.nan) if name in rows else 0.0
    columns["units"][columns["units"] <= 0] = np.nan
