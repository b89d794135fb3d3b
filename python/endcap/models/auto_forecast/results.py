"""What a fitted `AutoForecast` keeps, and tells."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from endcap._arrays import Floats
from endcap.core.calendar_terms import CalendarTerms
from endcap.errors import counted
from endcap.models.auto_forecast.blend import Errors
from endcap.models.auto_forecast.candidates import Equations
from endcap.models.auto_forecast.terms import Terms
from endcap.models.fitted import Fitted, Record


@dataclass(frozen=True, eq=False)
class AutoForecastRecord(Record):
    """The blend, which is itself one equation a series, and its backtest."""

    terms: Terms
    equations: Equations
    errors: Errors
    candidates: pd.DataFrame
    target: str
    horizon: int
    origins: int


class AutoForecastResults(Fitted[AutoForecastRecord]):
    """The result of `AutoForecast.fit`. It predicts and is saved, but has no elasticities."""

    model = "AutoForecast"

    @property
    def candidates(self) -> pd.DataFrame:
        """Each candidate's ``weight``, and its ``wape`` in the backtest; then the blend's."""
        return self._record.candidates.copy()

    def _predict(self, plan: pd.DataFrame, level: float | None) -> dict[str, Floats]:
        record, errors = self._record, self._record.errors
        rows = record.terms.rows(plan, partial=True)
        logs, floor = record.equations(rows), record.terms["floor"][rows.series]
        spreads = record.equations.spreads[rows.series] * errors.promotion_factor**rows.promoted
        centre = spreads**2 * errors.variance / 2 * (record.target == "mean")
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
            "Forecasts": f"the {record.target}",
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Candidates": self.candidates}
