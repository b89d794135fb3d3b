"""The level of brands above their markets, sampled by the same kernel as the systems."""

from typing import NamedTuple, Self

import numpy as np

from endcap._arrays import Floats
from endcap.kernels.ecm.records import EcmGroup

# The prior's standard deviation for a brand's mean effects while its markets are sampled.
WIDE = 10.0
_LEAST_PRECISION = 1e-6
_CERTAIN = 1e8  # the rows of a prior that holds a parameter still


class BrandLikelihood(NamedTuple):
    """``exp(linear' θ − θ' precision θ / 2)`` for the E mean own effects θ of each of P brands."""

    precision: Floats  # (P, E, E)
    linear: Floats  # (P, E)

    @classmethod
    def of(cls, draws: Floats, moved: Floats) -> Self:
        """Take the `WIDE` prior out of draws (N, P, E), and ignore effects that have not moved."""
        identity = np.eye(draws.shape[2])
        covariance = covariances(draws * moved) + identity * (
            1e-10 + WIDE**2 * (1 - moved[:, None])
        )
        precision = np.linalg.inv(covariance)
        linear = np.vecdot(precision, (draws.mean(axis=0) * moved)[:, None])
        sizes, axes = np.linalg.eigh(precision - identity / WIDE**2)
        linear = np.vecdot(axes, (np.vecdot(axes.mT, linear[:, None]) * (sizes > 0))[:, None])
        return cls(axes * sizes.clip(min=_LEAST_PRECISION)[:, None] @ axes.mT, linear)

    def blurred(self, shared: Floats) -> Self:
        """Return the likelihood of θ, if this is that of θ plus an error of that covariance."""
        keep = self._keep(shared)
        precision = keep @ self.precision
        return type(self)((precision + precision.mT) / 2, np.vecdot(keep, self.linear[:, None]))

    def draw_errors(self, shared: Floats, effects: Floats, random: np.random.Generator) -> Floats:
        """Draw that error, given draws (N, P, E) of θ."""
        covariance = shared @ self._keep(shared)
        sizes, axes = np.linalg.eigh(covariance)
        noise = random.standard_normal(effects.shape) * np.sqrt(sizes.clip(min=0))
        pull = self.linear - np.vecdot(self.precision, effects[:, :, None])
        return np.asarray(
            np.vecdot(covariance, pull[:, :, None]) + np.vecdot(axes, noise[:, :, None])
        )

    def as_systems(self, moderators: Floats) -> EcmGroup:
        """Write each brand as a system of one equation, with Π held at −1 and Σ at 1."""
        count, size = self.linear.shape
        products = np.zeros((count, 2 + size, 2 + size))
        products[:, :2, :2] = _CERTAIN * np.array([[2, -1], [-1, 1]])
        products[:, 2:, 2:] = self.precision
        products[:, 0, 2:] = products[:, 2:, 0] = self.linear
        return EcmGroup(
            products,
            np.zeros_like(products),
            np.full(count, _CERTAIN),
            np.zeros(count),
            np.ascontiguousarray(moderators[:, None]),
            np.zeros(size, np.int64),
            2 + np.arange(size, dtype=np.int64),
            np.zeros(0),
        )

    def state(self) -> tuple[Floats, Floats, Floats]:
        """Return where those systems start."""
        ones = np.ones((len(self.linear), 1, 1))
        return np.zeros_like(self.linear), -ones, ones

    def _keep(self, shared: Floats) -> Floats:
        return np.asarray(np.linalg.inv(np.eye(shared.shape[-1]) + self.precision @ shared), float)


def covariances(draws: Floats) -> Floats:
    """Return (P, E, E) from draws (N, P, E)."""
    centred = (draws - draws.mean(axis=0)).swapaxes(0, 1)
    return np.asarray(centred.mT @ centred / (len(draws) - 1))
