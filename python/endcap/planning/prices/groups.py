"""The markets that share a price, and the products whose prices move together."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers
from endcap.core.forecaster import Forecaster
from endcap.core.lasting import Directions
from endcap.core.today import resolve
from endcap.data.parse.labels import as_label
from endcap.errors import SpecificationError, listing

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def zones_of(fit: Forecaster, zones: object, markets: list[str]) -> dict[str, str]:
    """Name each market's zone, from a column of the fitted sales or from a mapping."""
    if isinstance(zones, str):
        columns = fit.reader.conventions.market_labels | {"market": {m: m for m in markets}}
        alike = [name for name in columns if name.casefold() == zones.casefold()]
        if not alike:
            raise SpecificationError(
                f"The fit has no column {zones!r} with one value for each market. It has "
                f"{listing(map(repr, columns), 12)}. Name one, or give each market's zone."
            )
        found = columns[zones if zones in alike else alike[0]]
    elif isinstance(zones, Mapping | pd.Series):
        known = dict.fromkeys(fit.today.shelves["market"].unique())
        found = {
            resolve(market, "market", known): as_label(zone)
            for market, zone in zones.items()
            if pd.notna(zone)
        }
    else:
        raise SpecificationError(f"zones must be a column, or each market's zone, not {zones!r}.")
    if lacking := [market for market in markets if not found.get(market)]:
        raise SpecificationError(
            f"There is no zone for the markets {listing(lacking)}. Give each market's zone, or "
            "price only the other markets."
        )
    return found


def families_of(fit: Forecaster, families: object) -> dict[str, str]:
    """Name the family of each product that has one."""
    if families is None:
        return {}
    if isinstance(families, str) and families == "auto":
        return fit.families()
    if not isinstance(families, Mapping | pd.Series):
        raise SpecificationError(
            f"families must be 'auto', None, or each product's family, not {families!r}."
        )
    known = dict.fromkeys(fit.today.shelves["product"].unique())
    if listed := [name for name, family in families.items() if pd.api.types.is_list_like(family)]:
        raise SpecificationError(
            f"families goes from a product to its family's name, but {listed[0]!r} has several."
        )
    return {
        resolve(product, "product", known): as_label(family)
        for product, family in families.items()
        if pd.notna(family)
    }


@dataclass(frozen=True, eq=False)
class Levers:
    """What a search moves. Each lever multiplies today's prices of one family in one zone."""

    of_item: Integers  # -1 where the price is held
    today: Floats  # by item

    @classmethod
    def of(cls, kin: Integers, chosen: Flags, today: Floats) -> Self:
        """Give a lever to each group of chosen items that share a code in ``kin``."""
        of_item = np.full(len(kin), -1)
        of_item[chosen] = pd.factorize(kin[chosen])[0]
        return cls(of_item, today)

    @cached_property
    def chosen(self) -> Flags:
        """Mark the items that may move."""
        return self.of_item >= 0

    @cached_property
    def directions(self) -> Directions:
        """The levers, as moves of the items' log prices."""
        return Directions(self.of_item, np.ones(len(self.today)), int(self.of_item.max()) + 1)

    def __len__(self) -> int:
        return self.directions.number

    def total(self, values: Floats) -> Floats:
        """Sum the items' values over each lever."""
        return self.directions.total(values)

    def by_item(self, values: np.ndarray) -> np.ndarray:
        """Repeat each lever's value for its items; held ones get zero."""
        return np.append(values, np.zeros(1, values.dtype))[self.of_item]

    def prices(self, settings: Floats, around: Floats) -> Floats:
        """Set the chosen items' prices, and leave the others as they are ``around``."""
        return np.where(self.chosen, self.today * self.by_item(settings), around)

    def settings(self, prices: Floats) -> Floats:
        """Return the settings that come nearest to some prices."""
        return self.total(prices) / self.total(self.today)

    def range(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Return the lowest and highest settings that keep every item within its bounds."""
        low, high = np.zeros(len(self) + 1), np.full(len(self) + 1, np.inf)
        np.maximum.at(low, self.of_item, lower / self.today)
        np.minimum.at(high, self.of_item, upper / self.today)
        return low[:-1], np.maximum(low, high)[:-1]

    def columns(self, values: Floats) -> "csr_array":
        """Put each chosen item's value in its lever's column: (items, levers)."""
        from scipy.sparse import csr_array

        items = np.flatnonzero(self.chosen)
        return csr_array((values[items], (items, self.of_item[items])), (len(values), len(self)))
