"""Lays a plan over the history, and predicts its rows."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from endcap._arrays import Floats, Integers
from endcap.core.history import MOST_CELLS
from endcap.core.inputs import KEYS, SUPPORT, require_planned
from endcap.core.shelf import latest
from endcap.errors import DataError, listing
from endcap.kernels.assortment.records import DISPERSION, Design
from endcap.kernels.execution import Execution
from endcap.models.assortment.distribution import SalesDistribution
from endcap.models.assortment.priors import persistence
from endcap.models.assortment.record import AssortmentRecord, full_design
from endcap.models.assortment.series import SalesSeries, offsets_of
from endcap.models.assortment.terms import REGULAR

_ROWS_AT_ONCE = 20_000
_LARGEST_VARIANCE = 4  # of a log mean


@dataclass(frozen=True, eq=False)
class Forecast:
    """A plan's rows at the estimate."""

    record: AssortmentRecord
    series: Integers
    times: Integers  # from the history's start
    design: Design  # (K, rows)
    units: Floats

    @classmethod
    def of(cls, record: AssortmentRecord, plan: pd.DataFrame) -> Self:
        """Predict a checked plan.

        Products and markets that it leaves out are as they were, or else at their regular price
        without support.
        """
        history, terms = record.history, record.terms
        series = history.find(plan)
        times = history.calendar.index(plan["period"]) - history.start
        lags = np.arange(len(terms.stock_weights) + 1)
        periods = np.unique(np.unique(times)[:, None] - lags)
        # A row depends on its rivals in that market, and on its product in the other markets.
        chosen = np.flatnonzero(
            np.isin(history.product, history.product[series])
            | np.isin(history.shelf, history.shelf[series])
        )
        if len(chosen) * len(periods) > MOST_CELLS / 4:
            raise DataError("The plan is too large for one call. Predict a category at a time.")
        cells = np.searchsorted(chosen, series), np.searchsorted(periods, times)
        window = _window(record, plan, chosen, periods, cells)
        design = terms.design(window, chosen)
        laid_out = window.for_kernels(design, history)
        record.demand.add_rivals(laid_out, terms, window.product, chosen, Execution())

        rows, dated = cells[0] * len(periods) + cells[1], terms.calendar(history.start + periods)
        logs = np.concatenate(
            [
                record.demand.log_means(part, chosen[own], design[:, at], dated)
                for part, own, at in window.parts()
            ]
        )[rows]
        kept = persistence(terms.time.periods_per_year)
        logs += record.levels.at(history.product[series], series, times, kept)
        return cls(record, series, times, design[:, rows], np.exp(logs))

    def with_draws(self, count: int) -> Floats:
        """Return the mean units, (1 + count, rows): at the estimate, and at draws of the slopes."""
        history, found = self.record.history, np.empty((1 + count, len(self.units)))
        found[:], product = self.units, history.product[self.series]
        if count:
            order = np.argsort(product, kind="stable")
            moves = self._from_today()
            for rows in np.split(order, offsets_of(product[order])[1:-1]):
                errors = self.record.draws(int(product[rows[0]]), count)
                found[1:, rows] *= np.exp(errors @ moves[:, rows])
        return found

    def distribution(self) -> SalesDistribution:
        """Return the distribution of each row's sales."""
        record, product = self.record, self.record.history.product[self.series]
        kept, moves = persistence(record.terms.time.periods_per_year), self._from_today().T
        variance = record.levels.variance(product, self.series, self.times, kept)
        for first in range(0, len(product), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            variance[rows] += record.uncertainty.variance(moves[rows], product[rows])
        relative = np.exp(variance.clip(max=_LARGEST_VARIANCE))
        shape = 1 / ((1 + record.levels.spreads[product, DISPERSION]) * relative - 1)
        unit = record.history.products["unit"].to_numpy()[product]
        return SalesDistribution((self.units / unit).clip(min=1e-12), shape, unit)

    def _from_today(self) -> Floats:
        """Return the regressors less today's, whose effect the level has already pinned down."""
        return np.asarray(self.design - self.record.standing[:, self.series], np.float64)


def fitted_sales(record: AssortmentRecord) -> pd.DataFrame:
    """Return the history's ``units`` and their ``fitted`` means, with each period's shocks."""
    history = record.history
    design = full_design(history, record.terms, record.demand)
    dated = record.terms.calendar(history.start + np.arange(history.periods))
    logs = np.concatenate(
        [
            record.demand.log_means(part, series, design[:, rows], dated)
            + record.levels.shocks[part.product_range].ravel()[part.cells]
            for part, series, rows in history.parts()
        ]
    )
    table, rows = history.frame(history.stocked)
    return table[[*KEYS, "units"]].assign(fitted=np.exp(logs[rows]))


def plan_cautions(record: AssortmentRecord, plan: pd.DataFrame) -> list[str]:
    """Warn of new regular prices for which the fit has no estimate."""
    history, series = record.history, record.history.find(plan)
    level = plan[plan.columns.intersection(["price", "regular_price"])].max(axis=1).to_numpy()
    future = history.calendar.index(plan["period"]) >= history.start + history.periods
    today = history.columns["regular_price"][history.offsets[series + 1] - 1]
    blind = future & ~record.known[history.product[series], REGULAR] & ~np.isclose(level, today)
    if "regular_price" not in plan:
        blind &= level > today
    if not blind.any():
        return []
    names = listing(plan["product"][blind].unique())
    return [
        f"No regular price ever moved in the category of {names}, so the effect of a new one "
        "is only guessed from that of discounts."
    ]


def _window(
    record: AssortmentRecord,
    plan: pd.DataFrame,
    chosen: Integers,
    periods: Integers,
    cells: tuple[np.ndarray, np.ndarray],
) -> SalesSeries:
    """Return some series over some periods, as they were or as they stand, with the plan on top."""
    history = record.history
    names = [name for name in record.drivers if name != "regular_price"]
    optional = [name for name in (*SUPPORT, "distribution") if name not in plan]
    given = require_planned(plan, [name for name in names if name not in optional])
    steps = periods - history.first[chosen, None]
    nearest = steps.clip(0, history.lengths[chosen, None] - 1)
    rows, past = history.offsets[chosen, None] + nearest, nearest == steps
    future = periods >= history.periods

    columns = {name: history.columns[name][rows] for name in ("regular_price", *names)}
    if "regular_price" in plan:  # A planned one holds in the future until the next.
        stated = np.full(rows.shape, np.nan)
        stated[cells] = plan["regular_price"].to_numpy(float, na_value=np.nan)
        known = np.isfinite(stated) | ~future
        known[:, 0] = True
        stated = np.take_along_axis(stated, latest(known[..., None])[..., 0], axis=1)
        np.copyto(columns["regular_price"], stated, where=np.isfinite(stated))
    np.copyto(columns["price"], columns["regular_price"], where=~past)
    for name in names:
        if name in SUPPORT:
            np.copyto(columns[name], record.terms.centres[name][chosen, None], where=~past)
        if name in given or name in SUPPORT:
            columns[name][cells] = given.get(name, 0)
    stocked = np.where(future, history.listed[chosen, None], past & history.stocked[rows])
    stocked[cells] = True
    columns["units"] = np.where(stocked, 0, np.nan)
    return replace(
        history,
        periods=len(periods),
        product=history.product[chosen],
        market=history.market[chosen],
        first=np.zeros(len(chosen), np.int64),
        offsets=np.arange(len(chosen) + 1) * len(periods),
        columns={name: values.ravel() for name, values in columns.items()},
        sources=np.zeros(rows.size, np.int8),
    )
