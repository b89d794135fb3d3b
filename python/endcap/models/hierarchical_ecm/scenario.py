"""A plan laid over the history: every price and promotion that its forecasts depend on."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers
from endcap.core.inputs import describe_rows, locate, require_planned
from endcap.errors import DataError
from endcap.models.hierarchical_ecm.history import SUPPORT, History

# A window opens this long before its plan, so that a gap there is filled from earlier sales.
_RUN_IN = 8
_MOST_CELLS = 50_000_000


@dataclass(frozen=True, eq=False)
class Scenario:
    """A window of periods for each planned system, from before its plan to the plan's end.

    What neither plan nor history gives is sold at the last regular price, without support.
    """

    systems: Integers  # (M,), positions among the history's
    periods: Integers  # (M, T), positions on the calendar
    columns: dict[str, Floats]  # (M, T, I), the drivers' columns
    log_units: Floats  # (M, T, I); NaN where they must be forecast
    cells: tuple[Integers, Integers, Integers]  # of the plan's rows

    @classmethod
    def of(cls, history: History, covariates: tuple[str, ...], plan: pd.DataFrame) -> Self:
        """Check a plan against the model, and lay it out."""
        brands = _find_brands(history, plan)
        systems, rows = np.unique(history.places[0][brands], return_inverse=True)
        given = [*(name for name in SUPPORT if name in plan), *covariates]
        require_planned(plan, given)

        length, size = history.log_units.shape[1:]
        planned = history.calendar.index(plan["period"]) - history.start
        opening = np.full(len(systems), length)
        np.minimum.at(opening, rows, planned)
        steps = planned - opening[rows] + _RUN_IN
        if float(steps.max()) * len(systems) * size > _MOST_CELLS or steps.max() > 20_000:
            raise DataError(
                f"The plan reaches too far from the history, at "
                f"{describe_rows(plan[steps == steps.max()])}. Check its periods."
            )
        window = opening[:, None] - _RUN_IN + np.arange(steps.max() + 1)
        inside, cells = window.clip(0, length - 1), (rows, steps, history.places[1][brands])

        def past(values: Floats) -> Floats:
            return np.where((inside == window)[..., None], values[systems[:, None], inside], np.nan)

        log_units = past(history.log_units)
        log_units[rows, steps] = np.nan  # One brand's plan moves its rivals' sales too.
        columns = {name: past(history.columns[name]) for name in ("price", *covariates)}
        for name in SUPPORT:
            known = history.columns.get(name)
            columns[name] = (
                np.zeros(log_units.shape) if known is None else np.nan_to_num(past(known))
            )
            columns[name][cells] = 0
        for name in ("price", *given):
            columns[name][cells] = plan[name].to_numpy(float)

        regular = _held(history.columns["regular_price"][systems])
        regular = np.take_along_axis(regular, inside[..., None], axis=1)
        if "regular_price" in plan:
            changed = np.full(regular.shape, np.nan)
            changed[cells] = plan["regular_price"].to_numpy(float, na_value=np.nan)
            # A planned regular price holds until the history has sales again.
            stated = np.isfinite(changed) | np.isfinite(log_units)
            stated[:, 0] = True
            changed = np.take_along_axis(changed, _latest(stated), axis=1)
            regular = np.where(np.isnan(changed), regular, changed)
        columns["regular_price"] = regular
        columns["price"] = np.where(np.isnan(columns["price"]), regular, columns["price"])
        return cls(systems, window + history.start, columns, log_units, cells)


def _find_brands(history: History, plan: pd.DataFrame) -> Integers:
    markets, products, table = history.brand_table
    wanted = locate(plan, "market", markets), locate(plan, "product", products)
    if (unfitted := table[wanted] < 0).any():
        raise DataError(
            f"The plan has {describe_rows(plan[unfitted])} for products that were not fitted in "
            "those markets. Leave those rows out."
        )
    return table[wanted]


def _latest(known: Flags) -> Integers:
    """Find for each step of (M, T, I) the last that is known, or else the first that is."""
    steps = np.where(known, np.arange(known.shape[1])[:, None], known.argmax(axis=1)[:, None])
    return np.asarray(np.maximum.accumulate(steps, axis=1))


def _held(values: Floats) -> Floats:
    return np.take_along_axis(values, _latest(np.isfinite(values)), axis=1)
