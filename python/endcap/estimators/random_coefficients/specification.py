"""Tests of the instruments, and of whether the units may be pooled."""

import numpy as np
import pandas as pd

from endcap._arrays import Flags, Floats
from endcap.estimators.random_coefficients.estimate import Estimate
from endcap.inference.random_coefficients import hausman
from endcap.kernels.execution import Execution
from endcap.kernels.var.pooling import chow_sums, kronecker_gls
from endcap.kernels.var.records import Moments

_FIRST_STAGE = ["f_statistic", "df", "df_residual", "p_value", "partial_r2", "sargan_p_value"]
# Each test's restricted and unrestricted model, as rows of the Chow sums.
_CHOW = {"chow_overall": (0, 2), "chow_slopes": (1, 2), "chow_intercepts": (0, 1)}


def first_stage_tests(found: Estimate) -> pd.DataFrame:
    """Test the outside instruments, by unit (its position), equation and endogenous term."""
    from scipy.special import chdtrc, fdtrc

    design, projection, table = found.design, found.projection, {}
    residuals, start = design.residuals(found.own.estimates), 0
    for e, (equation, block) in enumerate(zip(design.equations, design.blocks, strict=True)):
        k, _, outside = equation.sizes
        bases = projection.system.projections[:, start + k : start + k + outside]
        start += k + outside
        unexplained = design.sums((equation.endogenous - projection.first_stage[e]) ** 2)
        estimated = found.estimated[:, block][:, k:]
        for unit, j in np.argwhere(estimated):
            rows, count = design.rows[unit], projection.instruments[unit, e]
            spare, errors = count - estimated[unit].sum(), residuals[rows, e]
            freedom, left = projection.system.freedom[unit, e] - spare, unexplained[unit, j]
            gain = ((equation.endogenous[rows, j] @ bases[rows]) ** 2).sum()
            statistic = gain / count / (left / freedom) if left else np.inf
            sargan = len(errors) * ((errors @ bases[rows]) ** 2).sum() / (errors @ errors)
            table[int(unit), equation.name, equation.terms[k + j]] = (
                *(statistic, count, freedom, fdtrc(count, freedom, statistic)),
                gain / (gain + left),
                chdtrc(spare, sargan) if spare else np.nan,
            )
    index = pd.MultiIndex.from_tuples(list(table), names=["unit", "equation", "term"])
    return pd.DataFrame(list(table.values()), index, _FIRST_STAGE, dtype=float)


def hausman_tests(found: Estimate) -> pd.DataFrame:
    """Test each unit's weighted estimates against its own; NaN where they cannot differ."""
    from scipy.special import chdtrc

    results = np.zeros((len(found.estimated), 2))
    for unit, kept in enumerate(found.estimated):
        block = np.ix_(kept, kept)
        results[unit] = hausman(
            (found.own.estimates[unit] - found.pooled.mean)[kept],
            (found.own.covariances[unit] + found.pooled.dispersion)[block],
            found.mean_covariance[block],
        )
    statistic, rank = np.where(results[:, 1] > 0, results[:, 0], np.nan), results[:, 1]
    return pd.DataFrame({"statistic": statistic, "df": rank, "p_value": chdtrc(rank, statistic)})


def common_coefficients(found: Estimate, execution: Execution) -> Floats:
    """Fit one set of coefficients to all units, weighting each by its errors' precision."""
    parts = []
    for e in range(len(found.design.equations)):
        tables, fitted = _second_stages(found, e)
        products = np.array([table.T @ table for table in tables])
        precisions = 1 / found.own.sigma[fitted, e, e].reshape(-1, 1, 1)
        free = np.ones((products.shape[1] - 1, 1), bool)
        parts.append(kronecker_gls(products, precisions, free, execution)[:, 0])
    return np.concatenate(parts)


def poolability_tests(found: Estimate, execution: Execution) -> pd.DataFrame:
    """Run Chow's three tests, for equations with a constant, and Swamy's."""
    from scipy.special import chdtrc, fdtrc

    design, table = found.design, {}
    common = common_coefficients(found, execution)
    for e, (equation, block) in enumerate(zip(design.equations, design.blocks, strict=True)):
        tables, fitted = _second_stages(found, e)
        variances = found.own.sigma[fitted, e, e]
        if equation.terms[0] == "const" and len(equation.terms) > 1:
            squares, parameters = _chow_sums(tables, execution)
            # Second-stage residuals are not the equation's errors; the excess is the same for all.
            excess = squares[2] - variances @ found.projection.system.freedom[fitted, e]
            for test, (narrow, wide) in _CHOW.items():
                count = parameters[wide] - parameters[narrow]
                freedom = design.counts[fitted].sum() - parameters[wide]
                gain = (squares[narrow] - squares[wide]) / count if count else np.nan
                statistic = gain / ((squares[wide] - excess) / freedom)
                p_value = fdtrc(count, freedom, statistic)
                table[test, equation.name] = statistic, count, freedom, p_value
        gaps = found.own.estimates[fitted, block] - common[block]
        distances = [((t[:, :-1] @ gap) ** 2).sum() for t, gap in zip(tables, gaps, strict=True)]
        count = found.projection.parameters[:, e].sum() - len(equation.terms)
        statistic = (distances / variances).sum() if count else np.nan
        table["swamy", equation.name] = statistic, count, np.nan, chdtrc(count, statistic)
    index = pd.MultiIndex.from_tuples(list(table), names=["test", "equation"])
    return pd.DataFrame(list(table.values()), index, ["statistic", "df", "df_residual", "p_value"])


def _second_stages(found: Estimate, e: int) -> tuple[list[Floats], Flags]:
    """Return the projected regressors, then the dependent variable, of each unit that is fitted."""
    equation, fitted = found.design.equations[e], found.projection.parameters[:, e] > 0
    table = np.column_stack(
        [equation.exogenous, found.projection.first_stage[e], equation.dependent]
    )
    return [table[found.design.rows[unit]] for unit in np.flatnonzero(fitted)], fitted


def _chow_sums(tables: list[Floats], execution: Execution) -> tuple[Floats, Floats]:
    means = np.array([table[:, 1:].mean(axis=0) for table in tables])
    centred = [table[:, 1:] - mean for table, mean in zip(tables, means, strict=True)]
    counts = np.array([len(table) for table in tables], float)
    moments = Moments(counts, means, np.array([table.T @ table for table in centred]))
    sums = chow_sums(moments, np.ones((means.shape[1] - 1, 1), bool), execution)
    return sums.squares[:, 0], sums.parameters[:, 0]
