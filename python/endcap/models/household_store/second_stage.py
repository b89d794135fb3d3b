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

from endcap._arrays import Floats
from endcap.errors import DataError, SpecificationError, counted, listing
from endcap.estimators.mixed_logit.terms import independent, names_of
from endcap.models.diagnostics import Check
from endcap.models.household_store.panel import summed
from endcap.models.household_store.utility import Utility
from endcap.models.inputs import describe_rows

_WEAK_F, _REJECTED, _FEW_PERIODS = 10, 0.05, 20


class Regression(NamedTuple):
    """The mean coefficients, and what their error consists of."""

    means: Floats
    shock_covariance: Floats  # from ζ, clustered by period
    departures: Floats  # (terms, replicates), from those of the mean utilities
    checks: list[Check]


class SecondStage:
    """Everything but the mean utilities is known, and checked, before the fit."""

    def __init__(
        self,
        offers: pd.DataFrame,
        utility: Utility,
        design: Floats,
        instruments: Sequence[str],
        notes: list[str],
    ) -> None:
        excluded = offers[list(instruments)].to_numpy(float)
        if empty := [name for name in instruments if offers[name].isna().all()]:
            raise DataError(f"Instrument {listing(empty)} is empty in every row. Name another.")
        self._used = used = ~np.isnan(excluded).any(axis=1)
        if not used.all():
            rows = describe_rows(offers[~used])
            notes.append(f"Left out of the second stage, lacking an instrument: {rows}.")
        self._x, self._price = design[used], len(utility.attributes)
        self._periods, distinct = pd.factorize(offers["period"][used])
        self._clusters = len(distinct)
        if self._clusters < 3 or used.sum() <= design.shape[1] + len(instruments):
            raise DataError(
                f"Too few periods: {counted(int(used.sum()), 'row')} in {self._clusters} cannot "
                f"identify {counted(design.shape[1], 'mean coefficient')} with their errors."
            )
        if not (known := independent(self._x)).all():
            lost = listing(np.array(names_of(utility.terms))[~known])
            raise DataError(f"The rows that have instruments cannot identify {lost}. Fill them in.")

        columns, self._excluded = self._x, 0
        if instruments:
            columns = np.hstack([np.delete(self._x, self._price, axis=1), excluded[used]])
            kept = independent(columns)
            useless = np.array(instruments)[~kept[-len(instruments) :]]
            if len(useless) == len(instruments):
                raise SpecificationError(
                    f"No instrument is left: {listing(useless)} is constant, or collinear with the "
                    "attributes and drivers. Name one that changes over time, or use method='ols'."
                )
            if len(useless):
                notes.append(f"Dropped constant or collinear instruments: {listing(useless)}.")
            columns, self._excluded = columns[:, kept], len(instruments) - len(useless)
        self._q = np.linalg.qr(columns)[0]

    def solve(self, utilities: Floats, departures: Floats) -> Regression:
        """Regress the utilities, whose own covariance is ``departures @ departures.T``."""
        x, q, y, u = self._x, self._q, utilities[self._used], departures[self._used]
        loadings, moments, shifts = q.T @ x, q.T @ y, q.T @ u
        variance = np.mean((y - x @ np.linalg.lstsq(loadings, moments)[0]) ** 2) + 1e-12
        whiten = np.linalg.inv(
            np.linalg.cholesky(variance * np.eye(len(shifts)) + shifts @ shifts.T)
        )
        solver = np.linalg.pinv(whiten @ loadings) @ whiten
        means = solver @ moments
        shocks = y - x @ means
        clustered = self._clustered(q * shocks[:, None])

        meaning = f"The errors of the mean effects are clustered on {self._clusters} periods."
        enough = self._clusters >= _FEW_PERIODS
        checks = [Check.advisory("periods", self._clusters, enough, meaning, "They are too small.")]
        if self._excluded:
            checks += [*self._strength(), self._endogeneity(q @ solver[self._price], y, shocks, u)]
        if self._excluded > 1:
            spare = np.linalg.svd(loadings)[0][
                :, x.shape[1] :
            ].T  # The moments that no mean can fit.
            covariance = spare @ (clustered + shifts @ shifts.T) @ spare.T
            checks.append(_overidentification(spare @ moments, covariance))
        return Regression(means, solver @ clustered @ solver.T, solver @ shifts, checks)

    def _clustered(self, scores: Floats) -> Floats:
        (rows, terms), count = self._x.shape, self._clusters
        totals = summed(scores, self._periods, count)
        return np.asarray(totals.T @ totals * (count / (count - 1) * (rows - 1) / (rows - terms)))

    def _strength(self) -> list[Check]:
        price, own = self._x[:, self._price], self._q[:, -self._excluded :]
        effects, left = own.T @ price, price - self._q @ (self._q.T @ price)
        strength = _wald(effects, self._clustered(own * left[:, None])) / self._excluded
        explained = effects @ effects / (effects @ effects + left @ left)
        meaning = f"The first-stage F of the instruments is {strength:,.1f}, clustered by period."
        advice = "They are weak instruments, so the price effect and its interval are unreliable."
        share = f"The instruments explain {explained:.1%} of the price's remaining variance."
        return [
            Check.advisory("first_stage_f", strength, strength >= _WEAK_F, meaning, advice),
            Check("partial_r2", float(explained), "ok", share),
        ]

    def _endogeneity(self, weights: Floats, y: Floats, shocks: Floats, u: Floats) -> Check:
        """Test the gap between this price effect, ``weights @ y``, and that of least squares."""
        x = self._x
        gap = weights - x @ np.linalg.inv(x.T @ x)[self._price]
        variance = self._clustered((gap * shocks)[:, None]) + np.sum((gap @ u) ** 2)
        chance = _chance(_wald(np.array([gap @ y]), variance), 1)
        meaning = f"The p-value of price being exogenous, by Hausman's test, is {chance:.2g}."
        return Check("endogeneity", chance, "ok", meaning)


def _overidentification(moments: Floats, covariance: Floats) -> Check:
    statistic = _wald(moments, covariance)
    chance = _chance(statistic, len(moments))
    meaning = (
        f"Hansen's J is {statistic:.2f} with {counted(len(moments), 'spare instrument')}, a "
        f"p-value of {chance:.2g}."
    )
    advice = "The instruments disagree, so one of them may be related to demand."
    return Check.advisory("overidentification", chance, chance >= _REJECTED, meaning, advice)


def _wald(values: Floats, covariance: Floats) -> float:
    return float(values @ np.linalg.pinv(covariance + 1e-20 * np.eye(len(values))) @ values)


def _chance(statistic: float, freedom: int) -> float:
    from scipy.special import chdtrc

    return float(chdtrc(freedom, statistic))
