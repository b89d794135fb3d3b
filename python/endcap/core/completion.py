"""A plan laid over the history: every price and promotion that its forecasts depend on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers
from endcap.core.history import LASTING, MOST_CELLS, History
from endcap.core.inputs import SUPPORT, describe_rows, require_planned
from endcap.core.shelf import latest
from endcap.errors import DataError

_LONGEST_WINDOW = 20_000


@dataclass(frozen=True, eq=False)
class CompletedPlan:
    """M windows of T periods, each on one shelf of I slots.

    What the plan leaves out is as it was in the history, or else as `History.standing` has it.
    """

    shelves: Integers  # (M,)
    periods: Integers  # (M, T), positions on the calendar
    columns: dict[str, Floats]  # (M, T, I); units are NaN in the planned periods
    stocked: Flags  # (M, T, I), by the shelf rule, or as the plan's ``available`` says
    series: Integers  # of the plan's rows
    cells: tuple[Integers, Integers, Integers]  # of the plan's rows

    @classmethod
    def of(
        cls,
        history: History,
        plan: pd.DataFrame,
        names: Sequence[str],
        *,
        run_in: int | None = None,
        of_the_shelf: Sequence[str] = (),
        series: Integers | None = None,
        as_recorded: Sequence[str] = (),
    ) -> Self:
        """Check a plan, and complete the named columns.

        Parameters
        ----------
        history, plan, names
            A planned row needs a value for each name but ``units``, the supports (none by default)
            and the columns that last.
        run_in : int, optional
            For a dynamic model: each planned shelf has one window, which opens this many periods
            before its plan or the history's end. Otherwise each planned period is a window.
        of_the_shelf : sequence of str
            The names whose value in a period is the same for all of a shelf's products.
        series : array, optional
            Each row's series, if the model does not find them by market and product.
        as_recorded : sequence of str
            Further columns to take from the history alone, with NaN where it has no value.
        """
        series = history.find(plan) if series is None else series
        optional = ("units", "regular_price", *SUPPORT, *LASTING)
        needed = [n for n in names if n not in optional or (n in plan and n not in optional[:2])]
        given = require_planned(plan, needed)

        shelves, window, (rows, steps) = _windows(history, plan, series, run_in)
        cells = rows, steps, history.places[1][series]
        inside = window.clip(0, history.length - 1)
        known, standing = (inside == window)[..., None], window.clip(0, history.length)
        if history.assumed_in_gaps:
            has_rows = (known & history.recorded[shelves[:, None], inside]).any(axis=2)
            standing = np.where(has_rows, standing, history.length)

        def past(name: str) -> Floats:
            if name not in history.columns:
                return np.full((*window.shape, history.recorded.shape[2]), np.nan)
            return np.where(known, history.columns[name][shelves[:, None], inside], np.nan)

        columns = {name: past(name) for name in names}
        if "units" in columns:
            # One product's plan moves its rivals' sales too.
            columns["units"][rows, steps] = np.nan
        unpriced = np.isnan(columns["price"])
        unpriced[cells] = False
        for name, values in columns.items():
            if name != "units":
                stand_ins = history.standing(name)[shelves[:, None], standing]
                np.copyto(values, stand_ins, where=np.isnan(values))
            if name in of_the_shelf:
                _require_one_value(plan, name, rows, steps)
                values[rows, steps] = given[name][:, None]
            elif name in given or name in SUPPORT:
                values[cells] = given.get(name, 0)
        if "regular_price" in columns and "regular_price" in plan:
            _hold_regular_prices(columns, plan, cells, unpriced)
        columns |= {name: past(name) for name in as_recorded}

        stocked = history.stocked[shelves[:, None], standing]
        stocked[cells] = plan["available"].to_numpy() > 0 if "available" in plan else True
        return cls(shelves, window + history.start, columns, stocked, series, cells)


def _windows(
    history: History, plan: pd.DataFrame, series: Integers, run_in: int | None
) -> tuple[Integers, Integers, tuple[Integers, Integers]]:
    """Return the windows' shelves and periods, and each planned row's window and step."""
    shelves = history.places[0][series]
    times = history.calendar.index(plan["period"]) - history.start
    if run_in is None:
        keys = (times - times.min()) * len(history.recorded) + shelves
        _, first, rows = np.unique(keys, return_index=True, return_inverse=True)
        return shelves[first], times[first, None], (rows, np.zeros(len(rows), np.int64))

    shelves, rows = np.unique(shelves, return_inverse=True)
    opening = np.full(len(shelves), history.length)
    np.minimum.at(opening, rows, times)
    opening -= run_in
    steps = times - opening[rows]
    cells = float(steps.max()) * len(shelves) * history.recorded.shape[2]
    if steps.max() > _LONGEST_WINDOW or cells > MOST_CELLS / 4:
        raise DataError(
            f"The plan reaches too far from the history, at "
            f"{describe_rows(plan[steps == steps.max()])}. Check its periods."
        )
    return shelves, opening[:, None] + np.arange(steps.max() + 1), (rows, steps)


def _hold_regular_prices(
    columns: dict[str, Floats], plan: pd.DataFrame, cells: tuple[Integers, ...], unpriced: Flags
) -> None:
    """Apply planned regular prices, which hold until the history has sales again."""
    planned = np.full(unpriced.shape, np.nan)
    planned[cells] = plan["regular_price"].to_numpy(float, na_value=np.nan)
    stated = np.isfinite(planned) | (columns.get("units", planned) > 0)
    stated[:, 0] = True
    planned = np.take_along_axis(planned, latest(stated), axis=1)
    np.copyto(columns["regular_price"], planned, where=np.isfinite(planned))
    np.copyto(columns["price"], planned, where=np.isfinite(planned) & unpriced)


def _require_one_value(plan: pd.DataFrame, name: str, rows: Integers, steps: Integers) -> None:
    differs = (plan[name].groupby([rows, steps]).transform("nunique") > 1).to_numpy()
    if differs.any():
        raise DataError(
            f"In the history {name!r} is the same for all products in a market and period, but in "
            f"the plan it differs in {describe_rows(plan[differs])}. Give them one value."
        )
