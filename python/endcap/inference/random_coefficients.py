"""How well Swamy's mean and the units' predictors are known."""

from typing import NamedTuple

import numpy as np

from endcap._arrays import Flags, Floats
from endcap.kernels.system.swamy_twin import partial_inverse

_SMALLEST_VARIANCE = 1e-9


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


def partial_uncertainty(
    covariances: Floats, dispersion: Floats, estimated: Flags
) -> tuple[Floats, Floats, Floats]:
    """Do the same where units have only the coefficients that are ``estimated`` (N, Q).

    Returns the mean's covariance, the predictors' mean squared errors, and ``Γ W`` (N, Q, Q), the
    weight that each unit's own estimate gets. The dispersion is not taken as known: where it comes
    out too small, the predictors lean too hard on the mean just as their errors seem smallest. So
    those errors are for a dispersion whose variances are each one standard error larger.
    """
    weights = partial_inverse(covariances + dispersion, estimated)
    mean = partial_inverse(weights.sum(axis=0), np.asarray(estimated.any(axis=0)))
    trust = dispersion @ weights
    rest = np.eye(len(mean)) - trust
    information = (np.linalg.diagonal(weights) ** 2).sum(axis=0) / 2
    doubt = np.where(estimated.sum(axis=0) > 1, information, np.inf) ** -0.5
    unknown = dispersion + np.diag(doubt) + mean
    return mean, trust @ covariances @ trust.mT + rest @ unknown @ rest.mT, trust


def hausman(gap: Floats, covariance: Floats, mean_covariance: Floats) -> tuple[float, int]:
    """Test a unit's predictor against its own estimate; returns the statistic and its rank.

    The two differ by ``V W gap``, where ``gap`` is the own estimate less the mean. Its covariance
    is ``V + Γ``, given here, less the mean's. ``V W`` cancels from the quadratic form, which spares
    the subtraction of two nearly equal matrices.
    """
    scale = 1 / np.sqrt(np.diag(covariance))
    values, vectors = np.linalg.eigh((covariance - mean_covariance) * np.outer(scale, scale))
    kept = values > _SMALLEST_VARIANCE
    return float((((gap * scale) @ vectors[:, kept]) ** 2 / values[kept]).sum()), int(kept.sum())
