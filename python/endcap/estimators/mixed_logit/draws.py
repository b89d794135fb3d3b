"""Normal draws of tastes, from Halton's sequence."""

import numpy as np

from endcap._arrays import Floats
from endcap.kernels import halton
from endcap.kernels.execution import Backend

_SKIPPED = 99  # As in Train's programs, so that other software can be given the same draws.
_PLAIN_DIMENSIONS = 10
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


def shared_draws(tastes: int, draws: int, seed: int, skip: int = 0) -> Floats:
    """Return draws for a whole population, (tastes, draws)."""
    from scipy.special import ndtri

    points = halton((draws + 1) // 2, tastes, skip=skip, scramble=True, seed=seed)
    return np.ascontiguousarray(balanced(ndtri(points)).T)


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
    values, vectors = np.linalg.eigh(covariance)
    root = vectors * np.sqrt(values.clip(min=0)) @ vectors.T
    return np.asarray(balanced(random.standard_normal(((count + 1) // 2, len(root)))) @ root)
