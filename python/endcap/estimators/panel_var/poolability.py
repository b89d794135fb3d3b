"""Tests of whether the units share their coefficients."""

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats
from endcap.errors import DataError
from endcap.estimators.panel_var.bootstrap import Resample, fitted_process
from endcap.estimators.panel_var.design import Design
from endcap.estimators.panel_var.estimate import Estimate, estimate
from endcap.estimators.panel_var.identification import estimable_units
from endcap.inference.intervals import tidy
from endcap.kernels.execution import Execution
from endcap.kernels.var.bootstrap import bootstrap_chow_sums
from endcap.kernels.var.pooled_fit_twin import (
    products_with_constant,
    residual_scatter,
    with_constant,
)
from endcap.kernels.var.pooling import chow_sums, kronecker_gls, pooled_fit
from endcap.kernels.var.records import ChowSums, Moments, Pooling

# Each test's restricted and unrestricted model, as rows of the Chow sums.
_TESTS = ("chow_overall", "chow_slopes", "chow_intercepts")
_RESTRICTED, _UNRESTRICTED = [0, 1, 0], [2, 2, 1]
_NULLS: dict[Pooling, list[int]] = {"constant": [0, 2], "fixed": [1]}

_AUTO_DRAWS, _AUTO_SIZE, _AUTO_ESTIMABLE_SHARE = 199, 0.05, 0.8


def _f_statistics(sums: ChowSums, rows: int) -> tuple[Floats, Floats, Floats]:
    """Return F and its two degrees of freedom, (tests, k + 1); the last column is the system's."""
    squares, parameters = (np.concatenate([s, s.sum(-1, keepdims=True)], axis=-1) for s in sums)
    k = sums.squares.shape[-1]
    restrictions = parameters[..., _UNRESTRICTED, :] - parameters[..., _RESTRICTED, :]
    freedom = rows * np.append(np.ones(k), k) - parameters[..., _UNRESTRICTED, :]
    gain = squares[..., _RESTRICTED, :] - squares[..., _UNRESTRICTED, :]
    with np.errstate(divide="ignore", invalid="ignore"):
        statistic = (gain / restrictions) / (squares[..., _UNRESTRICTED, :] / freedom)
    return np.where((restrictions > 0) & (freedom > 0), statistic, np.nan), restrictions, freedom


def chow_tests(
    design: Design, free: Flags, draws: int, seed: int, resample: Resample, execution: Execution
) -> pd.DataFrame:
    """Run Chow's three tests; each bootstrap simulates from its own null hypothesis."""
    from scipy.special import fdtrc

    rows = len(design.rows)
    statistic, restrictions, freedom = _f_statistics(
        chow_sums(design.moments, free, execution), rows
    )
    bootstrapped = np.full(statistic.shape, np.nan)
    for pooling, tests in _NULLS.items() if draws else ():
        try:
            null = estimate(design, pooling, False, "clip", free, execution)
        except DataError:  # The intercepts absorb a regressor, so that model does not exist.
            continue
        with execution.running("Poolability") as running:
            process = fitted_process(null, resample, running)
            sums = bootstrap_chow_sums(process, free, draws, seed, running)
        larger = (_f_statistics(sums, rows)[0] >= statistic).sum(axis=0)
        bootstrapped[tests] = np.where(np.isnan(statistic), np.nan, (1 + larger) / (1 + draws))[
            tests
        ]

    columns = {
        "statistic": statistic,
        "df": restrictions,
        "df_residual": freedom,
        "p_value": fdtrc(restrictions, freedom, statistic.clip(min=0)),
        "bootstrap_p_value": bootstrapped,
    }
    axes = {"test": _TESTS, "equation": [*design.records.endog, "system"]}
    return tidy(axes, columns).set_index(list(axes))


def swamy_test(design: Design, free: Flags, execution: Execution) -> dict[str, float]:
    """Compare the units' own estimates with their precision-weighted mean, where there are any."""
    from scipy.special import chdtrc

    try:
        own = estimate(design, "random", True, "diagonal", free, execution)
    except DataError:
        return {"units": 0}
    moments = own.design.moments
    alone = pooled_fit(moments, own.estimator._replace(pooling="unit"), execution)
    centre, products = products_with_constant(moments)
    precisions = np.asarray(np.linalg.inv(alone.unit_sigma), dtype=np.float64)
    m = len(free)

    # Weighting each estimate by its precision is GLS on all the rows.
    gaps = alone.unit_coefficients - kronecker_gls(
        products, precisions, with_constant(free), execution
    )
    gaps[:, 0] += centre[:m] @ alone.unit_coefficients[:, 1:] - centre[m:]
    statistic = float((products[:, : 1 + m, : 1 + m] @ gaps @ precisions * gaps).sum())
    freedom = float(with_constant(free).sum() * (len(gaps) - 1))
    p_value = float(chdtrc(freedom, statistic))
    return {"statistic": statistic, "df": freedom, "p_value": p_value, "units": len(gaps)}


def leave_one_out(fitted: Estimate, execution: Execution) -> Floats:
    """Return each unit's root mean squared one-step error (N, k) under the others' coefficients.

    A unit keeps its own intercept unless the pooling is constant. The error is NaN where the
    others cannot be estimated without it.
    """
    moments, estimator = fitted.design.moments, fitted.estimator
    m, k = estimator.free.shape
    units = len(moments.counts)
    squares = np.full((units, k), np.nan)
    for unit in range(units if units > (2 if estimator.pooling == "random" else 1) else 0):
        others = np.arange(units) != unit
        rest = Moments(*(part[others] for part in moments))
        try:
            fit = pooled_fit(
                rest, estimator._replace(shrinkage=estimator.shrinkage[others]), execution
            )
        except np.linalg.LinAlgError:
            continue
        constant, slopes = fit.coefficients[0], fit.coefficients[1:]
        squares[unit] = (
            np.diag(residual_scatter(moments.scatter[unit], slopes)) / moments.counts[unit]
        )
        if estimator.pooling == "constant":
            squares[unit] += (
                moments.means[unit, m:] - constant - moments.means[unit, :m] @ slopes
            ) ** 2
        execution.report(unit / units)
    return np.asarray(np.sqrt(squares.clip(min=0)))


def choose_pooling(
    design: Design, free: Flags, seed: int, resample: Resample, execution: Execution
) -> tuple[Pooling, str]:
    """Pool as far as the system's bootstrapped Chow tests allow, and give the reason."""
    if len(design.counts) == 1:
        return "fixed", f"there is only one {design.records.unit}"
    tests = chow_tests(design, free, _AUTO_DRAWS, seed, resample, execution)
    slopes, intercepts = tests["bootstrap_p_value"].xs("system", level="equation").iloc[1:]
    if slopes <= _AUTO_SIZE:
        estimable = estimable_units(design, free)
        reason = f"equal slopes are rejected (p = {slopes:.3f})"
        if estimable.sum() >= max(2, _AUTO_ESTIMABLE_SHARE * len(estimable)):
            return "random", reason
        return (
            "fixed",
            f"{reason}, but only {estimable.sum()} of {len(estimable)} can be fitted alone",
        )
    if intercepts > _AUTO_SIZE:
        return "constant", f"equal slopes and intercepts are not rejected (p = {intercepts:.3f})"
    return "fixed", f"equal intercepts are rejected (p = {intercepts:.3f}), equal slopes are not"
