"""How sure the coefficients are: the Laplace covariance, the second level's, and their drift."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from endcap._arrays import Floats, Integers
from endcap.models.assortment.estimate import Estimate
from endcap.models.assortment.terms import LEADING

# The share of a drift's variance that a category's products are taken to have in common.
_SHARED_DRIFT = 0.5


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The errors of J products' coefficients on the K terms."""

    own: Floats  # (J, K, K), the covariance of what is independent between products
    shared: Floats  # (J, K, K), the loadings on K errors that a category has in common
    drift: Floats  # (J, 4), the variance that time adds to the leading coefficients
    markets: Floats  # (N, 4), the variances of the departures
    # (J, 2, 4): the leading coefficients and their standard errors, from the product's data alone.
    alone: Floats
    prior: Floats  # (J, K), the variance of a product about its category

    @classmethod
    def of(cls, estimate: Estimate, count: int) -> Self:
        """Gather it from the last pass."""
        found, prior, second = estimate.found, estimate.prior, estimate.second_level
        leading = slice(1, 1 + len(LEADING))
        variances = np.linalg.diagonal(found.covariances)[:, leading]
        precisions = 1 / variances - 1 / prior.variances[:, leading]
        pull = (
            found.coefficients[:, leading] / variances - (prior.means / prior.variances)[:, leading]
        )
        silent = precisions * variances < 1e-9
        precisions[silent] = np.nan
        alone = np.stack([pull / precisions, np.where(silent, np.inf, precisions**-0.5)], axis=1)

        spread = second.variances[:, :count].copy()
        spread[:, : len(LEADING)] += second.brand_variances
        return cls(
            *second.errors(found, count), estimate.drift, found.departure_variances, alone, spread
        )

    @cached_property
    def sampling(self) -> Floats:
        """The covariance without the drift, (J, K, K)."""
        return np.asarray(self.own + self.shared @ self.shared.mT)

    def variance(self, weights: Floats, products: Integers, drift: bool = True) -> Floats:
        """Return that of some products' coefficients, each combined by its row of ``weights``."""
        used = np.flatnonzero(weights.any(axis=0))
        moved = np.vecdot(self.sampling[:, used[:, None], used][products], weights[:, None, used])
        drifting = np.vecdot(self.drift[products], weights[:, : len(LEADING)] ** 2)
        return np.asarray(np.vecdot(moved, weights[:, used]) + drift * drifting)

    def draws(self, product: int, category: int, count: int, seed: int) -> Floats:
        """Draw one product's errors, (count, K). More draws only add to the first ones."""
        size, leading = self.own.shape[1], len(LEADING)

        def normal(*key: int) -> list[Floats]:
            values = np.random.default_rng([seed, *key]).standard_normal((count, size + leading))
            return np.split(values, [size], axis=1)

        (own, own_drift), (shared, shared_drift) = normal(0, product), normal(1, category)
        errors = own @ self._roots[product].T + shared @ self.shared[product].T
        drift = np.sqrt(1 - _SHARED_DRIFT) * own_drift + np.sqrt(_SHARED_DRIFT) * shared_drift
        errors[:, :leading] += drift * np.sqrt(self.drift[product])
        return np.asarray(errors)

    @cached_property
    def _roots(self) -> Floats:
        return np.asarray(np.linalg.cholesky(self.own + 1e-14 * np.eye(self.own.shape[1])))
