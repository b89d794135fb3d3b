"""Sales on a grid of systems, periods and brands. A system is one category in one market."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers
from endcap.data import Calendar, SalesPanel
from endcap.errors import DataError, counted

SUPPORT = ("feature", "display")

_LABELS = ("market", "category", "product", "brand", "tier")
_MEASURES = ("units", "price", "regular_price", "cost", *SUPPORT)
_MOST_CELLS = 50_000_000


def system_keys(frame: pd.DataFrame) -> list[str]:
    """Name the columns that tell one system from another."""
    return [name for name in ("category", "market") if name in frame]


@dataclass(frozen=True, eq=False)
class History:
    """C systems, T periods and up to I brands, NaN wherever a value is unknown."""

    brands: pd.DataFrame  # each one's labels, `system` and `slot`, sorted by the last two
    calendar: Calendar
    start: int  # the first period's position on the calendar
    columns: dict[str, Floats]  # each (C, T, I)

    @classmethod
    def of(cls, frame: pd.DataFrame, calendar: Calendar, covariates: Sequence[str]) -> Self:
        """Spread a panel's rows, which have regular prices and none without its category."""
        keys = system_keys(frame)
        series = frame.groupby([*keys, "product"]).ngroup().to_numpy()
        labels = frame[[name for name in _LABELS if name in frame]]
        brands = labels.groupby(series).first().reset_index(drop=True)
        systems = brands.groupby(keys)
        brands = brands.assign(system=systems.ngroup(), slot=systems.cumcount())
        periods = calendar.index(frame["period"])
        start = int(periods.min())
        shape = systems.ngroups, int(periods.max()) - start + 1, int(brands["slot"].max()) + 1
        if np.prod(shape, dtype=float) > _MOST_CELLS:
            raise DataError(
                f"{counted(shape[0], 'system')} of up to {counted(shape[2], 'product')} over "
                f"{counted(shape[1], 'period')} are too many. Select or aggregate markets."
            )
        system, slot = brands[["system", "slot"]].to_numpy()[series].T
        columns = {}
        for name in dict.fromkeys((*_MEASURES, *covariates)):
            if name in frame:
                columns[name] = np.full(shape, np.nan)
                values = frame[name].to_numpy(float, na_value=np.nan)
                columns[name][system, periods - start, slot] = values
        return cls(brands, calendar, start, columns)

    @cached_property
    def places(self) -> tuple[Integers, Integers]:
        """Each brand's system and slot."""
        return self.brands["system"].to_numpy(np.int64), self.brands["slot"].to_numpy(np.int64)

    @cached_property
    def products(self) -> Integers:
        """Each brand's number among the products, which is the same in all of its markets."""
        keys = [name for name in ("category", "product") if name in self.brands]
        return np.asarray(self.brands.groupby(keys).ngroup(), np.int64)

    @cached_property
    def brand_table(self) -> tuple[list[str], list[str], Integers]:
        """The markets, the products, and each pair's position among the brands, or -1."""
        markets, market_names = pd.factorize(self.brands["market"])
        products, product_names = pd.factorize(self.brands["product"])
        table = np.full((len(market_names), len(product_names)), -1, np.int64)
        table[markets, products] = np.arange(len(markets))
        return list(market_names), list(product_names), table

    @cached_property
    def sizes(self) -> Integers:
        """The number of brands in each system."""
        return np.bincount(self.places[0]).astype(np.int64)

    @cached_property
    def present(self) -> Flags:
        """Which slots, (C, I), hold a brand."""
        return np.asarray(np.arange(self.sizes.max()) < self.sizes[:, None])

    @cached_property
    def log_units(self) -> Floats:
        """NaN unless sales are positive."""
        units = self.columns["units"]
        return np.asarray(np.log(np.where(units > 0, units, np.nan)))

    @cached_property
    def periods(self) -> Integers:
        """Each cell's position on the calendar, (C, T)."""
        return np.asarray(self.start + np.indices(self.log_units.shape[:2], np.int64)[1])

    def usable(self, covariates: Sequence[str]) -> Flags:
        """Tell which cells have sales and every driver."""
        names = ("price", "regular_price", *SUPPORT, *covariates)
        known = [np.isfinite(self.columns[name]) for name in names if name in self.columns]
        return np.asarray(np.all([np.isfinite(self.log_units), *known], axis=0))

    def complete(self, covariates: Sequence[str]) -> Flags:
        """Tell in which periods, (C, T), all of a system's brands are usable."""
        return np.asarray((self.usable(covariates) | ~self.present[:, None]).all(axis=2))

    def names(self, brands: Flags) -> list[str]:
        """Name some brands, picked from (C, I), for a message."""
        rows = self.brands[brands[self.places]]
        several = self.brands["market"].nunique() > 1
        return list(rows["product"] + " in " + rows["market"] if several else rows["product"])

    def system_names(self, systems: Flags) -> list[str]:
        """Name some systems for a message."""
        rows = self.brands.drop_duplicates("system")[systems]
        if "category" in rows and self.brands["market"].nunique() == 1:
            return list(rows["category"])
        return [" in ".join(row) for row in rows[system_keys(rows)].to_numpy()]

    def rows_of(self, frame: pd.DataFrame, brands: Flags | None = None) -> Flags:
        """Tell which rows of a sales table belong to these brands, by default to any."""
        chosen = self.brands if brands is None else self.brands[brands[self.places]]
        keys = ["market", "product"]
        return np.asarray(
            pd.MultiIndex.from_frame(frame[keys]).isin(pd.MultiIndex.from_frame(chosen[keys]))
        )

    def to_frame(self) -> pd.DataFrame:
        """Return the rows that have units or a price, by market, product and period."""
        brands = self.brands.sort_values(["market", "product"])
        values = {
            name: grid[brands["system"].to_numpy(), :, brands["slot"].to_numpy()]
            for name, grid in self.columns.items()
        }
        series, steps = np.nonzero(np.isfinite(values["units"]) | np.isfinite(values["price"]))
        labels = brands.drop(columns=["system", "slot"]).iloc[series].reset_index(drop=True)
        keys = labels[["market", "product"]].assign(
            period=self.calendar.periods(self.start + steps)
        )
        measures = keys.assign(**{name: grid[series, steps] for name, grid in values.items()})
        return measures.join(labels.drop(columns=["market", "product"]))

    def extended(self, frame: pd.DataFrame, covariates: Sequence[str]) -> Self:
        """Add rows of these brands, which replace any held, and estimate missing regular prices."""
        if lacking := [name for name in covariates if name not in frame]:
            raise DataError(f"The newer sales need a column {lacking[0]!r}, as the model uses it.")
        labels = self.brands.drop(columns=["system", "slot"])
        keys = ["market", "product", "period"]
        new = frame.reindex(columns=[*keys, *self.columns])
        new = new.assign(**{name: 0.0 for name in SUPPORT if name in new and name not in frame})
        both = pd.concat([self.to_frame(), new.merge(labels)]).drop_duplicates(keys, keep="last")
        both = both.sort_values(keys, ignore_index=True)
        panel = SalesPanel(both, self.calendar, []).with_regular_price()
        return self.of(panel.frame, self.calendar, covariates)
