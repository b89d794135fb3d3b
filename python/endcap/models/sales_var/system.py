"""The series and regressors in use, laid out as a panel VAR."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from endcap.core.history import History
from endcap.errors import DataError, counted, listing
from endcap.estimators.panel_var.design import Design, Records
from endcap.models.sales_var.terms import LAGGED, Terms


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
        """Drop some discounts or exogenous columns, with their lags."""
        names = [*names, *(LAGGED + name for name in names)]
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
            if name not in self.series + self.exogenous and not name.startswith(LAGGED)
        }

    def records(self, history: History, terms: Terms) -> Records:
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
        return Records(*names, labels, history.calendar, *kept, int(known.sum()))

    def design(self, history: History, terms: Terms) -> Design:
        """Keep those of them that have their lags."""
        records = self.records(history, terms)
        if not len(records.rows_with(self.lags)):
            raise DataError(
                f"Too few periods: no market has {counted(self.lags + 1, 'period')} in a row with "
                f"sales and a price for all of {listing(history.products)}. "
                + (f"The rarest are {rarest}. " if (rarest := rarest_products(history)) else "")
                + "Use fewer products or lags, or a longer history."
            )
        return Design.of(records, self.lags)


def rarest_products(history: History) -> str:
    """Name the products that are most often missing where a rival sold."""
    missing = history.sold.any(axis=2).sum() - history.sold.sum(axis=(0, 1))
    rarest = [j for j in np.argsort(-missing, kind="stable") if missing[j]]
    return listing((f"{history.products[j]} ({missing[j]:,} missing)" for j in rarest), 3)
