"""The state of the shelves when the data end, which plans are measured against."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from endcap._arrays import Integers
from endcap.core.behaviour import Behaviour
from endcap.core.history import History
from endcap.core.inputs import SERIES, SUPPORT
from endcap.core.shelf import absence_limit
from endcap.data.parse.labels import as_label
from endcap.errors import DataError, listing

Labels = str | int | Iterable[str | int]


@dataclass(frozen=True, eq=False)
class Today:
    """Each product in each market at its last regular price, without feature or display."""

    behaviour: Behaviour
    sales: pd.DataFrame  # as they were fitted, with ``time``: the position on the calendar
    shelves: pd.DataFrame  # a row a market and product; ``listed`` if it sold in the last quarter

    @classmethod
    def of(
        cls,
        behaviour: Behaviour,
        sales: pd.DataFrame,
        graded: bool,
        shelves: pd.DataFrame | None = None,
    ) -> Self:
        """Read it off a fit's sales, unless the fit has the ``shelves`` and its sales in order.

        A fit from before the grades takes the last price if price is all that it knows.
        """
        calendar, drivers = behaviour.calendar, behaviour.drivers
        sales = sales.assign(time=calendar.index(sales["period"]))
        if shelves is not None:
            return cls(behaviour, sales, shelves)
        sales = sales.sort_values([*SERIES, "time"], ignore_index=True)
        if "available" in drivers:
            sales["available"] = 1.0
        shelves = sales.groupby(SERIES).last()
        shelves["listed"] = shelves["time"] > sales["time"].max() - absence_limit(calendar.per_year)

        support = [name for name in SUPPORT if name in drivers]
        regular = ["regular_price"] * bool(graded or support or "regular_price" in drivers)
        history = History.of(sales, calendar, ["units", "price", *regular, *support], True)
        order = history.find(shelves.index.to_frame())
        for name in ("price", *support):
            shelves[name] = history.standing(name)[:, -1][history.places][order]
        for name in set(drivers) - {"price", "regular_price", "distribution", *SUPPORT}:
            weeks = sales.groupby(["market", "time"])[name]
            if (weeks.min() == weeks.max()).all():  # It belongs to the market, not the product.
                last = weeks.last().groupby("market").last()
                shelves[name] = last[shelves.index.get_level_values("market")].to_numpy()
        return cls(
            behaviour, sales, shelves.drop(columns=["units", "period", "time"]).reset_index()
        )

    @property
    def end(self) -> int:
        """The position of the first period after the data."""
        return int(self.sales["time"].max()) + 1

    @property
    def listed(self) -> pd.DataFrame:
        """The rows of `shelves` that are still on sale."""
        return self.shelves[self.shelves["listed"]].drop(columns="listed")

    def plan(self, times: Integers, markets: Iterable[str] | None = None) -> pd.DataFrame:
        """Return the plan of some periods: as it was in the past, and as today in the future."""
        future = self.listed.merge(pd.DataFrame({"time": times[times >= self.end]}), how="cross")
        past = self.sales[self.sales["time"].isin(times)].drop(columns=["units", "period"])
        plan = pd.concat([past, future]) if len(past) else future
        if markets is not None:
            plan = plan[plan["market"].isin(markets)]
        plan = plan.sort_values(["time", *SERIES], ignore_index=True)
        return plan.assign(period=self.behaviour.calendar.periods(plan["time"]))

    def pick(self, key: str, wanted: Labels | None) -> list[str]:
        """Check some markets or products against those on sale; all of them for None."""
        known = dict.fromkeys(sorted(self.listed[key].unique()))
        if wanted is None:
            return list(known)
        given = [wanted] if isinstance(wanted, str | int) else wanted
        labels = list(dict.fromkeys(resolve(label, key, known) for label in given))
        if not labels:
            raise DataError(f"Name at least one {key}, or leave the option out for all of them.")
        return labels

    def observed_range(self, driver: str) -> pd.DataFrame:
        """Return each product's ``min`` and ``max`` of a driver, in the data and today."""
        columns = ["product", driver]
        both = pd.concat([table.reindex(columns=columns) for table in (self.sales, self.shelves)])
        return both.groupby("product")[driver].agg(["min", "max"])

    def most_support(self, product: str) -> dict[str, float]:
        """Return the largest share of stores with each support that the fit can speak for."""
        held = [name for name in SUPPORT if name in self.behaviour.drivers]
        if self.behaviour.by_store:
            return dict.fromkeys(held, 1.0)
        own = self.sales[self.sales["product"] == product]
        return {name: float(own[name].max()) for name in held}


def resolve(value: object, key: str, known: Collection[str]) -> str:
    """Return the model's own label for a user's. A number stands for a code with leading zeros."""
    if (label := as_label(value)) in known:
        return label
    padded = [name for name in known if name.isdigit() and name.lstrip("0") == label.lstrip("0")]
    if len(padded) == 1:
        return padded[0]
    raise DataError(
        f"No {key} {label!r} is on sale here. There are {listing(map(repr, known), 12)}."
    )


def costs_of(plan: pd.DataFrame) -> np.ndarray:
    """Return each row's cost per unit, NaN where it is unknown."""
    return plan["cost"].to_numpy(float) if "cost" in plan else np.full(len(plan), np.nan)
