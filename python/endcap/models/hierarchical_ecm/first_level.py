"""Draws of every system's parameters, and what they imply."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from endcap._arrays import Floats, Integers
from endcap.kernels.ecm.dynamics_twin import error_map
from endcap.models.hierarchical_ecm.design import Block
from endcap.models.hierarchical_ecm.drivers import Drivers
from endcap.models.hierarchical_ecm.sampling import State


@dataclass(frozen=True, eq=False)
class FirstLevel:
    """N draws, chain after chain, for centred data. Empty slots have no effects and no errors.

    The whole set is kept in single precision, which is far finer than its Monte Carlo error.
    """

    own: Floats  # (N, C, 2, D, I): the diagonals of A and of B
    cross: Floats  # (N, C, 2, I, I): the rest of the discounts' A and B; a column is the cause
    constants: Floats  # (N, C, 1 + Q, I): μ, then the seasons and holidays
    adjustment: Floats  # (N, C, I, I): Π
    covariance: Floats  # (N, C, I, I): Σ

    @classmethod
    def of(cls, blocks: list[Block], drivers: Drivers, states: list[State], seed: int) -> Self:
        """Lay out the sampler's states, and draw the seasons that it integrated out."""
        (systems, count, most), dummies = drivers.moved.shape, blocks[0].season_means.shape[1]
        shapes = (2, count, most), (2, most, most), (1 + dummies, most), (most, most), (most, most)
        zeros: list[Any] = [np.zeros((len(states[0][0]), systems, *x), np.float32) for x in shapes]
        level = cls(*zeros)
        level.adjustment[:] = -np.eye(most)
        random = np.random.default_rng(seed)
        for block, part in zip(blocks, states, strict=True):
            for position, system in enumerate(block.systems):
                effects, adjustment, covariance = (values[:, position] for values in part)
                n, (horizon, driver, brand, cause) = adjustment.shape[-1], block.layout
                own, cross = (driver >= 0) & (brand == cause), (driver == 0) & (brand != cause)
                level.own[:, system, horizon[own], driver[own], brand[own]] = effects[:, own]
                level.cross[:, system, horizon[cross], brand[cross], cause[cross]] = effects[
                    :, cross
                ]
                level.adjustment[:, system, :n, :n] = adjustment
                level.covariance[:, system, :n, :n] = covariance
                level.constants[:, system, :, :n] = _constants(
                    block, position, (effects, adjustment, covariance), random
                )
        # The effect of a driver that never moved is a draw from its prior, and no estimate.
        level.own[...] *= drivers.estimated[:, None]
        level.cross[...] *= drivers.moved[:, None, None, 0]
        return level

    def __len__(self) -> int:
        return len(self.own)

    def _arrays(self) -> list[Floats]:
        return [getattr(self, field.name) for field in fields(self)]

    def mean(self) -> Self:
        """Return the posterior mean, as one draw."""
        return type(self)(*(x.mean(axis=0, keepdims=True, dtype=float) for x in self._arrays()))

    def take(self, draws: Integers, systems: Integers) -> Self:
        """Return some draws of some systems."""
        return type(self)(*(x[draws[:, None], systems].astype(float) for x in self._arrays()))

    def effect(self, horizon: int, drivers: Floats) -> Floats:
        """Multiply drivers (C, T, D, I) by A (horizon 0) or by B, giving (N, C, T, I)."""
        own = np.einsum("ctdi,ncdi->ncti", drivers, self.own[:, :, horizon])
        return np.asarray(own + drivers[:, :, 0] @ self.cross[:, :, horizon].mT)

    def matrices(self, system: int, driver: int) -> Floats:
        """Return one system's A and B for a driver, (N, 2, I, I)."""
        diagonal = self.own[:, system, :, driver, :, None] * np.eye(self.own.shape[-1])
        return np.asarray(diagonal + self.cross[:, system] if driver == 0 else diagonal)

    def lasting_responses(self, system: int, driver: int, horizon: int, lagged: bool) -> Floats:
        """Follow log sales after a lasting rise: ``B + Γ^step (A − B)``, as (N, I, I, steps).

        If the driver is ``lagged`` too, the last driver rises a step later.
        """
        immediate, total = self.matrices(system, driver).swapaxes(0, 1)
        gaps = [immediate - total]
        for step in range(horizon):
            gaps.append(gaps[-1] + self.adjustment[:, system] @ gaps[-1])
            if lagged and not step:
                gaps[-1] += self.matrices(system, -1)[:, 0]
        return np.asarray(total[..., None] + np.stack(gaps, axis=-1))


def _constants(block: Block, position: int, draws: State, random: np.random.Generator) -> Floats:
    """Draw the dummies' coefficients from their matrix normal conditional, and put μ above."""
    (effects, adjustment, covariance), group = draws, block.group
    n, slopes = adjustment.shape[-1], block.season_slopes[position]
    to_u = np.tile(np.eye(2 * n, slopes.shape[1]), (len(effects), 1, 1))
    to_u[:, group.rows, group.columns] -= effects
    noise = (
        random.standard_normal((len(effects), len(slopes), n)) @ np.linalg.cholesky(covariance).mT
    )
    seasons = slopes @ (error_map(adjustment) @ to_u).mT + block.season_roots[position] @ noise
    constant = -np.vecdot(adjustment, effects[:, None, :n]) - block.season_means[position] @ seasons
    return np.concatenate([constant[:, None], seasons], axis=1)
