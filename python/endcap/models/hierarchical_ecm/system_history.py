"""The shared history, seen as systems of brands. A system is one category in one market."""

from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers
from endcap.core.closures import Closures
from endcap.core.history import History
from endcap.core.inputs import SUPPORT
from endcap.core.shelf import latest
from endcap.data import Calendar


def system_keys(frame: pd.DataFrame) -> list[str]:
    """Name the columns that tell one system from another."""
    return [name for name in ("category", "market") if name in frame]


def driver_columns(covariates: Sequence[str]) -> list[str]:
    """Name the columns that the drivers are made of."""
    return ["price", "regular_price", *SUPPORT, *covariates]


class SystemHistory(History):
    """C systems, T periods and up to I brands. A system is a shelf, and a brand is a series."""

    @classmethod
    def of_systems(cls, rows: pd.DataFrame, calendar: Calendar, covariates: Sequence[str]) -> Self:
        """Spread a panel's rows, which have regular prices and none without its category."""
        names = ["units", *driver_columns(covariates), "cost"]
        return cls.of(rows, calendar, names, by_category=True)

    @cached_property
    def product_codes(self) -> Integers:
        """Each brand's number among the products, which is the same in all of its markets."""
        keys = [name for name in ("category", "product") if name in self.series]
        return np.asarray(self.series.groupby(keys).ngroup(), np.int64)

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
        return log_sales(self.columns["units"])

    def usable(self, covariates: Sequence[str]) -> Flags:
        """Tell which cells have sales and every driver."""
        names = [name for name in driver_columns(covariates) if name in self.columns]
        return np.asarray(np.all([self.sold, *(np.isfinite(self.columns[n]) for n in names)], 0))

    def complete(self, covariates: Sequence[str]) -> Flags:
        """Tell in which periods, (C, T), all of a system's brands are usable."""
        return np.asarray((self.usable(covariates) | ~self.present[:, None]).all(axis=2))

    def is_open(self, closures: Closures, periods: Integers, systems: Integers | slice) -> Flags:
        """Tell at which calendar positions, (M, T), those systems' markets usually open."""
        if not closures.weekdays:
            return np.ones(periods.shape, bool)
        markets = self.series.drop_duplicates("shelf")["market"].to_numpy()[systems]
        week = np.array(
            [[d not in closures.weekdays.get(m, ()) for d in range(7)] for m in markets]
        )
        return np.take_along_axis(week, self.calendar.weekdays(periods), axis=1)

    def transitions(self, covariates: Sequence[str], closures: Closures) -> tuple[Integers, Flags]:
        """Find the open period before each, (C, T), and tell where both are complete."""
        is_open, complete = (
            self.is_open(closures, self.periods, slice(None)),
            self.complete(covariates),
        )
        before = np.roll(latest(is_open[..., None])[..., 0], 1, axis=1)
        both = complete & np.take_along_axis(complete, before, axis=1)
        return before, both & (before < np.arange(self.length))

    def names(self, brands: Flags) -> list[str]:
        """Name some brands, picked from (C, I), for a message."""
        rows = self.series[brands[self.places]]
        several = len(self.markets) > 1
        return list(rows["product"] + " in " + rows["market"] if several else rows["product"])

    def system_names(self, systems: Flags) -> list[str]:
        """Name some systems for a message."""
        rows = self.series.drop_duplicates("shelf")[systems]
        if "category" in rows and len(self.markets) == 1:
            return list(rows["category"])
        return [" in ".join(row) for row in rows[system_keys(rows)].to_numpy()]


def log_sales(units: Floats) -> Floats:
    """Return the logarithm, or NaN where nothing was sold."""
    return np.asarray(np.log(np.where(units > 0, units, np.nan)))
