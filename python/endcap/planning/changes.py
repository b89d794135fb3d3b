"""A user's changes: reading them, and applying them to a plan."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias
from unicodedata import normalize

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Integers
from endcap.core.behaviour import Behaviour
from endcap.core.inputs import GROUPS, SUPPORT
from endcap.core.reader import misspelt
from endcap.core.today import resolve
from endcap.data import Calendar
from endcap.data.parse.column_names import squash
from endcap.data.parse.numbers import parse_numbers, shown_decimal_mark
from endcap.data.prepare.promotions import LEVELS
from endcap.data.sources import Source
from endcap.errors import DataError, SpecificationError, check_choice, listing

Record: TypeAlias = Mapping[str, Any]
Changes: TypeAlias = Record | Sequence[Record] | Source

SELECTORS = ("product", "market", "period", *GROUPS)
_REMARKS = ("comment", "comments", "note", "notes", "remark", "remarks")
RELATIVE = "_change"
_SHARES = (*SUPPORT, "distribution", "available")


@dataclass(frozen=True)
class Change:
    """Some rows, and what becomes of their drivers."""

    where: dict[str, list[Any]]
    values: dict[str, float]
    shares: dict[str, float]  # by which drivers move

    @property
    def drivers(self) -> list[str]:
        """The drivers that it sets or moves."""
        return [*self.values, *self.shares]

    def times(self, calendar: Calendar) -> Integers:
        """Return the positions of the periods that it names."""
        if "period" not in self.where:
            return np.empty(0, np.int64)
        return calendar.index(pd.Series(self.where["period"], name="period"))

    def rows(self, plan: pd.DataFrame, calendar: Calendar) -> Flags:
        """Find its rows among those of a plan."""
        rows = np.ones(len(plan), bool)
        for key, wanted in self.where.items():
            if key == "period":
                rows &= np.isin(plan["time"], self.times(calendar))
            elif key not in plan:
                raise DataError(
                    f"A change picks a {key}, but the fitted sales have no such column."
                )
            else:
                known = sorted(plan[key].dropna().unique())
                rows &= plan[key].isin([resolve(label, key, known) for label in wanted]).to_numpy()
        if not rows.any():
            asked = " and ".join(f"{key} {listing(values)}" for key, values in self.where.items())
            raise DataError(f"The baseline has no row for {asked}, so that change has no effect.")
        return rows


def read_changes(changes: Record | Sequence[Record], behaviour: Behaviour) -> list[Change]:
    """Check changes against a model's drivers. An empty cell leaves its column alone."""
    records = ([changes] if changes else []) if isinstance(changes, Mapping) else changes
    texts = [v for r in records for k, v in r.items() if isinstance(v, str) and k not in SELECTORS]
    mark = shown_decimal_mark(texts) or "."
    return [_change({str(k): v for k, v in r.items()}, behaviour, mark) for r in records]


def apply(
    plan: pd.DataFrame, changes: Sequence[tuple[Change, Flags]], drivers: Sequence[str]
) -> pd.DataFrame:
    """Make these drivers' changes in their rows, in order. Discounts follow a regular price."""
    plan = plan.copy()
    for change, rows in changes:
        for name in sorted(set(change.drivers) & set(drivers), key=lambda name: name == "price"):
            old = plan[name].to_numpy(float) if name in plan else np.full(len(plan), np.nan)
            moved = (
                change.values[name] if name in change.values else old * (1 + change.shares[name])
            )
            plan[name] = new = np.where(
                rows, np.minimum(moved, 1) if name in _SHARES else moved, old
            )
            if name == "regular_price":
                plan["price"] *= new / old
    return plan


def is_blank(value: Any) -> bool:
    """Tell whether a cell is empty."""
    return pd.api.types.is_scalar(value) and (pd.isna(value) or not str(value).strip())


def _change(record: Mapping[str, Any], behaviour: Behaviour, decimal: str) -> Change:
    settable = [*behaviour.drivers, "cost"]
    known = [*SELECTORS, "promotion", *settable, *(name + RELATIVE for name in settable)]
    names = {squash(name): name for name in known}
    change = Change({}, {}, {})
    for header, value in record.items():
        if is_blank(value):
            continue
        name = header if header in known else names.get(squash(str(header)))
        if name is None and squash(header) in _REMARKS:
            continue
        if name is None:
            near = misspelt(header, known)
            raise SpecificationError(
                f"The model has no estimate for {header!r}, so it cannot simulate that. "
                f"{f'If it is {near!r}, head it so. ' if near else ''}"
                f"Its drivers are {listing(behaviour.drivers, 20)}."
            )
        if name in SELECTORS:
            change.where[name] = list(value) if pd.api.types.is_list_like(value) else [value]
        elif name == "promotion":
            change.values.update(support_of(str(value).strip().casefold(), behaviour))
        elif name in settable:
            change.values[name] = _checked(name, _number(name, value, decimal))
        else:
            change.shares[name.removesuffix(RELATIVE)] = _share(name, _number(name, value, decimal))
    if twice := change.values.keys() & change.shares.keys():
        raise SpecificationError(
            f"A change has both {min(twice)} and {min(twice)}_change. Keep one."
        )
    if not change.drivers:
        raise SpecificationError(f"The change {dict(record)} sets none of {listing(settable, 20)}.")
    return change


def promotion_as_seen(level: str, most: Mapping[str, float]) -> dict[str, float]:
    """Set a level's supports to their ``most``. One that was never seen goes to all stores."""
    return {name: (share or 1.0) * (name in level) for name, share in most.items()}


def promotion_levels(behaviour: Behaviour) -> list[str]:
    """List the levels whose supports the model has."""
    lacking = [name for name in SUPPORT if name not in behaviour.drivers]
    return [level for level in LEVELS if not any(name in level for name in lacking)]


def support_of(promotion: str, behaviour: Behaviour) -> dict[str, float]:
    """Turn a promotion level into the values of those supports that the model has."""
    check_choice("promotion", promotion, LEVELS)
    held = [name for name in SUPPORT if name in behaviour.drivers]
    if not held or promotion not in promotion_levels(behaviour):
        raise SpecificationError(
            f"The model has no estimate for the promotion {promotion!r}. "
            f"Its drivers are {listing(behaviour.drivers, 20)}."
        )
    return {name: float(name in promotion) for name in held}


def _number(name: str, value: object, decimal: str) -> float:
    mark = decimal if isinstance(value, str) else "."
    number = float(parse_numbers([normalize("NFKC", str(value)).strip()], mark, shares=True)[0])
    if not np.isfinite(number):
        raise DataError(f"A change needs a number for {name}, not {value!r}.")
    return number


def _checked(name: str, value: float) -> float:
    if name.endswith("price") and value <= 0:
        raise DataError(f"A {name} must be positive, not {value:g}.")
    if name == "available" and value not in (0, 1):
        raise DataError(f"available must be 0 or 1, not {value:g}.")
    if name in _SHARES and not 0 <= value <= 1:
        raise DataError(f"{name} is a share of stores from 0 to 1, not {value:g}.")
    return value


def _share(name: str, value: float) -> float:
    if value < -1 or (value == -1 and "price" in name):
        raise DataError(f"{name} is a share, such as -0.1 for 10% less, and cannot be {value:g}.")
    return value
