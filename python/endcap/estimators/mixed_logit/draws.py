"""Normal draws of tastes, from Halton's sequence."""

from typing import NamedTuple

import numpy as np

from endcap._arrays import Floats
from endcap.inference.draws import symmetric_root
from endcap.kernels import halton
from endcap.kernels.execution import Backend

_SKIPPED = 99  # As in Train's programs, so that other software can be given the same draws.
_PLAIN_DIMENSIONS = 10
_WIDEST = 1.5
_MOST_VALUES = 25_000_000  # Beyond these, households take the same sets of draws in turn.


def own_draws(households: int, tastes: int, draws: int, seed: int, backend: Backend) -> Floats:
    """Give each household its own stretch of the sequence, (households, tastes, draws)."""
    from scipy.special import ndtri

    sets = min(households, max(1, _MOST_VALUES // (tastes * draws)))
    scramble = tastes > _PLAIN_DIMENSIONS
    points = halton(
        sets * draws, tastes, skip=_SKIPPED, scramble=scramble, seed=seed, backend=backend
    )
    return np.ascontiguousarray(ndtri(points).reshape(sets, draws, tastes).transpose(0, 2, 1))


class Draws(NamedTuple):
    """Draws that stand for a whole population."""

    basis: Floats  # (columns of the root, draws)
    weights: Floats  # (draws,); latent classes have their own instead

    @classmethod
    def exact(cls, basis: Floats) -> "Draws":
        """Weigh the columns alike."""
        return cls(basis, np.full(basis.shape[1], 1 / basis.shape[1]))


def shared_draws(tastes: int, draws: int, seed: int, skip: int = 0) -> Draws:
    """Return mirrored draws whose weighted covariance is the identity, if they are enough.

    The few households in the tails buy much of a category. So the draws are wider than the normal
    and weighted back; plain ones miss the tails, which biases the spreads upward.
    """
    from scipy.special import ndtri

    half = ndtri(halton((draws + 1) // 2, tastes, skip=skip, scramble=True, seed=seed))
    normals = np.stack([half, -half], axis=1).reshape(-1, tastes).T
    widening = min(1 + tastes**-0.5, _WIDEST)
    weights = np.exp((1 - widening**2) / 2 * (normals**2).sum(axis=0))
    weights /= weights.sum()
    values, vectors = np.linalg.eigh(normals * weights @ normals.T)
    if values[0] > 0.05 * values[-1]:
        return Draws(vectors / np.sqrt(values) @ vectors.T @ normals, weights)
    return Draws(widening * np.ascontiguousarray(normals), weights)


def balanced(normals: Floats) -> Floats:
    """Follow each row by its mirror image, and make the covariance exactly the identity.

    With fewer rows than columns it cannot be, and they are only mirrored.
    """
    count, width = normals.shape
    if count >= width:
        left, _, right = np.linalg.svd(normals, full_matrices=False)
        normals = np.sqrt(count) * left @ right
    return np.stack([normals, -normals], axis=1).reshape(2 * count, width)


def balanced_draws(covariance: Floats, count: int, random: np.random.Generator) -> Floats:
    """Draw balanced departures with this covariance, an even number of rows."""
    root = symmetric_root(covariance)
    return np.asarray(balanced(random.standard_normal(((count + 1) // 2, len(root)))) @ root)
