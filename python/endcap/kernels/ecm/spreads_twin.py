"""The covariances of the own effects around the second level: Σ_η and Σ_ν, or one for both.

The half-t prior is that of Huang and Wand, "Simple Marginally Noninformative Prior Distributions
for Covariance Matrices": an inverse Wishart whose diagonal scale has gamma entries.
"""

import math
from collections.abc import Callable

import numpy as np

from endcap._arrays import Floats
from endcap.kernels.ecm.records import SpreadPrior
from endcap.kernels.numerics.variates import Variates

_FIRST_LOG_STEP, _BEST_ACCEPTANCE = -1.0, 0.44
_LOWEST_JUMP, _HIGHEST_JUMP = 0.01, 4.0


class Spreads:
    """The covariances, as one block-diagonal root. ``brands`` counts them over all systems."""

    def __init__(self, prior: SpreadPrior, brands: int, start: Floats) -> None:
        self._prior, self._brands, self._size = prior, brands, (k := start.shape[-1])
        effects = len(start) * k
        self._freedom = prior.freedom + (k - 1 if prior.is_half_t else 0)
        self._blocks = [(slice(first, first + k),) * 2 for first in range(0, effects, k)]
        self._root = np.zeros((effects, effects))
        for block, covariance in zip(self._blocks, start, strict=True):
            self._root[block] = np.linalg.cholesky(covariance)
        entries = ((r, c) for r in range(effects) for c in range(r - r % k, r + 1))
        self._log_steps = dict.fromkeys(entries, _FIRST_LOG_STEP)

    def variates_needed(self) -> tuple[int, int]:
        """Count the normal and the uniform numbers of a sweep."""
        return len(self._root) * (self._size + 2), len(self._root) * (self._size + 9) // 2

    def precision(self) -> Floats:
        """Return the inverse of them all, (2K, 2K)."""
        inverse = np.linalg.inv(self._root)
        return np.asarray(inverse.T @ inverse, dtype=np.float64)

    def covariances(self) -> Floats:
        """Return the blocks."""
        return np.array([self._root[block] @ self._root[block].T for block in self._blocks])

    def walk(
        self, log_marginal: Callable[[Floats], float], tuning: float, variates: Variates
    ) -> None:
        """Make a Metropolis step in each entry of the roots, with the effects integrated out.

        A diagonal entry also tries a jump to anywhere in a wide range, uniformly in logarithms,
        because the posterior can have a second mode near zero.
        """
        current = self._log_density(log_marginal)

        def propose(entry: tuple[int, int], value: float) -> float:
            nonlocal current
            before, self._root[entry] = self._root[entry], value
            gain = self._log_density(log_marginal) - current
            if variates.log_uniform()[0] < gain:
                current += gain
            else:
                self._root[entry] = before
            return math.exp(min(gain, 0))

        for (r, c), log_step in self._log_steps.items():
            before, move = self._root[r, c], math.exp(log_step) * variates.normals()[0]
            chance = propose((r, c), before * math.exp(move) if r == c else before + move)
            self._log_steps[r, c] += tuning * (chance - _BEST_ACCEPTANCE)
            if r == c:
                before, share = self._root[r, r], math.exp(variates.log_uniform()[0])
                target = _LOWEST_JUMP * (_HIGHEST_JUMP / _LOWEST_JUMP) ** share
                # From outside the range there is no way back, so no jump.
                propose((r, r), target if _LOWEST_JUMP < before < _HIGHEST_JUMP else before)

    def draw(self, scatter: Floats, variates: Variates) -> None:
        """Make the conjugate draw, given the cross-products of the own effects' deviations."""
        prior, precision = self._prior, self.precision()
        for block in self._blocks:
            scales = np.full(self._size, float(prior.scale))
            if prior.is_half_t:
                gammas = np.hstack([variates.gamma((self._freedom + 1) / 2) for _ in scales])
                rates = prior.freedom * np.diag(precision[block]) + prior.scale**-2.0
                scales = 2 * prior.freedom * gammas / rates
            scale = scatter[block] + np.diag(scales)
            drawn = variates.inverse_wishart_root(scale[None], self._freedom + self._brands)[0]
            if np.isfinite(drawn).all():
                self._root[block] = drawn

    def _log_density(self, log_marginal: Callable[[Floats], float]) -> float:
        """Return the density of the roots, with their diagonals in logarithms."""
        prior, precision = self._prior, self.precision()
        powers = self._brands + self._freedom + np.arange(len(precision)) % self._size
        if prior.is_half_t:
            rates = prior.freedom * np.diag(precision) + prior.scale**-2.0
            penalty = (self._freedom + 1) / 2 * np.log(rates).sum()
        else:
            penalty = prior.scale / 2 * np.trace(precision)
        return float(log_marginal(precision) - powers @ np.log(np.diag(self._root)) - penalty)
