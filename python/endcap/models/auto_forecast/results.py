"""What a fitted `AutoForecast` keeps, and tells."""

from dataclasses import dataclass
from functools import partial
from typing import get_args

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.core.calendar_terms import CalendarTerms
from endcap.data import SalesPanel
from endcap.data.sources import Source
from endcap.errors import check_choice, counted
from endcap.models.auto_forecast.blend import Errors, Target
from endcap.models.auto_forecast.candidates import Equations
from endcap.models.auto_forecast.counts import Counts, log_means
from endcap.models.auto_forecast.terms import Terms
from endcap.models.fitted import Fitted, Record

_TARGETS = {"median": "the median", "mean": "the mean", "percentage": "for percentage errors"}


@dataclass(frozen=True, eq=False)
class AutoForecastRecord(Record):
    """The blend and its backtest. The regressions add up to one equation a series."""

    terms: Terms
    equations: Equations
    errors: Errors
    candidates: pd.DataFrame
    target: Target
    horizon: int
    origins: int
    counts: Counts | None = None  # the assortment model, if it has a weight


class AutoForecastResults(Fitted[AutoForecastRecord]):
    """The result of `AutoForecast.fit`. It predicts and is saved, but has no elasticities."""

    model = "AutoForecast"

    @property
    def candidates(self) -> pd.DataFrame:
        """Each candidate's ``weight``, and its ``wape`` in the backtest; then the blend's."""
        return self._record.candidates.copy()

    def predict(
        self, plan: Source | SalesPanel, level: float | None = 0.95, *, target: Target | None = None
    ) -> pd.DataFrame:
        """Predict the sales that go with planned prices and promotions.

        Parameters
        ----------
        plan : path or data frame
            A sales table without ``units``. It may be headed as the fitted sales were.
        level : float or None
            The intervals' coverage. ``None`` skips them, which is faster.
        target : {"median", "mean", "percentage"}, optional
            In place of the one that `AutoForecast` was given.

        Returns
        -------
        DataFrame
            The plan's keys, in its row order, with ``units``, ``lower`` and ``upper``.
        """
        if target is not None:
            check_choice("target", target, get_args(Target))
        return self._predicted(plan, level, partial(self._predict, target=target))

    def _predict(
        self, plan: pd.DataFrame, level: float | None, target: Target | None = None
    ) -> dict[str, Floats]:
        record, errors, target = self._record, self._record.errors, target or self._record.target
        rows = record.terms.rows(plan, partial=True)
        logs, floor = record.equations(rows), record.terms["floor"][rows.series]
        if counts := record.counts:
            logs += counts.weight * log_means(counts.fit, plan, self.planned_columns(), floor)
        spreads = record.equations.spreads[rows.series] * errors.promotion_factor**rows.promoted
        centre = errors.centre(spreads, target)
        if target == "percentage":  # Such errors exist only where something sold: twice the floor.
            centre = centre.clip(min=np.log((3 * floor).clip(min=1e-300)) - logs)
        found = {"units": logs + centre}
        if level is not None:
            lower, upper = (spreads * limit for limit in errors.limits(level))
            found |= {
                "lower": logs + lower.clip(max=centre),
                "upper": logs + upper.clip(min=centre),
            }
        stocked = plan[record.terms.stock].to_numpy() > 0 if record.terms.stock else True
        return {
            name: stocked * (np.exp(values) - floor).clip(min=0) for name, values in found.items()
        }

    def planned_columns(self) -> list[str]:
        """Name the columns that move a plan's predictions."""
        return list(self._record.terms.covariates)

    def _calendar_terms(self) -> CalendarTerms:
        return self._record.terms.time

    def _facts(self) -> dict[str, str]:
        record = self._record
        sizes = (counted(record.terms.series[key].nunique(), key) for key in ("product", "market"))
        return {
            "Data": ", ".join(sizes),
            "Backtest": f"{counted(record.origins, 'origin')}, "
            f"{counted(record.horizon, 'period')} ahead",
            "Forecasts": _TARGETS[record.target],
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Candidates": self.candidates}
