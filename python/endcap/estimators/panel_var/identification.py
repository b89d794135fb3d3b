"""What the data can identify: checked before any matrix is inverted, so that errors have names."""

from collections.abc import Mapping, Sequence

import numpy as np

from endcap._arrays import Flags, Floats
from endcap.errors import DataError, SpecificationError, counted, listing
from endcap.estimators.frames import as_names
from endcap.estimators.panel_var.design import Design
from endcap.inference.rank import independent, redundancies
from endcap.kernels.var.chow_twin import total_scatter
from endcap.kernels.var.pooled_fit_twin import least_squares, residual_scatter
from endcap.kernels.var.records import Moments, Pooling

# Counting this share of a column's squared level as variation makes rounding noise look constant.
_LEVEL_SHARE = 1e-10
# A unit's error covariance is fragile if, in some direction, it is this far below its usual
# proportion to the pooled one.
_FRAGILE_RATIO = 0.01


def free_coefficients(design: Design, exclude: Mapping[str, Sequence[str]]) -> Flags:
    """Turn exclusions by equation into a mask (m, k). A series' name stands for all its lags."""
    regressors, endog = design.regressors, design.records.endog
    if not regressors:
        raise SpecificationError("With lags=0 there must be at least one exogenous variable.")
    free = np.ones((len(regressors), len(endog)), bool)
    for equation, names in exclude.items():
        if equation not in endog:
            raise SpecificationError(
                f"exclude names the equation {equation!r}, which is not among {listing(endog, 20)}."
            )
        for name in as_names(names):
            if name in endog:
                rows = [lag * len(endog) + endog.index(name) for lag in range(design.lags)]
            elif name in regressors:
                rows = [regressors.index(name)]
            else:
                raise SpecificationError(
                    f"Cannot exclude {name!r}: the regressors are {listing(regressors, 20)}."
                )
            free[rows, endog.index(equation)] = False
    return free


def _variation(moments: Moments) -> Floats:
    level = moments.counts @ moments.means**2
    return np.asarray(np.diag(total_scatter(moments)) + _LEVEL_SHARE * level)


def _scatter(moments: Moments, pooling: Pooling) -> Floats:
    return total_scatter(moments) if pooling == "constant" else moments.scatter.sum(axis=0)


def redundant_columns(
    design: Design, pooling: Pooling, order: Sequence[str]
) -> dict[str, list[str]]:
    """Map each column that earlier ones in ``order`` explain to those; a constant one to none."""
    names = [*design.regressors, *design.records.endog]
    picked = [names.index(name) for name in order]
    scatter = _scatter(design.moments, pooling)[np.ix_(picked, picked)]
    found = redundancies(scatter, _variation(design.moments)[picked])
    return {order[j]: [order[i] for i in others] for j, others in found.items()}


def spare_rows(design: Design, pooling: Pooling, regressors: int) -> int:
    """Count the rows beyond the coefficients and an invertible error covariance."""
    intercepts = 1 if pooling == "constant" else len(design.counts)
    return len(design.rows) - intercepts - regressors - len(design.records.endog)


def require_rows(design: Design, pooling: Pooling, regressors: int) -> None:
    """Refuse a panel with fewer rows than the system needs."""
    if (spare := spare_rows(design, pooling, regressors)) < 0:
        raise DataError(
            f"Too few periods: {counted(len(design.rows), 'row')} can be used, but "
            f"{len(design.records.endog)} series with {counted(design.lags, 'lag')} need at least "
            f"{len(design.rows) - spare:,}. Use fewer lags or series, or a longer history."
        )


def require_identified(design: Design, pooling: Pooling, free: Flags) -> None:
    """Refuse too few rows, and constant or collinear columns, by name."""
    require_rows(design, pooling, int(free.sum(axis=0).max()))
    endog, regressors = design.records.endog, np.array(design.regressors)
    equations = [
        [*regressors[used].tolist(), name] for used, name in zip(free.T, endog, strict=True)
    ]
    for order in [endog, *([[*design.regressors, *endog]] if free.all() else equations)]:
        for name, others in redundant_columns(design, pooling, order).items():
            if others:
                cause = f"is collinear with {listing(map(repr, others))}"
            elif pooling == "constant" or len(design.counts) == 1:
                cause = "is constant"
            else:
                cause = (
                    f"is constant within each {design.records.unit}, so the intercepts absorb it"
                )
            raise DataError(f"Column {name!r} {cause}. Leave it out of the model.")


def varying_regressors(design: Design) -> Flags:
    """Tell, for each unit and regressor, whether it moves in ways that earlier ones do not."""
    m, moments = len(design.regressors), design.moments
    return independent(moments.scatter[:, :m, :m], _variation(moments)[:m])


def estimable_units(design: Design, free: Flags) -> Flags:
    """Tell which units have the rows and the variation to be estimated alone."""
    moments = design.moments
    estimable = moments.counts > 1 + free.sum(axis=0).max()
    for used in map(np.flatnonzero, np.unique(free.T, axis=0)):
        products = moments.scatter[:, used[:, None], used]
        estimable &= independent(products, _variation(moments)[used]).all(axis=1)
    return np.asarray(estimable)


def shrinkage(design: Design, pooling: Pooling, free: Flags) -> Floats:
    """Lend k + 1 rows of the pooled error covariance to units whose own is nearly singular.

    A store whose price never moves has almost no error in that equation, and would otherwise
    decide it for all stores. The test is one of shape, so a unit that is merely small or quiet
    keeps its own covariance.
    """
    counts, _, products = design.moments
    m, k = free.shape
    alone = pooling in ("unit", "random")
    slopes = least_squares(products if alone else _scatter(design.moments, pooling), free)
    scatter = residual_scatter(products, slopes)
    whiten = np.linalg.inv(np.linalg.cholesky(scatter.sum(axis=0)))
    ratios = np.linalg.eigvalsh(whiten @ scatter @ whiten.T)  # (N, k), rising
    fragile = ratios[:, 0] <= _FRAGILE_RATIO * ratios.mean(axis=1) + 1e-12
    short = counts - 1 - alone * m <= 2 * k
    return np.where((fragile | short) & (len(counts) > 1), k + 1.0, 0.0)
