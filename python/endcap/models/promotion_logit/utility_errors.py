"""Least squares or instrumental variables on inverted shares, where the errors are in utility."""

from typing import TYPE_CHECKING

import numpy as np

from endcap._arrays import Flags, Floats
from endcap.core.diagnostics import Check
from endcap.inference.groups import demeaned
from endcap.inference.two_stage import TwoStage, partial_out
from endcap.kernels.execution import Execution
from endcap.models.promotion_logit.covariance import Equations, inside
from endcap.models.promotion_logit.demand import Demand, angle_of
from endcap.models.promotion_logit.estimate import Estimate, RhoStatus
from endcap.models.promotion_logit.identification import too_few_cells
from endcap.models.promotion_logit.instruments import PriceInstruments
from endcap.models.promotion_logit.inversion import Inversion
from endcap.models.promotion_logit.sample import Sample
from endcap.models.promotion_logit.search import profile_interval
from endcap.models.promotion_logit.settings import Settings

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class UtilityErrors:
    """Given ρ, the mean utilities are data and the rest is a linear regression.

    With instruments, it is two-stage least squares. The prices' first-stage residuals are then
    taken out of the errors that choose ρ, which keeps the prices' endogeneity out of that choice.
    """

    def __init__(
        self, sample: Sample, settings: Settings, execution: Execution, notes: list[str]
    ) -> None:
        self._cells, self._utility, self._settings = sample.cells, sample.utility, settings
        cells, utility, none = self._cells, self._utility, np.empty((0, 1))
        self._demand = Demand(utility, cells, none, settings.is_mixture, execution)
        self._invert, self._doubtful = Inversion(self._demand), cells.mixed_brands >= 2
        for rho in (0.0, 1.0) if isinstance(settings.rho, str) else (settings.rho,):
            self._invert(rho)
        self._used = self._invert.solved.copy()
        if lost := len(np.unique(cells.week[cells.observed & ~self._used])):
            notes.append(
                f"Left out {lost:,} market-periods that no utilities can match: a promotion sold "
                "more than its stores had shoppers. A larger market_size would keep them."
            )
        self.fitted = self._used & ~(self._doubtful & (settings.rho == "two_stage"))
        self._groups = utility.effect_of(cells.table)
        if len(np.unique(self._groups[self.fitted])) < len(utility.effects):
            raise too_few_cells(int(self.fitted.sum()), len(utility.names))

        self._terms = self._demand.design[:, : len(utility.terms)].toarray()
        self._surprises, self._instruments = np.zeros_like(self._terms), None
        if settings.instruments:
            self._instruments = PriceInstruments(sample, settings, self._terms, self.fitted, notes)
            self._surprises = self._instruments.surprises
        self._endogenous_parts = self._surprises[:, self._surprises.any(axis=0)]
        within = demeaned(self._terms[self.fitted], self._groups[self.fitted])
        self._regression = TwoStage.of(within, within - self._surprises[self.fitted])

    def fit(self) -> tuple[Estimate, list[Check]]:
        """Return the estimate, and the checks on the inversion and the instruments."""
        rho, status, profile = self._choose_rho()
        coefficients, errors = self._regress(rho)
        count = int(self._used.sum())
        variance = float(errors @ errors) / count
        equations = self._equations(rho, with_rho=status == "interior")
        covariances = equations.covariances(self._settings.newey_west_lags)
        estimate = Estimate(
            np.append(coefficients, [angle_of(rho), np.log(variance)]),
            covariances.robust,
            status,
            profile,
            -count * (np.log(2 * np.pi * variance) + 1) / 2,
            count,
            variance**0.5,
            covariances.lags,
        )
        return estimate, self._checks()

    def _regress(self, rho: float) -> tuple[Floats, Floats]:
        """Return the linear parameters, and the errors in utility."""
        utilities = self._invert(rho)
        slopes = self._regression.coefficients(utilities[self.fitted])
        left, groups = utilities - self._terms @ slopes, self._groups[self.fitted]
        effects = np.bincount(groups, left[self.fitted]) / np.bincount(groups)
        return np.append(slopes, effects), (left - effects[self._groups]) * self._used

    def _log_likelihood(self, rho: float) -> float:
        """Concentrate out all but ρ. With two stages, the first fixes the coefficients."""
        errors = partial_out(self._regress(rho)[1], self._endogenous_parts, self.fitted)[self._used]
        return float(-len(errors) / 2 * np.log(errors @ errors))

    def _choose_rho(self) -> tuple[float, RhoStatus, tuple[float, float] | None]:
        from scipy.optimize import minimize_scalar

        if not isinstance(self._settings.rho, str):
            return self._settings.rho, "fixed", None
        if not (self._doubtful & self._used).any():
            return 1.0, "unused", None
        search = minimize_scalar(
            lambda angle: -self._log_likelihood(np.sin(angle) ** 2),
            bounds=(0, np.pi / 2),
            method="bounded",
            options={"xatol": 2e-3},
        )
        top, corner = max((self._log_likelihood(rho), rho) for rho in (1.0, 0.0))
        if top < -search.fun - 1e-4:
            return float(np.sin(search.x) ** 2), "interior", None
        factor = self._equations(inside(corner), with_rho=True).overstatement(
            self._demand.angle, self._settings.newey_west_lags, self._settings.rho == "two_stage"
        )
        profile = profile_interval(lambda rho: top - self._log_likelihood(rho), corner, factor)
        return corner, "boundary", profile

    def _equations(self, rho: float, with_rho: bool) -> Equations:
        """Return a row for each cell's error, and then one for its square."""
        from scipy import sparse

        design, used, errors = self._demand.design, self._used, self._regress(rho)[1]
        spread = np.sqrt(errors @ errors / used.sum())
        by_angle = np.zeros(len(errors))
        if with_rho:
            by_angle = self._slopes_in_angle(rho, self._invert(rho), used)
        padding = sparse.csr_array((len(errors), len(self._utility.effects)))
        projected = design - sparse.hstack([sparse.csr_array(self._surprises), padding])

        def stacked(linear: "csr_array", rows: Flags) -> "csr_array":
            angle = sparse.csr_array(-by_angle[:, None])
            means = sparse.hstack([linear.multiply(rows[:, None]), angle])
            return sparse.csr_array(sparse.block_diag([means / spread, used[:, None] / 2**0.5]))

        return Equations(
            stacked(projected, self.fitted),
            stacked(design, used),
            np.append(errors / spread, ((errors / spread) ** 2 - 1) / 2**0.5),
            np.tile(self._cells.times, 2),
            np.zeros(self._demand.size + 1),
        )

    def _slopes_in_angle(self, rho: float, utilities: Floats, used: Flags) -> Floats:
        """Differentiate the inversion: the utilities must undo what the angle does to shares."""
        from scipy.sparse.linalg import spsolve

        _, by_utility, others = self._demand.slopes(self._invert.parameters(rho), utilities)
        kept, slopes = np.flatnonzero(used), np.zeros(len(used))
        slopes[kept] = -spsolve(by_utility[kept][:, kept].tocsc(), others[kept, -1])
        return slopes

    def _checks(self) -> list[Check]:
        failed = int((self._used & ~self._invert.solved).sum())
        meaning = f"The shares of {failed:,} cells could not be inverted."
        check = Check.required("inversion", failed, not failed, meaning, "Raise market_size.")
        return [check, *(self._instruments.checks() if self._instruments else ())]
