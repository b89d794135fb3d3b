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
from endcap.core.diagnostics import Check
from endcap.core.inputs import describe_rows
from endcap.errors import DataError, SpecificationError, counted, listing
from endcap.inference.two_stage import TwoStage, Wald
from endcap.models.household_store.first_stage import Instruments, Regressors
from endcap.models.household_store.shocks import Lasting, Layout, Shocks
from endcap.models.household_store.utility import Utility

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
        if (pooled := Instruments.of(self._regressors, Lasting.NOTHING)) is None:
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
        q, shifts = first.basis, first.basis.T @ departures
        left = layout.without(first.avoided, self._residuals(first, y)[:, None])
        fit = TwoStage(x, q, (np.mean(left**2) + 1e-12) * np.eye(len(shifts)) + shifts @ shifts.T)
        shocks = Shocks(layout, fit.residuals(y), q[:, : x.shape[1]], lasting, first.avoided)

        def covariance(weights: Floats) -> Floats:
            moved = weights.T @ departures
            return shocks.covariance(weights) + moved @ moved.T

        checks = [*self._shock_checks(shocks, first.avoided), self._over_time()]
        if first.names:
            price = self._regressors.own_parts(
                x[:, [self._price]], first.avoided, self.instrumented
            )
            checks += first.checks(lasting, self._products)
            checks.append(_endogeneity(fit.exogeneity(y, [self._price], price, covariance)))
        if len(first.names) > 1:
            checks.append(_overidentification(fit.overidentification(y, covariance)))
        means, moved = fit.coefficients(y), fit.coefficients(departures)
        detrended = first.avoided is Lasting.TREND
        return Regression(means, shocks.covariance(fit.weights), moved, checks, detrended)

    def _first_stage(self, lasting: Lasting) -> Instruments:
        return (Instruments.of(self._regressors, lasting) if lasting else None) or self._pooled

    def _residuals(self, first: Instruments, y: Floats) -> Floats:
        return TwoStage(self._x, first.basis).residuals(y)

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


def _endogeneity(test: Wald) -> Check:
    meaning = f"The p-value of price being exogenous, by Hausman's test, is {test.p_value:.2g}."
    return Check("endogeneity", test.p_value, "ok", meaning)


def _overidentification(test: Wald) -> Check:
    chance = test.p_value
    meaning = (
        f"Hansen's J is {test.statistic:.2f} with {counted(test.freedom, 'spare instrument')}, a "
        f"p-value of {chance:.2g}."
    )
    advice = "The instruments disagree, so one of them may be related to demand."
    return Check.advisory("overidentification", chance, chance >= _REJECTED, meaning, advice)
