"""Two-stage least squares on arrays, with the first stage's strength and the tests.

Every estimate and every statistic here is a weighted sum of the errors. So a model says how its
errors hang together by one function, a `Covariance`, and the rest is the same for all.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from endcap._arrays import Flags, Floats
from endcap.inference.rank import REDUNDANT, column_lengths, independent_basis

# Given weights (n, m), it returns the covariance (m, m) of ``weights.T @ errors``.
Covariance: TypeAlias = Callable[[Floats], Floats]


class Wald(NamedTuple):
    """A statistic that is chi-square under its hypothesis."""

    statistic: float
    freedom: int

    @classmethod
    def of(cls, contrasts: Floats, values: Floats, covariance: Covariance) -> Self:
        """Test whether ``contrasts.T @ values`` is zero but for the errors."""
        sums, count = contrasts.T @ values, contrasts.shape[1]
        precision = np.linalg.pinv(covariance(contrasts) + 1e-20 * np.eye(count))
        return cls(float(sums @ precision @ sums), count)

    @property
    def p_value(self) -> float:
        """The chance of a larger one."""
        from scipy.special import chdtrc

        return float(chdtrc(self.freedom, self.statistic))


def partial_out(values: Floats, controls: Floats, rows: Flags | slice = slice(None)) -> Floats:
    """Return what (n, K) controls leave of (n,) or (n, p) values, as fitted on some rows."""
    scaled = controls / column_lengths(controls[rows])
    return np.asarray(values - scaled @ np.linalg.lstsq(scaled[rows], values[rows], REDUNDANT)[0])


def least_squares_weights(regressors: Floats) -> Floats:
    """Return the weight (n, K) of each row in each coefficient, for regressors in any units."""
    lengths = column_lengths(regressors)
    return np.asarray(np.linalg.pinv(regressors / lengths, REDUNDANT).T / lengths)


class FirstStage:
    """A regressor (n,) on instruments (n, l), with the controls partialled out of both."""

    def __init__(self, regressor: Floats, instruments: Floats) -> None:
        self._regressor, self._instruments = regressor, instruments
        self._kept, self._basis, self._triangle = independent_basis(instruments)
        self._effects = regressor @ self._basis
        self._explained, self._total = self._effects @ self._effects, regressor @ regressor or 1
        self.residuals = regressor - self._basis @ self._effects
        self.partial_r2 = float(self._explained / self._total)

    @cached_property
    def partial_r2_alone(self) -> Floats:
        """That of each instrument without the others."""
        z = self._instruments
        return np.asarray((self._regressor @ z / column_lengths(z)) ** 2 / self._total)

    def classical_f(self, freedom: int) -> float:
        """Return the F for independent errors, given the freedom that the controls leave."""
        return float(self._explained / max(len(self._effects), 1) / self._noise(freedom))

    def t_squared(self, freedom: int) -> Floats:
        """Return that F for each instrument (2, l), alone and beside the others."""
        inverse, alone = np.linalg.inv(self._triangle), self.partial_r2_alone
        gains = np.zeros(len(alone))
        gains[self._kept] = (inverse @ self._effects) ** 2 / (inverse**2).sum(axis=1)
        odds = alone / (1 - alone).clip(min=REDUNDANT)
        return np.array([(freedom - 1) * odds, gains / self._noise(freedom)])

    def robust_f(self, covariance: Covariance) -> float:
        """Return Wald's statistic per instrument. The covariance is that of these residuals."""
        test = Wald.of(self._basis, self._regressor, covariance)
        return test.statistic / test.freedom

    def effective_f(self, covariance: Covariance) -> float:
        """Return Montiel Olea and Pflueger's F, which for one instrument is `robust_f`."""
        return float(self._explained / max(np.trace(covariance(self._basis)), 1e-12 * self._total))

    def _noise(self, freedom: int) -> float:
        squares = max(self.residuals @ self.residuals, REDUNDANT**2 * self._total)
        return float(squares / max(freedom - len(self._effects), 1))


class TwoStage:
    """The estimator for regressors (n, K), given an orthonormal basis (n, L) of all instruments.

    The exogenous regressors are among those. With ``moments``, the covariance (L, L) of
    ``basis.T @ errors``, it is the generalised method of moments.
    """

    def __init__(self, regressors: Floats, basis: Floats, moments: Floats | None = None) -> None:
        self._regressors, self._basis, self._loadings = regressors, basis, basis.T @ regressors
        whiten = np.eye(basis.shape[1])
        if moments is not None:
            whiten = np.asarray(np.linalg.inv(np.linalg.cholesky(moments)), np.float64)
        by_moment = whiten.T @ least_squares_weights(whiten @ self._loadings)
        self.weights: Floats = basis @ by_moment  # (n, K), of each row in each estimate

    @classmethod
    def of(cls, regressors: Floats, instruments: Floats) -> Self:
        """Take instruments in any units, and skip those that add nothing."""
        return cls(regressors, independent_basis(instruments).vectors)

    @property
    def spare(self) -> Floats:
        """The orthonormal combinations (n, L − K) of instruments that no estimate uses."""
        axes = np.linalg.qr(self._loadings, mode="complete")[0]
        return np.asarray(self._basis @ axes[:, self._loadings.shape[1] :])

    def coefficients(self, response: Floats) -> Floats:
        """Estimate the effects on a response (n,), or on each column of one."""
        return self.weights.T @ response

    def residuals(self, response: Floats) -> Floats:
        """Return the equation's errors, which are not the second stage's."""
        return response - self._regressors @ self.coefficients(response)

    def overidentification(self, response: Floats, covariance: Covariance) -> Wald:
        """Test whether the instruments agree: Hansen's J, or Sargan's for independent errors."""
        return Wald.of(self.spare, response, covariance)

    def exogeneity(
        self, response: Floats, columns: list[int], own_parts: Floats, covariance: Covariance
    ) -> Wald:
        """Test some regressors' estimates against those of least squares, as Hausman does.

        ``own_parts`` are those columns with the other regressors partialled out.
        """
        gaps = self.weights[:, columns] - least_squares_weights(own_parts)
        return Wald.of(gaps, response, covariance)
