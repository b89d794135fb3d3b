"""The first level of one chain, for all the systems of one group.

``precision``, (2K, 2K), inverts the spreads of a brand's own effects around their means.
"""

from itertools import pairwise

import numpy as np

from endcap._arrays import Floats, Integers
from endcap.kernels.ecm.dynamics_twin import Dynamics, draw_dynamics, weights
from endcap.kernels.ecm.gaussian_twin import Gaussian
from endcap.kernels.ecm.records import EcmGroup
from endcap.kernels.numerics.variates import Variates


class Moments:
    """One set of a group's cross-products, laid out by effect."""

    def __init__(self, group: EcmGroup, products: Floats) -> None:
        self._group, self._products = group, products
        self._size = 2 * group.moderators.shape[1]
        self._among_effects = products[:, group.columns][:, :, group.columns]
        self.with_sales = products[:, group.columns, : self._size]

    def likelihood(self, weight: Floats) -> Gaussian:
        """Return ``exp(−Σ u' weight u / 2)`` as a function of the effects."""
        by_effect = weight[:, self._group.rows]
        precision = by_effect.take(self._group.rows, axis=2) * self._among_effects
        return Gaussian(precision, np.vecdot(by_effect, self.with_sales))

    def of_u(self, effects: Floats) -> Floats:
        """Return the cross-products of u."""
        to_u = np.tile(np.eye(self._size, self._products.shape[1]), (len(effects), 1, 1))
        to_u[:, self._group.rows, self._group.columns] -= effects
        return np.asarray(to_u @ self._products @ to_u.mT)


class Batch:
    """The systems' state, and the steps that move it."""

    def __init__(
        self, group: EcmGroup, state: tuple[Floats, Floats, Floats], seed: int, tasks: Integers
    ) -> None:
        self._group, self._seed, self._tasks = group, seed, tasks
        self._brands, self._others = group.moderators.shape[1], len(group.precisions)
        self._transitions = Moments(group, group.transitions)
        self._starts = Moments(group, group.starts)
        self._effects = state[0].copy()
        self._dynamics = Dynamics.of(state[1], np.asarray(np.linalg.cholesky(state[2])))
        if np.isnan(self._dynamics.log_scale).any():
            raise np.linalg.LinAlgError("a start is not stationary")
        self.accepted = np.zeros((len(tasks), 2))

    def state(self) -> tuple[Floats, Floats, Floats]:
        """Return the effects, Π and Σ."""
        root = self._dynamics.root
        return self._effects, self._dynamics.adjustment, root @ root.mT

    def begin(self, sweep: int) -> None:
        """Draw the sweep's random numbers, and form the likelihood of all the linear effects."""
        n, dynamics, others = self._brands, self._dynamics, np.arange(self._others)
        normals = len(self._group.rows) + n * n + n * (n + 1) // 2
        self._variates = Variates(self._seed, self._tasks, sweep, normals, n + 2)
        precision, linear = self._transitions.likelihood(weights(*dynamics[:2]))
        at_starts = self._starts.likelihood(dynamics.start_weights)
        precision += at_starts.precision
        precision[:, others, others] += self._group.precisions
        self._likelihood = Gaussian(precision, linear + at_starts.linear)

    def centre_on(self, coefficients: Floats) -> None:
        """Set the own effects' prior means."""
        self._means = (coefficients @ self._group.moderators.mT).reshape(len(self._tasks), -1)

    def integrate_other_effects(self) -> None:
        """Find the own effects' marginal likelihood, and its slope at their prior means."""
        self._own, self._draw_others = self._likelihood.integrate(self._others)
        self._pull = self._own.linear - (self._own.precision @ self._means[..., None])[..., 0]

    def log_marginal(self, precision: Floats) -> float:
        """Integrate out the own effects too, leaving out the determinant of ``precision``."""
        root = np.linalg.cholesky(self._own.precision + self._prior(precision))
        whitened = np.linalg.solve(root, self._pull[..., None])
        return float((whitened**2).sum() / 2 - np.log(np.linalg.diagonal(root)).sum())

    def marginal(self, precision: Floats) -> Gaussian:
        """Return the likelihood of Λ with every linear effect integrated out."""
        prior = self._prior(precision)
        gain = prior @ np.linalg.inv(self._own.precision + prior)
        return self._second_level(prior - gain @ prior, np.vecdot(gain, self._own.linear[:, None]))

    def conditional(self, precision: Floats) -> Gaussian:
        """Return the likelihood of Λ given the own effects."""
        prior = self._prior(precision)
        stacked = np.broadcast_to(prior, (len(self._tasks), *prior.shape))
        return self._second_level(stacked, self._effects[:, self._others :] @ prior)

    def draw_effects_together(self, precision: Floats) -> None:
        """Draw the own effects given their means, then the others given those."""
        normals, prior = self._variates.normals(len(self._group.rows)), self._prior(precision)
        posterior = Gaussian(self._own.precision + prior, self._own.linear + self._means @ prior)
        own = posterior.draw(normals[:, self._others :])
        self._effects = np.hstack([self._draw_others(normals[:, : self._others], own), own])

    def draw_effects_in_turn(self, precision: Floats) -> None:
        """Draw the other effects, the immediate and the dynamic, each given the rest."""
        size, own = len(self._group.rows), slice(self._others, None)
        normals, prior = self._variates.normals(size), self._prior(precision)
        self._likelihood.precision[:, own, own] += prior
        self._likelihood.linear[:, own] += self._means @ prior
        for first, end in pairwise([0, self._others, (self._others + size) // 2, size]):
            block = slice(first, end)
            given = self._likelihood.given(block, self._effects)
            self._effects[:, block] = given.draw(normals[:, block])

    def draw_dynamics(self) -> None:
        """Draw Π and Σ."""
        moments = self._transitions.of_u(self._effects), self._starts.of_u(self._effects)
        self._dynamics, moved = draw_dynamics(self._dynamics, self._group, *moments, self._variates)
        self.accepted += moved

    def scatter(self) -> Floats:
        """Return the cross-products of the own effects' deviations from their means."""
        flat = self._effects[:, self._others :] - self._means
        deviations = flat.reshape(len(flat), -1, self._brands)
        return np.asarray((deviations @ deviations.mT).sum(axis=0))

    def _prior(self, precision: Floats) -> Floats:
        by_brand = precision[:, None, :, None] * np.eye(self._brands)[:, None]
        return np.asarray(by_brand.reshape(len(precision) * self._brands, -1))

    def _second_level(self, precision: Floats, linear: Floats) -> Gaussian:
        """Turn a likelihood of the own effects' prior means into one of Λ."""
        moderators = self._group.moderators
        count, n, terms = moderators.shape
        effects = linear.shape[1] // n
        right = precision.reshape(count, -1, n) @ moderators
        right = right.reshape(count, effects, n, -1).swapaxes(0, 1).reshape(effects, count * n, -1)
        total = moderators.reshape(-1, terms).T @ right
        pulled = (linear.reshape(count, effects, n) @ moderators).sum(axis=0)
        return Gaussian(total.reshape(effects * terms, -1), pulled.ravel())
