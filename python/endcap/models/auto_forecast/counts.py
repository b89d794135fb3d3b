"""The one candidate that is no regression of logs: the assortment model, from the registry."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from endcap._arrays import Floats
from endcap.core import registry
from endcap.core.inputs import KEYS, SUPPORT, unsplit
from endcap.data import SalesPanel
from endcap.data.prepare.regular_price import ESTIMATED
from endcap.errors import ConvergenceWarning, DataError
from endcap.kernels.execution import Execution
from endcap.models.auto_forecast.candidates import Equations

NAME = "assortment model"

# It sees only what the regressions see, so that a plan needs no further column.
_PLANNED = (*KEYS, "price", "regular_price", *SUPPORT, "distribution")
_PAST = ("units", "revenue", "brand", "category", ESTIMATED)


@dataclass(eq=False)
class CountFitter:
    """Fits it to the recorded rows, as the regressions are, until some sales do not suit it."""

    options: dict[str, Any]
    execution: Execution
    active: bool
    notes: list[str] = field(default_factory=list)

    def __call__(self, sales: SalesPanel) -> Any:
        """Return the fit, or None."""
        try:
            return self._fit(sales) if self.active else None
        except DataError as error:
            self.active, self.notes = False, [f"Left out the {NAME} as a candidate. {error}"]
            return None

    def _fit(self, sales: SalesPanel) -> Any:
        if "acv" in sales.frame:
            raise DataError("It does not take rows that are split by promotion or weighed by acv.")
        wanted = [*_PLANNED, *_PAST, *self.options["covariates"]]
        frame = unsplit(sales).frame[sales.frame.columns.intersection(wanted)]
        kind, running = registry.by_key()["assortment"].model, self.execution
        model = kind(SalesPanel(frame, sales.calendar, []), zeros="ignore", **self.options)
        # The backtest judges its forecasts, whether or not every elasticity has settled.
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            return model.fit(threads=running.threads, progress=False, backend=running.backend)


def log_means(fit: Any, plan: pd.DataFrame, covariates: Sequence[str], floor: Floats) -> Floats:
    """Return ``log(mean units + floor)`` for the rows of a plan."""
    rows = plan[plan.columns.intersection([*_PLANNED, *covariates])]
    means = fit.predict(rows, None)["units"].to_numpy()
    return np.asarray(np.log((means + floor).clip(min=np.finfo(float).eps)))


def to_medians(regressions: Sequence[Equations]) -> Equations:
    """Return what turns those into logs of medians, if their errors are like the regressions'."""
    spreads = np.mean([part.spreads for part in regressions], axis=0)
    return Equations(-(spreads**2) / 2, np.zeros_like(regressions[0].slopes), spreads)


@dataclass(frozen=True, eq=False)
class Counts:
    """Its weight in the blend, and the bytes of its saved fit."""

    weight: float
    file: NDArray[np.uint8]

    @classmethod
    def of(cls, fit: Any, weight: float) -> Self:
        """Keep a fit."""
        return cls(float(weight), registry.pack(fit.model, fit._record))

    @cached_property
    def fit(self) -> Any:
        """The fit itself."""
        return registry.unpack(self.file)
