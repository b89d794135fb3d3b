"""Draws of an estimate's parameters, where only their covariance is known."""

import numpy as np

from endcap._arrays import Floats


def symmetric_root(covariance: Floats) -> Floats:
    """Return the root that does not depend on the signs that LAPACK gives the eigenvectors."""
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray(vectors * np.sqrt(values.clip(min=0)) @ vectors.T)


def normal_draws(estimate: Floats, covariance: Floats, draws: int) -> Floats:
    """Return the estimate and then normal draws around it, (1 + draws, P). They never change."""
    if not draws:
        return estimate[None]
    root = symmetric_root(np.nan_to_num(covariance))
    normals = np.random.default_rng(0).standard_normal((draws, len(estimate)))
    return np.vstack([estimate, estimate + normals @ root])
