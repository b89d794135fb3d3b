"""What the pooling and bootstrap kernels take and return.

There are N units, k series (an equation each), m regressors besides the constant, and n rows.
Coefficients are (1 + m, k): the constant, then lags 1 to P of every series, then the exogenous.
"""

from typing import Literal, NamedTuple, TypeAlias

from endcap._arrays import Flags, Floats, Integers

Pooling: TypeAlias = Literal["unit", "constant", "fixed", "random"]
Dispersion: TypeAlias = Literal["clip", "swamy", "sample", "diagonal", "beck_katz"]
# Older saved fits were clipped in the data's own units, and must give the same estimate again.
DispersionRule: TypeAlias = Dispersion | Literal["unscaled_clip"]


class Moments(NamedTuple):
    """Each unit's count, means and centred cross-products of the regressors and the series."""

    counts: Floats  # (N,)
    means: Floats  # (N, m + k)
    scatter: Floats  # (N, m + k, m + k)


class PooledEstimator(NamedTuple):
    """The choices that turn moments into coefficients."""

    pooling: Pooling
    errors_by_unit: bool
    dispersion: DispersionRule
    free: Flags  # (m, k), false where a regressor is left out of an equation
    shrinkage: Floats  # (N,), rows' worth of the pooled error covariance added to a unit's own


class PooledFit(NamedTuple):
    """Coefficients and error covariances."""

    coefficients: Floats  # (1 + m, k)
    unit_coefficients: Floats  # (N, 1 + m, k); predictors, where they are random
    sigma: Floats  # (k, k), the pooled covariance of the residuals
    unit_sigma: Floats  # (N, k, k), the covariances that weighted the units


class SwamyFit(NamedTuple):
    """The mean and dispersion of Q random coefficients, and each unit's best predictor."""

    mean: Floats  # (Q,)
    dispersion: Floats  # (Q, Q)
    predictors: Floats  # (N, Q)


class ChowSums(NamedTuple):
    """Least squares with common coefficients, an intercept a unit, and every unit alone."""

    squares: Floats  # (3, k), residual sums of squares
    parameters: Floats  # (3, k), the numbers that the data identify


class VarProcess(NamedTuple):
    """A fitted panel VAR, as the bootstrap simulates it.

    A row is a record whose lags are the records just before it. Records that are not rows, such as
    the first after a gap, keep their observed values, so a replicate has the data's own gaps.
    """

    records: Floats  # (R, k + e): the series, then the exogenous; by unit, then time
    rows: Integers  # (n,), positions in `records`
    offsets: Integers  # (N + 1,), each unit's share of the rows
    lags: int
    coefficients: Floats  # (N, 1 + m, k)
    residuals: Floats  # (n, k)
    periods: Integers  # (n,) codes, to draw whole periods across units; empty, to draw rows


class FitDraws(NamedTuple):
    """The pooled estimates of each bootstrap replicate; NaN where there are none."""

    coefficients: Floats  # (draws, 1 + m, k)
    sigma: Floats  # (draws, k, k)
