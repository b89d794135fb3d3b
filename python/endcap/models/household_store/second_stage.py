"""The regression of mean utilities on attributes and drivers, with instruments for price.

Its error is the unobserved shock ζ plus what the error in the panel's parameters does to the mean
utilities. With the bootstrap's departures U, that has covariance σ² I + U U'. The moments Q'error,
for an orthonormal basis Q of the instruments, are weighted by the inverse of σ² I + Q'U U'Q.

Weighting the observations by the inverse of σ² I + U U' instead would control for the columns of
U, and they move with price: that brings back the bias which the instruments remove.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats, Integers
from endcap.errors import DataError, SpecificationError, counted, listing
from endcap.models.diagnostics import Check
from endcap.models.household_store.first_stage import FirstStage, Regressors, wald
from endcap.models.household_store.shocks import Lasting, Layout, Shocks
from endcap.models.household_store.utility import Utility
from endcap.models.inputs import describe_rows

_REJECTED, _FEWEST_PERIODS, _FEW_PERIODS = 0.05, 3, 20
_AVOIDED = {
    Lasting.NOTHING: "",
    Lasting.LEVEL: " Products have lasting levels of their own, so the drivers' effects rest on "
    "changes within each product and market.",
    Lasting.TREND: " Products have levels and trends of their own, so the drivers' effects rest on "
    "changes about each product's trend in each market.",
}


class Regression(NamedTuple):
    """The mean coefficients, and what their error consists of."""

    means: Floats
    shock_covariance: Floats  # from ζ
    departures: Floats  # (terms, replicates), from those of the mean utilities
    checks: list[Check]
    detrended: bool


class SecondStage:
    """Everything but the mean utilities is known, and checked, before the fit."""

    def __init__(
        self,
        offers: pd.DataFrame,
        times: Integers,
        utility: Utility,
        design: Floats,
        instruments: Sequence[str],
        notes: list[str],
    ) -> None:
        if empty := [name for name in instruments if offers[name].isna().all()]:
            raise DataError(
                f"Instrument {listing(empty)} is empty in every row. Name another, or use "
                "method='ols'."
            )
        self._x, self._price = design, len(utility.attributes)
        self._products = sorted(offers["product"].unique())
        self._regressors = Regressors(
            Layout.of(offers, times),
            np.delete(design, self._price, axis=1),
            design[:, [self._price]],
            offers[["price"]].to_numpy(float),
            offers[list(instruments)],
        )
        used = self.instrumented
        self._periods = len(np.unique(times[used]))
        if self._periods < _FEWEST_PERIODS or used.sum() <= design.shape[1] + len(instruments):
            raise DataError(
                f"Too few periods: {counted(int(used.sum()), 'row')} in {self._periods} cannot "
                f"identify {counted(design.shape[1], 'mean coefficient')} with their errors. "
                + ("Use a longer history." if used.all() else "Fill in the instruments.")
            )
        if (pooled := FirstStage.of(self._regressors, Lasting.NOTHING)) is None:
            raise SpecificationError(
                f"No instrument is left: {listing(instruments)} is constant, or collinear with the "
                "attributes and drivers. Name one that changes over time, or use method='ols'."
            )
        self._pooled = pooled
        if not used.all():
            rows = describe_rows(offers[~used])
            notes.append(f"Left out of the price effect's estimate, lacking an instrument: {rows}.")
        if useless := [name for name in instruments if name not in pooled.names]:
            notes.append(f"Dropped constant or collinear instruments: {listing(useless)}.")

    @property
    def instrumented(self) -> Flags:
        """Mark the rows that the price effect rests on."""
        return self._regressors.instrumented

    def first_stage_checks(self) -> list[Check]:
        """Judge the instruments before the fit, by their changes within series."""
        checks = self._first_stage(Lasting.LEVEL).checks(Lasting.LEVEL, self._products)
        return [self._over_time(), *checks]

    def solve(self, utilities: Floats, departures: Floats) -> Regression:
        """Regress the utilities, whose own covariance is ``departures @ departures.T``."""
        x, y, layout = self._x, utilities, self._regressors.layout
        lasting = layout.lasting_in(self._residuals(self._pooled, y))
        if lasting:  # The pooled estimate may have bent so far as to hide a trend, or to feign one.
            cleared = self._residuals(self._first_stage(Lasting.TREND), y)
            lasting = max(layout.lasting_in(cleared), Lasting.LEVEL)
        first = self._first_stage(lasting)
        q = first.basis
        loadings, moments, shifts = q.T @ x, q.T @ y, q.T @ departures
        left = layout.without(first.avoided, self._residuals(first, y)[:, None])
        variance = np.mean(left**2) + 1e-12
        whiten = np.linalg.inv(
            np.linalg.cholesky(variance * np.eye(len(shifts)) + shifts @ shifts.T)
        )
        solver = np.linalg.pinv(whiten @ loadings) @ whiten
        means, weights = solver @ moments, q @ solver.T
        shocks = Shocks(layout, y - x @ means, q[:, : x.shape[1]], lasting, first.avoided)

        def statistic(contrasts: Floats) -> float:
            moved = contrasts.T @ departures
            return wald(contrasts.T @ y, shocks.covariance(contrasts) + moved @ moved.T)

        checks = [*self._shock_checks(shocks, first.avoided), self._over_time()]
        if first.names:
            gap = weights[:, self._price] - self._least_squares(first.avoided)
            checks += [
                *first.checks(lasting, self._products),
                _endogeneity(statistic(gap[:, None])),
            ]
        if (count := len(first.names) - 1) > 0:
            spare = np.linalg.svd(loadings)[0][:, -count:]  # The moments that no mean can fit.
            checks.append(_overidentification(statistic(q @ spare), count))
        detrended = first.avoided is Lasting.TREND
        return Regression(means, shocks.covariance(weights), solver @ shifts, checks, detrended)

    def _first_stage(self, lasting: Lasting) -> FirstStage:
        return (FirstStage.of(self._regressors, lasting) if lasting else None) or self._pooled

    def _residuals(self, first: FirstStage, y: Floats) -> Floats:
        q = first.basis
        return np.asarray(y - self._x @ np.linalg.lstsq(q.T @ self._x, q.T @ y)[0])

    def _least_squares(self, avoided: Lasting) -> Floats:
        """Return the weights that give the price effect without instruments."""
        regressors = self._regressors
        own = regressors.own_parts(regressors.price, avoided, self.instrumented)[:, 0]
        return np.asarray(own / (own @ own))

    def _over_time(self) -> Check:
        """Doubt a price effect that can only compare series, since quality may be behind it."""
        name = "changes_over_time"
        if self._first_stage(Lasting.LEVEL).avoided:
            return Check.doubting(name, [], "The price effect draws on changes over time.", "")
        names = self._pooled.names
        return Check.doubting(
            name,
            [(product, "price") for product in self._products],
            f"The price effect rests on comparing products or markets, since "
            f"{listing(names or ['price'])} has no changes of its own over time.",
            "Better products cost more, which biases it. "
            + (
                "Name an instrument that changes, or use method='ols'."
                if names
                else "Test a price."
            ),
        )

    def _shock_checks(self, shocks: Shocks, avoided: Lasting) -> list[Check]:
        meaning = f"The errors of the mean effects are clustered on {self._periods} periods."
        enough, fading = self._periods >= _FEW_PERIODS, shocks.autocorrelation
        allowed = f"The errors allow for demand shocks with an autocorrelation of {fading:.2f}."
        return [
            Check.advisory("periods", self._periods, enough, meaning, "They are too small."),
            Check("lasting_shocks", fading, "ok", allowed + _AVOIDED[avoided]),
        ]


def _endogeneity(statistic: float) -> Check:
    chance = _chance(statistic, 1)
    meaning = f"The p-value of price being exogenous, by Hausman's test, is {chance:.2g}."
    return Check("endogeneity", chance, "ok", meaning)


def _overidentification(statistic: float, spare: int) -> Check:
    chance = _chance(statistic, spare)
    meaning = (
        f"Hansen's J is {statistic:.2f} with {counted(spare, 'spare instrument')}, a "
        f"p-value of {chance:.2g}."
    )
    advice = "The instruments disagree, so one of them may be related to demand."
    return Check.advisory("overidentification", chance, chance >= _REJECTED, meaning, advice)


def _chance(statistic: float, freedom: int) -> float:
    from scipy.special import chdtrc

    return float(chdtrc(freedom, statistic))
