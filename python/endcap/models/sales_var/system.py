"""Which series and regressors the data can support, laid out as a panel VAR."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from endcap.errors import DataError, counted, listing
from endcap.estimators.panel_var.design import Design, Records
from endcap.estimators.panel_var.identification import (
    redundant_columns,
    require_identified,
    require_rows,
    varying_regressors,
)
from endcap.kernels.records import Pooling
from endcap.models.sales_var.history import History
from endcap.models.sales_var.terms import Terms

# Where markets are estimated alone, a regressor must move in this share of them.
_MOVING_SHARE = 0.8


@dataclass(frozen=True)
class System:
    """The names of the columns in use. The VAR's series are the discounts, then the sales."""

    discounts: tuple[str, ...]
    sales: tuple[str, ...]
    exogenous: tuple[str, ...]
    lags: int

    @classmethod
    def whole(cls, history: History, terms: Terms, lags: int) -> Self:
        """Name every column that the terms give."""
        corner = {name: values[:1, :1] for name, values in history.columns.items()}
        exogenous = terms.exogenous(corner, np.zeros((1, 1), np.int64))
        return cls(tuple(terms.discounts(corner)), tuple(terms.sales(corner)), (*exogenous,), lags)

    @property
    def series(self) -> tuple[str, ...]:
        """The VAR's series."""
        return self.discounts + self.sales

    @property
    def drivers(self) -> list[str]:
        """What the sales equations depend on: this period's discounts, the lags, the rest."""
        lagged = (f"L{lag}.{name}" for lag in range(1, self.lags + 1) for name in self.series)
        return [*self.discounts, *lagged, *self.exogenous]

    def without(self, names: Sequence[str]) -> Self:
        """Drop some discounts or exogenous columns."""
        return replace(
            self,
            discounts=tuple(name for name in self.discounts if name not in names),
            exogenous=tuple(name for name in self.exogenous if name not in names),
        )

    def dropped_ranges(self, history: History, terms: Terms) -> dict[str, tuple[float, float]]:
        """Return the lowest and highest past value of each column that is not in use."""
        return {
            name: (float(np.nanmin(values)), float(np.nanmax(values)))
            for name, values in terms.of_history(history).items()
            if name not in self.series + self.exogenous
        }

    def design(self, history: History, terms: Terms) -> Design:
        """Lay out the periods in which every product's sales and price are known."""
        shape = len(history.markets), history.length
        markets, periods = np.indices(shape, np.int64)
        columns = terms.of_history(history)
        values = np.stack([columns[name] for name in self.series + self.exogenous], axis=-1)
        known = np.isfinite(values[..., : len(self.series)]).all(axis=-1)
        known &= np.isfinite(history.columns["price"]).all(axis=-1)
        labels = pd.Index(history.markets, name="market")
        kept = markets[known], history.start + periods[known], values[known]
        names = "market", "period", self.series, self.exogenous
        records = Records(*names, labels, history.calendar, *kept, int(known.sum()))
        if not len(records.rows_with(self.lags)):
            raise DataError(
                f"Too few periods: no market has {counted(self.lags + 1, 'period')} in a row with "
                f"sales and a price for all of {listing(history.products)}. "
                + (f"The rarest are {rarest}. " if (rarest := history.coverage()) else "")
                + "Use fewer products or lags, or a longer history."
            )
        return Design.of(records, self.lags)


def screened(
    system: System, history: History, terms: Terms, pooling: Pooling, notes: list[str]
) -> System:
    """Drop what is harmless to drop, with notes, and refuse what is not, by name."""
    design = system.design(history, terms)
    require_rows(design, pooling, system.lags * len(system.sales))
    candidates = system.discounts + system.exogenous
    still = [name for name in candidates if redundant_columns(design, pooling, [name])]
    if still:
        system = system.without(still)
        notes.append(f"Dropped series that never move within a market: {listing(still, 12)}.")
    if not system.discounts and not any(n.startswith("regular_price[") for n in system.exogenous):
        raise DataError(
            f"The prices of {listing(history.products)} never change within a market, so there is "
            "no elasticity to estimate. Use other products or a longer history."
        )

    design = system.design(history, terms)
    require_rows(design, pooling, len(design.regressors))
    lagged = design.regressors[: system.lags * len(system.series)]
    order = [*lagged, *system.discounts, *system.exogenous]
    for name, others in redundant_columns(design, pooling, order).items():
        if name in system.exogenous:
            system = system.without([name])
            notes.append(f"Dropped {name}, which is collinear with {listing(others)}.")

    if pooling in ("unit", "random"):
        design = system.design(history, terms)
        shares = varying_regressors(design)[:, len(lagged) :].mean(axis=0)
        if rare := [n for n, s in zip(system.exogenous, shares, strict=True) if s < _MOVING_SHARE]:
            system = system.without(rare)
            notes.append(
                f"Dropped regressors that move in under {_MOVING_SHARE:.0%} of the markets, since "
                f"{pooling} pooling estimates each market alone: {listing(rare, 12)}."
            )

    design = system.design(history, terms)
    for name, others in redundant_columns(design, pooling, system.series).items():
        cause = f"is collinear with {listing(others)}" if others else "never moves within a market"
        raise DataError(
            f"{name} {cause}, so its effect cannot be told apart. Leave that product out, or "
            "merge products that are always priced together."
        )
    require_identified(design, pooling, np.ones((len(design.regressors), len(system.series)), bool))
    return system


def sample_notes(design: Design, history: History) -> list[str]:
    """Count the market-periods that are not used, by reason."""
    present = int(np.isfinite(history.columns["feature"]).any(axis=-1).sum())
    complete = int(np.isfinite(design.records.values).all(axis=1).sum())
    notes = []
    if complete < present:
        rarest = history.coverage()
        notes.append(
            f"Left out {present - complete:,} of {counted(present, 'market-period')}, because a "
            "product has no usable row in them"
            + (f"; the least complete are {rarest}." if rarest else ".")
        )
    if len(design.rows) < complete:
        notes.append(
            f"Used {counted(complete - len(design.rows), 'market-period')} only as lags, at the "
            "start of a series or after a gap."
        )
    if len(absent := design.records.labels.difference(design.labels)):
        notes.append(
            f"Left out {len(absent):,} of {counted(len(history.markets), 'market')}, which never "
            f"have {counted(design.lags + 1, 'complete period')} in a row; their forecasts use "
            f"the pooled slopes: {listing(absent)}."
        )
    return notes
