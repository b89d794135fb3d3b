"""What either estimator finds."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from endcap._arrays import Floats

RhoStatus: TypeAlias = Literal["interior", "boundary", "fixed", "unused"]

# Half the 95% point of chi-square on one degree of freedom.
PROFILE_DROP = 1.9207


@dataclass(frozen=True, eq=False)
class Estimate:
    """The demand's parameters, then those of the errors' log variance."""

    parameters: Floats
    covariance: Floats
    rho_status: RhoStatus
    rho_profile: tuple[float, float] | None  # a 95% interval, at a boundary
    log_likelihood: float
    observations: int
    rmse: float


def sandwich(bread: Floats, meat: Floats, observations: int) -> Floats:
    """Return ``bread⁻¹ meat bread⁻ᵀ``, corrected for degrees of freedom.

    Parameters with no information, such as those that were held fixed, get no variance.
    """
    kept = np.flatnonzero(bread.diagonal() > 0)
    square, scale = np.ix_(kept, kept), 1 / np.sqrt(bread.diagonal()[kept])
    inverse = scale[:, None] * np.linalg.pinv(scale[:, None] * bread[square] * scale, 1e-12) * scale
    covariance = np.zeros_like(bread)
    covariance[square] = inverse @ meat[square] @ inverse.T
    return covariance * observations / max(observations - len(kept), 1)
