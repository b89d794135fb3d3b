"""Entry points of the kernels that fit a system of regressions to a panel."""

from endcap._arrays import Flags, Floats
from endcap.kernels import loader
from endcap.kernels.execution import Execution
from endcap.kernels.system import swamy_twin
from endcap.kernels.var import chow_twin
from endcap.kernels.var import kronecker_gls_twin as gls_twin
from endcap.kernels.var import pooled_fit_twin as pooled_twin
from endcap.kernels.var.records import (
    ChowSums,
    DispersionRule,
    Moments,
    PooledEstimator,
    PooledFit,
    SwamyFit,
)


def kronecker_gls(
    products: Floats, precisions: Floats, free: Flags, execution: Execution
) -> Floats:
    """Solve ``Σ (Z'Z ⊗ P) b = Σ vec(Z'Y P)``, summed over units, for the coefficients (m, k).

    ``products`` (N, m + k, m + k) are the cross-products of ``[Z Y]``, ``precisions`` (N, k, k)
    the inverse error covariances, and ``free`` (m, k) is false where a coefficient is zero.
    """
    if execution.is_native:
        return loader.native.kronecker_gls(products, precisions, free, execution)
    return gls_twin.kronecker_gls(products, precisions, free)


def swamy(
    estimates: Floats, covariances: Floats, rule: DispersionRule, execution: Execution
) -> SwamyFit:
    """Pool the units' own ``estimates`` (N, Q), given their ``covariances`` (N, Q, Q)."""
    if execution.is_native:
        return SwamyFit(*loader.native.swamy(estimates, covariances, rule, execution))
    return swamy_twin.swamy(estimates, covariances, rule)


def pooled_fit(moments: Moments, estimator: PooledEstimator, execution: Execution) -> PooledFit:
    """Estimate the system at the estimator's degree of pooling."""
    if execution.is_native:
        return PooledFit(*loader.native.pooled_fit(moments, estimator, execution))
    return pooled_twin.pooled_fit(moments, estimator)


def chow_sums(moments: Moments, free: Flags, execution: Execution) -> ChowSums:
    """Fit the three nested regressions that Chow's tests compare."""
    if execution.is_native:
        return ChowSums(*loader.native.chow_sums(moments, free, execution))
    return chow_twin.chow_sums(moments, free)
