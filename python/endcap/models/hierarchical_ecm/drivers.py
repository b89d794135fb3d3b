"""The model's regressors. Fitting and predicting both build them here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from endcap._arrays import Flags, Floats, Integers
from endcap.core.calendar_terms import CalendarTerms
from endcap.core.inputs import SUPPORT
from endcap.errors import DataError, counted, listing
from endcap.models.hierarchical_ecm.system_history import SystemHistory

PRICES = ("promo_price", "regular_price")
HORIZONS = {"promo_price": ("immediate", "cumulative"), "regular_price": ("immediate", "long_run")}
# The discount of the period before. It has only an A, so B stays the cumulative effect.
SECOND_LAG = "earlier_discount"

ROUNDING = 1e-6  # A driver that moves by less has not moved.


@dataclass(frozen=True, eq=False)
class Drivers:
    """D drivers: both prices, feature, display, covariates, perhaps a trend and a second lag."""

    covariates: tuple[str, ...]
    time: CalendarTerms  # with the trend, or with no term
    scales: Floats  # (D,), which give each covariate a standard deviation of 1
    centres: Floats  # (C, D, I)
    moved: Flags  # (C, D, I), in the periods that were fitted
    second_lag: bool = False

    @classmethod
    def of(
        cls, history: SystemHistory, covariates: Sequence[str], trend: bool, second_lag: bool
    ) -> Self:
        """Centre each brand's drivers on the periods that its system can use."""
        systems, _, size = history.log_units.shape
        count = 4 + len(covariates) + trend + second_lag
        zeros = np.zeros((systems, count, size))
        time = CalendarTerms(history.calendar, history.calendar.per_year, trend)
        raw = cls(tuple(covariates), time, np.ones(count), zeros, zeros == 0, second_lag)
        used = history.complete(covariates)[:, :, None, None]
        values = np.nan_to_num(raw.values(history.columns, history.periods, slice(None)))
        centres = values.mean(axis=1, where=used)
        centred = np.where(used, values - centres[:, None], 0)
        scales = np.ones(count)
        for d in range(4, 4 + len(covariates)):
            # A covariate that never moves differs from its centre by rounding alone.
            deviation = np.sqrt((centred[:, :, d] ** 2).mean())
            scales[d] = max(deviation, ROUNDING * np.abs(centres[:, d]).max()) or 1.0
        moved = np.ptp(centred, axis=1) > ROUNDING * scales[:, None]
        return replace(raw, scales=scales, centres=centres, moved=moved & history.present[:, None])

    @property
    def names(self) -> tuple[str, ...]:
        """All D, whether they moved or not."""
        return (
            *PRICES,
            *SUPPORT,
            *self.covariates,
            *["trend"] * self.time.trend,
            *[SECOND_LAG] * self.second_lag,
        )

    @cached_property
    def used(self) -> list[int]:
        """The drivers that moved for some brand."""
        return [int(d) for d in np.flatnonzero(self.moved.any(axis=(0, 2)))]

    @property
    def pooled(self) -> list[int]:
        """The K of those whose own effects are in the hierarchy."""
        return [d for d in self.used if d < len(PRICES)]

    @cached_property
    def listed(self) -> list[int]:
        """Those that a user knows as drivers: all but the second lag."""
        return [d for d in self.used if not self.second_lag or d < len(self.names) - 1]

    @cached_property
    def estimated(self) -> Flags:
        """Which own effects, (C, D, I), have an estimate, from the brand or from the hierarchy."""
        return np.asarray(self.moved | np.isin(np.arange(len(self.names)), self.pooled)[:, None])

    def values(
        self,
        columns: Mapping[str, Floats],
        periods: Integers,
        systems: Integers | slice,
        before: Integers | None = None,
    ) -> Floats:
        """Turn columns (M, T, I) at calendar positions (M, T) into centred drivers (M, T, D, I).

        ``before`` is the step that each follows, where that is not always the one next to it.
        """
        price, regular = np.log(columns["price"]), np.log(columns["regular_price"])
        if 0 not in self.used:  # Where nothing was ever discounted, every price is a regular one.
            regular = np.where(1 in self.used, price, regular)
        found = [price - regular, regular]
        found += [columns.get(name, np.zeros_like(price)) for name in (*SUPPORT, *self.covariates)]
        found += [
            np.broadcast_to(x[..., None], price.shape) for x in self.time.columns(periods).values()
        ]
        if self.second_lag:
            steps = np.indices(periods.shape)[1]
            before = steps - 1 if before is None else before
            earlier = np.take_along_axis(found[0], before[..., None], axis=1)
            found.append(np.where(((before >= 0) & (before < steps))[..., None], earlier, np.nan))
        return np.asarray((np.stack(found, 2) - self.centres[systems, None]) / self.scales[:, None])

    def describe(self, history: SystemHistory) -> list[str]:
        """Say which effects the sales cannot tell, and refuse sales that tell of no price."""
        if not self.pooled:
            raise DataError("No price ever changes, so there is no price effect to estimate.")
        notes = []
        if history.sizes.max() > 1 and len(self.listed) > (0 in self.used):
            notes.append("Of the effects on rivals, only those of discounts are estimated.")
        for d, name in enumerate(self.names[: len(self.names) - self.second_lag]):
            still = history.names(~self.moved[:, d])
            if not still or (name in SUPPORT and name not in history.columns):
                continue
            what = "No discount is ever given" if d == 0 else f"The {name} never changes"
            if d not in self.used:
                notes.append(f"{what}, so the model has no effect of {name}.")
                continue
            outcome = "come from the second level" if d in self.pooled else "are left out"
            brands = f"{counted(len(still), 'brand')} ({listing(still, 3)})"
            notes.append(f"{what} for {brands}, whose own effects of {name} {outcome}.")
        return notes
