"""Weighs the candidates by their past forecasts, and calibrates the intervals on the errors."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, Self, TypeAlias

import numpy as np

from endcap._arrays import Floats
from endcap.inference.intervals import normal_quantile

Target: TypeAlias = Literal["median", "mean", "percentage"]

_QUANTILES = np.linspace(0, 1, 1001)
# With fewer errors than this beyond a limit, the normal tail stands in for them.
_FEWEST_BEYOND = 5
# The spreads at which the best forecast for percentage errors is worked out.
_SPREADS = np.linspace(0, 2, 41)
# Under a weight of one over the units, a few stock-outs would outweigh all the other rows.
_TRUSTED = slice(5, -5)


class Trial(NamedTuple):
    """Past forecasts of n rows by C candidates, each made before its row's period."""

    logs: Floats  # (n, C)
    spreads: Floats  # (n, C)
    promoted: Floats
    floor: Floats
    units: Floats

    def wape(self, logs: Floats) -> float:
        """Score forecasts of these rows."""
        errors = (np.exp(logs) - self.floor).clip(min=0) - self.units
        return float(np.abs(errors).sum() / self.units.sum())

    def first(self, count: int) -> Self:
        """Keep so many of the candidates."""
        return self._replace(logs=self.logs[:, :count], spreads=self.spreads[:, :count])


def weigh(trial: Trial) -> Floats:
    """Find the weights, none negative and summing to one, with the least absolute error."""
    from scipy.optimize import LinearConstraint, minimize

    count, targets, total = trial.logs.shape[1], trial.units + trial.floor, trial.units.sum()
    equal, softness = np.full(count, 1 / count), 0.02 * trial.units.mean()

    def loss(weights: Floats) -> tuple[float, Floats]:
        forecasts = np.exp(trial.logs @ weights)
        sizes = np.hypot(forecasts - targets, softness)
        slopes = (forecasts * (forecasts - targets) / sizes) @ trial.logs / total
        # A slight pull toward equal weights settles ties between candidates that are alike.
        return sizes.sum() / total + 0.005 * np.sum((weights - equal) ** 2), slopes + 0.01 * (
            weights - equal
        )

    sums_to_one = LinearConstraint(np.ones((1, count)), 1, 1)
    found = minimize(
        loss, equal, jac=True, bounds=[(0, 1)] * count, constraints=[sums_to_one], method="SLSQP"
    )
    weights = found.x.round(9).clip(min=0)
    return np.asarray(weights / weights.sum())


@dataclass(frozen=True, eq=False)
class Errors:
    """The distribution of the blend's past log errors, in multiples of each series' spread."""

    quantiles: Floats
    count: int
    promotion_factor: float  # by which they are wider on promotion
    variance: float

    @classmethod
    def of(cls, trial: Trial, weights: Floats) -> Self:
        """Measure them."""
        logs, targets = trial.logs @ weights, trial.units + trial.floor
        errors = (np.log(targets.clip(min=targets[targets > 0].min() / 2)) - logs) / (
            trial.spreads @ weights
        )
        on, off = (
            (np.abs(errors) @ w + 10) / (w.sum() + 10) for w in (trial.promoted, 1 - trial.promoted)
        )
        scaled = errors / (on / off) ** trial.promoted
        return cls(
            np.quantile(scaled, _QUANTILES), len(errors), float(on / off), float(scaled.var())
        )

    def centre(self, spreads: Floats, target: Target) -> Floats:
        """Return what a target adds to the log forecasts of rows with these spreads."""
        if target == "percentage":
            return spreads * np.interp(spreads, _SPREADS, self._weighted_medians)
        return np.asarray(spreads**2 * self.variance / 2 * (target == "mean"))

    @cached_property
    def _weighted_medians(self) -> list[float]:
        """The median error when each outcome weighs one over itself, at each of `_SPREADS`."""
        errors = self.quantiles[_TRUSTED]
        weights = np.exp(-_SPREADS[:, None] * (errors - errors[0]))
        below = (weights.cumsum(axis=1) - weights / 2) / weights.sum(axis=1, keepdims=True)
        return [float(np.interp(0.5, shares, errors)) for shares in below]

    def limits(self, level: float) -> tuple[float, float]:
        """Return the errors between which this share of them lay."""
        tail = (1 - level) / 2
        seen = max(tail, min(_FEWEST_BEYOND / self.count, 0.25), _QUANTILES[1])
        lower, upper = np.interp([seen, 1 - seen], _QUANTILES, self.quantiles)
        stretch = normal_quantile(level) / normal_quantile(1 - 2 * seen)
        return stretch * min(float(lower), 0), stretch * max(float(upper), 0)
