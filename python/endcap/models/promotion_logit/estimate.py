"""What either estimator finds."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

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
    lags: int | None = None  # of the covariance; None if its scores were not summed over markets
