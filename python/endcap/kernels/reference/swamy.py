"""Swamy's random-coefficient estimator, from each unit's own estimate."""

import numpy as np

from endcap._arrays import Floats
from endcap.kernels.records import Dispersion, SwamyFit
from endcap.kernels.reference import cholesky


def swamy(estimates: Floats, covariances: Floats, rule: Dispersion) -> SwamyFit:
    """Weight one panel's estimates by ``W = (V + Γ)⁻¹``; a predictor is ``h + Γ W (ĥ − h)``."""
    spread = _dispersion(estimates, covariances, rule)
    weights = cholesky.inverse(covariances + spread)
    mean = cholesky.solve(weights.sum(axis=0), np.einsum("iab,ib->a", weights, estimates))
    surprises = np.einsum("iab,ib->ia", weights, estimates - mean)
    return SwamyFit(mean, spread, mean + surprises @ spread)


def _dispersion(estimates: Floats, covariances: Floats, rule: Dispersion) -> Floats:
    sample: Floats = np.atleast_2d(np.cov(estimates, rowvar=False))
    excess: Floats = sample - covariances.mean(axis=0)
    if rule == "sample":
        return sample
    if rule == "diagonal":
        return np.diag(np.diag(excess).clip(min=0))
    if rule == "clip":
        values, vectors = np.linalg.eigh(excess)
        return np.asarray(vectors * values.clip(min=0) @ vectors.T)
    try:
        np.linalg.cholesky(excess)
    except np.linalg.LinAlgError:
        return sample if rule == "swamy" else np.zeros_like(sample)
    return excess
