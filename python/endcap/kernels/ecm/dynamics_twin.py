"""The adjustment matrices and error covariances of a stack of systems, given their effects."""

from typing import NamedTuple, Self

import numpy as np

from endcap._arrays import Floats
from endcap.kernels.ecm.records import EcmGroup
from endcap.kernels.numerics.variates import Variates

# A power of I + Π whose squares sum to less than the first has died out; above the second, it
# never will. The doublings reach any root up to 0.99999.
_DIED_OUT, _EXPLODED, _MOST_DOUBLINGS = 1e-16, 1e100, 22


def error_map(adjustment: Floats) -> Floats:
    """Return ``[I, −Π]``, which turns u into the errors."""
    identity = np.broadcast_to(np.eye(adjustment.shape[-1]), adjustment.shape)
    return np.concatenate([identity, -adjustment], axis=-1)


def weights(adjustment: Floats, root: Floats) -> Floats:
    """Return the W of a log likelihood ``−u' W u / 2``, for errors with this covariance root."""
    whitened = np.linalg.solve(root, error_map(adjustment))
    return np.asarray(whitened.mT @ whitened)


def long_run_variance(adjustment: Floats, covariance: Floats) -> Floats:
    """Solve ``V = Γ V Γ' + Σ`` by doubling the length of its series; NaN if there is no V."""
    power, variance = np.eye(adjustment.shape[-1]) + adjustment, covariance
    for _ in range(_MOST_DOUBLINGS):
        variance = variance + power @ variance @ power.mT
        power = power @ power
        size = (power**2).sum(axis=(-2, -1), keepdims=True)
        if not ((size >= _DIED_OUT) & (size < _EXPLODED)).any():
            break
        power = np.where(size < _DIED_OUT, 0, np.where(size < _EXPLODED, power, np.nan))
    return np.where(size < _DIED_OUT, variance, np.nan)


class Dynamics(NamedTuple):
    """Π and the root of Σ, with what the density of the starts needs."""

    adjustment: Floats
    root: Floats
    start_weights: Floats
    log_scale: Floats  # (C, 1, 1): half the log determinant of V; NaN if there is no V

    @classmethod
    def of(cls, adjustment: Floats, root: Floats) -> Self:
        """Complete a point."""
        variance = long_run_variance(adjustment, root @ root.mT)
        absent = np.isnan(variance).any(axis=(1, 2), keepdims=True)
        long_root = np.linalg.cholesky(np.where(absent, np.eye(root.shape[-1]), variance))
        log_scale = np.log(np.linalg.diagonal(long_root)).sum(axis=1)[:, None, None]
        start_weights = weights(adjustment, adjustment @ long_root)
        return cls(adjustment, root, start_weights, np.where(absent, np.nan, log_scale))


def draw_dynamics(
    current: Dynamics, group: EcmGroup, transitions: Floats, starts: Floats, variates: Variates
) -> tuple[Dynamics, Floats]:
    """Propose Π, then Σ, from the transitions alone, and accept each on the density of the starts.

    The moments are those of u. Also returns which proposals were accepted, (C, 2).
    """
    n, accepted = current.root.shape[-1], []

    def log_density(point: Dynamics) -> Floats:
        fit = (point.start_weights * starts).sum(axis=(1, 2))
        return np.asarray(-fit / 2 - group.start_counts * point.log_scale[:, 0, 0])

    def step(old: Dynamics, new: Dynamics) -> Dynamics:
        accepted.append(variates.log_uniform() < log_density(new) - log_density(old))
        moves = accepted[-1][:, None, None]
        return Dynamics(*(np.where(moves, x, y) for x, y in zip(new, old, strict=True)))

    whitener = np.linalg.inv(np.linalg.cholesky(transitions[:, n:, n:]))
    whitened = transitions[:, :n, n:] @ whitener.mT + current.root @ variates.normals(n, n)
    current = step(current, Dynamics.of(whitened @ whitener, current.root))

    errors = error_map(current.adjustment)
    root = variates.inverse_wishart_root(errors @ transitions @ errors.mT, group.freedom)
    current = step(current, Dynamics.of(current.adjustment, root))
    return current, np.column_stack(accepted).astype(float)
