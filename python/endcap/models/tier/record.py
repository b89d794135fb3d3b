"""What a fitted `TierModel` keeps, and saves."""

from dataclasses import dataclass

import pandas as pd

from endcap._arrays import Floats
from endcap.core.history import History
from endcap.models.fitted import Record
from endcap.models.tier.terms import Terms


@dataclass(frozen=True, eq=False)
class TierRecord(Record):
    """The data, and the K coefficients of N cross-sections' sales, in the user's units."""

    history: History
    terms: Terms
    scope: str
    instruments: tuple[str, ...]
    unestimated: tuple[str, ...]  # terms that no cross-section could estimate; they count as zero
    ranges: Floats  # (2, N, K), the lowest and highest value of each regressor
    coefficients: Floats  # (N, K), the weighted estimates
    covariances: Floats  # (N, K, K), their mean squared errors
    draws: Floats  # (draws, N, K), the estimates plus each bootstrap replicate's errors
    variances: Floats  # (N,), of the errors in sales
    separate: Floats  # (N, K), two-stage least squares; NaN where there is none
    separate_errors: Floats  # (N, K)
    pooled: pd.DataFrame  # the mean of the scaled coefficients, by equation and term
    tests: pd.DataFrame  # a row a cross-section
