"""The random numbers of one sweep of a Markov chain, with a stream in each row."""

import math

import numpy as np

from endcap._arrays import Floats, Integers
from endcap.kernels.numerics.normal import quantile
from endcap.kernels.numerics.random import random_uniform


class Variates:
    """Every sweep takes the same count of numbers, so a draw by rejection gets one try.

    It is NaN if that fails. The chain then keeps its state, which is exact, because the chance of
    failure does not depend on the state.
    """

    def __init__(self, seed: int, tasks: Integers, sweep: int, normals: int, uniforms: int) -> None:
        total = normals + uniforms
        numbers = random_uniform(seed, tasks, sweep * total + np.arange(total))
        self._normals = quantile(numbers[:, :normals])
        self._log_uniforms = iter(np.log(numbers[:, normals:]).T)

    def normals(self, *shape: int) -> Floats:
        """Take the next standard normals, in this shape for each stream."""
        count = math.prod(shape)
        taken, self._normals = self._normals[:, :count], self._normals[:, count:]
        return taken.reshape(len(taken), *shape)

    def log_uniform(self) -> Floats:
        """Take the logarithm of the next uniform of each stream."""
        return np.asarray(next(self._log_uniforms))

    def gamma(self, shape: Floats | float) -> Floats:
        """Try Marsaglia and Tsang's method once, with unit scale and a shape of at least 1."""
        z, d = self.normals(), shape - 1 / 3
        v = (1 + z / np.sqrt(9 * d)) ** 3
        v[v <= 0] = np.nan
        return np.where(self.log_uniform() < z**2 / 2 + d * (1 - v + np.log(v)), d * v, np.nan)

    def inverse_wishart_root(self, scale: Floats, freedom: Floats | float) -> Floats:
        """Draw lower roots ``C B⁻¹``, where ``C C'`` is the scale and ``B'B`` standard Wishart."""
        size, bartlett = scale.shape[-1], np.zeros(scale.shape)
        for k in reversed(range(size)):
            bartlett[:, k, k] = np.sqrt(2 * self.gamma((freedom - (size - 1 - k)) / 2))
            bartlett[:, k, :k] = self.normals(k)
        failed = np.isnan(bartlett + scale).any(axis=(1, 2), keepdims=True)
        bartlett, scale = (np.where(failed, np.eye(size), x) for x in (bartlett, scale))
        return np.where(failed, np.nan, np.linalg.cholesky(scale) @ np.linalg.inv(bartlett))
