"""Swamy's random-coefficient estimator, from each unit's own estimate."""

import numpy as np

from endcap._arrays import Flags, Floats
from endcap.kernels.numerics import cholesky
from endcap.kernels.system.records import PartialPooling
from endcap.kernels.var.records import DispersionRule, SwamyFit


def swamy(estimates: Floats, covariances: Floats, rule: DispersionRule) -> SwamyFit:
    """Weight one panel's estimates by ``W = (V + Γ)⁻¹``; a predictor is ``h + Γ W (ĥ − h)``."""
    spread = _dispersion(estimates, covariances, rule)
    weights = cholesky.inverse(covariances + spread)
    mean = cholesky.solve(weights.sum(axis=0), np.einsum("iab,ib->a", weights, estimates))
    surprises = np.einsum("iab,ib->ia", weights, estimates - mean)
    return SwamyFit(mean, spread, mean + surprises @ spread)


def partial_swamy(estimates: Floats, covariances: Floats, pooling: PartialPooling) -> SwamyFit:
    """Do the same where units lack some coefficients. One that all lack comes out as zero."""
    spread = _partial_dispersion(estimates, covariances, pooling)
    weights = partial_inverse(covariances + spread, pooling.estimated)
    total = weights.sum(axis=0) + np.diag(~pooling.estimated.any(axis=0))
    mean = cholesky.solve(total, np.einsum("iab,ib->a", weights, estimates))
    surprises = np.einsum("iab,ib->ia", weights, estimates - mean)
    return SwamyFit(mean, spread, mean + surprises @ spread)


def partial_inverse(matrices: Floats, kept: Flags) -> Floats:
    """Invert the kept rows and columns of each matrix, and leave zeros in the others."""
    if kept.all():
        return cholesky.inverse(matrices)
    both = kept[..., :, None] & kept[..., None, :]
    return both * cholesky.inverse(np.where(both, matrices, np.eye(kept.shape[-1])))


def _dispersion(estimates: Floats, covariances: Floats, rule: DispersionRule) -> Floats:
    sample: Floats = np.atleast_2d(np.cov(estimates, rowvar=False))
    return _by_rule(sample, covariances.mean(axis=0), rule)


def _partial_dispersion(estimates: Floats, covariances: Floats, pooling: PartialPooling) -> Floats:
    counted = pooling.estimated
    if np.isfinite(pooling.trim):
        variances = np.linalg.diagonal(covariances)
        ordered = np.sort(np.where(counted, variances, np.inf), axis=0)
        quartiles = np.take_along_axis(ordered, counted.sum(axis=0)[None] // 4, axis=0)
        counted = counted & (variances <= pooling.trim * quartiles)
    known = counted.sum(axis=0) >= 2
    counts = counted.sum(axis=0).clip(min=2)
    # Dividing by the geometric mean of two counts keeps the sample covariance semidefinite.
    deviations = counted * (estimates - estimates.sum(axis=0, where=counted) / counts)
    deviations /= np.sqrt(counts - 1)
    sample, shares = deviations.T @ deviations, counted / np.sqrt(counts)
    noise = np.einsum("ia,iab,ib->ab", shares, covariances, shares)
    spread, kept = np.zeros_like(sample), np.ix_(known, known)
    spread[kept] = _by_rule(sample[kept], noise[kept], pooling.rule)
    return np.asarray(spread)


def _by_rule(sample: Floats, noise: Floats, rule: DispersionRule) -> Floats:
    excess = sample - noise
    if rule == "sample":
        return sample
    if rule == "diagonal":
        return np.diag(np.diag(excess).clip(min=0))
    if rule == "clip":  # Measured against the noise, the eigenvalues are the same in any units.
        scale = np.sqrt(np.diag(noise))[:, None]
        root = np.linalg.cholesky(noise / scale / scale.T)
        whitened = np.linalg.solve(root, np.linalg.solve(root, excess / scale / scale.T).T)
        values, vectors = np.linalg.eigh(whitened)
        half = scale * (root @ vectors) * np.sqrt(values.clip(min=0))
        return np.asarray(half @ half.T)
    if rule == "unscaled_clip":
        values, vectors = np.linalg.eigh(excess)
        return np.asarray(vectors * values.clip(min=0) @ vectors.T)
    try:
        np.linalg.cholesky(excess)
    except np.linalg.LinAlgError:
        return sample if rule == "swamy" else np.zeros_like(sample)
    return excess
