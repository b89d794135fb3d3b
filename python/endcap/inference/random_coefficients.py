"""How well Swamy's mean and the units' predictors are known."""

from typing import NamedTuple

import numpy as np

from endcap._arrays import Floats


class SwamyUncertainty(NamedTuple):
    """Covariances for N units with Q coefficients each, taking the dispersion as known."""

    mean: Floats  # (Q, Q)
    between: Floats  # (Q, Q), the part of `mean` that is due to which units were sampled
    predictors: Floats  # (N, Q, Q), mean squared errors about each unit's true coefficients


def swamy_uncertainty(covariances: Floats, dispersion: Floats) -> SwamyUncertainty:
    """Compute them from the units' own covariances V (N, Q, Q) and the dispersion Γ.

    With ``W = (V + Γ)⁻¹``, the mean has covariance ``C = (Σ W)⁻¹``, and a predictor the error
    ``Γ W V + V W C W V``.
    """
    weights = np.linalg.inv(covariances + dispersion)
    mean = np.asarray(np.linalg.inv(weights.sum(axis=0)), dtype=np.float64)
    trust = dispersion @ weights
    rest = np.eye(len(mean)) - trust
    between = mean @ (weights @ trust).sum(axis=0) @ mean
    return SwamyUncertainty(mean, between, trust @ covariances + rest @ mean @ rest.mT)
