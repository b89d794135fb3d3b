"""The three stages: each unit alone, the pooled mean, and the weighted estimates."""

from dataclasses import dataclass

import numpy as np

from endcap._arrays import Flags, Floats
from endcap.errors import DataError, counted, listing
from endcap.estimators.random_coefficients.design import Design
from endcap.estimators.random_coefficients.projection import Projection
from endcap.inference.random_coefficients import partial_uncertainty
from endcap.inference.rank import is_singular
from endcap.kernels.execution import Execution
from endcap.kernels.system.records import PartialPooling, TwoStageFit
from endcap.kernels.system.two_stage import partial_swamy, two_stage
from endcap.kernels.var.records import Dispersion, SwamyFit

# The share of the units that must be fitted alone, for their tests to speak for all.
LEAST_COVERAGE = 0.5


@dataclass(frozen=True, eq=False)
class Estimate:
    """A fitted system with N units and Q coefficients."""

    design: Design
    projection: Projection
    pooling: PartialPooling
    own: TwoStageFit
    pooled: SwamyFit
    mean_covariance: Floats  # (Q, Q)
    squared_errors: Floats  # (N, Q, Q), of the weighted estimates about the units' true values
    freedom: Floats  # (N, G), what the weighted estimates leave to the residuals

    @property
    def estimated(self) -> Flags:
        """Which coefficients (N, Q) each unit has an estimate of its own for."""
        return self.pooling.estimated

    def dispersion_notes(self) -> list[str]:
        """Say so if there are too few units to estimate a full dispersion matrix."""
        units, size = (int(self.estimated.any(axis=axis).sum()) for axis in (1, 0))
        if units > size or (self.pooling.rule == "diagonal" and units > 1):
            return []
        names = listing(np.array(self.design.units)[self.estimated.any(axis=1)])
        if units == 1:
            return [f"Only one cross-section ({names}) can be estimated, so nothing is pooled."]
        terms = np.array([term for _, term in self.design.labels])[self.estimated.any(axis=0)]
        return [
            f"There are only {counted(units, 'cross-section')} ({names}) for "
            f"{counted(size, 'parameter')} ({listing(dict.fromkeys(terms))}), so their dispersion "
            "matrix is singular. Consider dispersion='diagonal'."
        ]

    def coverage_notes(self) -> list[str]:
        """Say so where under half of the units can be fitted alone, and so speak for all."""
        notes, names = [], np.array(self.design.units)
        for equation, block in zip(self.design.equations, self.design.blocks, strict=True):
            if (fitted := self.estimated[:, block].any(axis=1)).mean() < LEAST_COVERAGE:
                notes.append(
                    f"The mean, the dispersion and the tests of equation {equation.name!r} rest on "
                    f"only {fitted.sum():,} of {len(names):,} cross-sections "
                    f"({listing(names[fitted], 3)}), which may not be typical of the rest."
                )
        return notes


def estimate(
    design: Design, projection: Projection, rule: Dispersion, trim: float, execution: Execution
) -> Estimate:
    """Fit the system. `PartialPooling` describes ``rule`` and ``trim``."""
    equations, estimated = design.equations, projection.system.estimated
    values = np.column_stack(
        [*(e.endogenous for e in equations), *(e.dependent for e in equations)]
    )
    pooling = PartialPooling(estimated, rule, trim)
    try:
        own = two_stage(projection.system, values, execution)
        _require_distinct_errors(design, own.sigma, projection.parameters > 0)
        pooled = partial_swamy(own.estimates, own.covariances, pooling, execution)
        mean, squared, trust = partial_uncertainty(own.covariances, pooled.dispersion, estimated)
    except np.linalg.LinAlgError as error:
        raise DataError(
            "The cross-sections cannot be pooled, because their estimates' covariances are "
            "singular. Leave out regressors that are nearly collinear, or centre and rescale them."
        ) from error

    starts = [block.start for block in design.blocks]
    spent = np.add.reduceat(np.linalg.diagonal(trust) - estimated, starts, axis=1)
    freedom = (projection.system.freedom - spent).clip(min=1)
    return Estimate(design, projection, pooling, own, pooled, mean, squared, freedom)


def _require_distinct_errors(design: Design, sigma: Floats, fitted: Flags) -> None:
    if (singular := is_singular(sigma, fitted)).any():
        raise DataError(
            f"The errors of equations {listing(repr(e.name) for e in design.equations)} are "
            f"collinear in {listing(np.array(design.units)[singular])}. Leave out an equation that "
            "the others imply."
        )
