"""One estimate of a panel VAR, with the units that it rests on."""

from dataclasses import dataclass

import numpy as np

from endcap._arrays import Flags, Floats
from endcap.errors import DataError, listing
from endcap.estimators.panel_var import identification
from endcap.estimators.panel_var.design import Design
from endcap.kernels.execution import Execution
from endcap.kernels.var.pooling import pooled_fit
from endcap.kernels.var.records import DispersionRule, PooledEstimator, PooledFit, Pooling


@dataclass(frozen=True)
class Estimate:
    """The fit, the rows that gave it and the estimator, which a bootstrap repeats."""

    design: Design
    estimator: PooledEstimator
    fit: PooledFit
    notes: list[str]

    def for_every_unit(self, design: Design) -> tuple[Floats, Floats]:
        """Return coefficients and error covariances for a design with more units.

        A unit that was left out gets the pooled slopes, through its own means.
        """
        m, means = len(design.regressors), design.moments.means
        coefficients = np.repeat(self.fit.coefficients[None], len(means), axis=0)
        coefficients[:, 0] = means[:, m:] - means[:, :m] @ self.fit.coefficients[1:]
        sigma = np.repeat(self.fit.sigma[None], len(means), axis=0)
        known = np.isin(design.units, self.design.units)
        coefficients[known], sigma[known] = self.fit.unit_coefficients, self.fit.unit_sigma
        return coefficients, sigma


def estimate(
    design: Design,
    pooling: Pooling,
    errors_by_unit: bool,
    dispersion: DispersionRule,
    free: Flags,
    execution: Execution,
) -> Estimate:
    """Estimate an identified system, leaving out or shrinking the units that need it."""
    notes: list[str] = []
    if pooling in ("unit", "random"):
        design = _estimable_part(design, pooling, free, notes)
    try:
        extra = np.zeros(len(design.counts))
        if errors_by_unit and (pooling != "unit" or not free.all()):  # Only then are they inverted.
            extra = identification.shrinkage(design, pooling, free)
        estimator = PooledEstimator(pooling, errors_by_unit, dispersion, free, extra)
        fit = pooled_fit(design.moments, estimator, execution)
        np.linalg.cholesky(fit.sigma)
    except np.linalg.LinAlgError:
        raise DataError(
            f"The errors of {listing(design.records.endog, 12)} are collinear, or too few periods "
            "are left to tell them apart. Use fewer series or lags, or pool more."
        ) from None
    if extra.any():
        notes.append(
            f"Shrank the error covariance toward the pooled one for {np.count_nonzero(extra):,} in "
            f"{design.records.unit!r}, with few periods or a series that barely moves: "
            f"{listing(design.labels[extra > 0])}."
        )
    return Estimate(design, estimator, fit, notes)


def _estimable_part(design: Design, pooling: Pooling, free: Flags, notes: list[str]) -> Design:
    estimable = identification.estimable_units(design, free)
    unit, regressors = design.records.unit, int(free.sum(axis=0).max())
    if estimable.all() and (pooling == "unit" or len(estimable) > 1):
        return design
    if estimable.all():
        raise DataError(f"pooling='random' needs at least two in {unit!r}. Use pooling='fixed'.")

    long_enough = design.counts > 1 + regressors
    still = ~identification.varying_regressors(design)[long_enough & ~estimable].all(axis=0)
    causes = [] if long_enough.all() else [f"too few periods ({regressors + 2} are needed)"]
    if still.any():
        causes.append(f"no separate variation in {listing(np.array(design.regressors)[still])}")
    cause = f"{listing(design.labels[~estimable])} have {' or '.join(causes)}"
    if estimable.sum() < (2 if pooling == "random" else 1):
        raise DataError(
            f"pooling={pooling!r} estimates each {unit} alone, but {cause}. "
            "Use pooling='fixed', or fewer regressors."
        )
    notes.append(
        f"Left out {(~estimable).sum():,} of {len(estimable):,} in {unit!r} that cannot be "
        f"estimated alone; their forecasts use the pooled slopes. {cause}."
    )
    return design.only(estimable)
