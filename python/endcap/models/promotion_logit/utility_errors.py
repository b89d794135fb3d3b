"""Least squares or instrumental variables on inverted shares, where the errors are in utility."""

import warnings

import numpy as np

from endcap._arrays import Flags, Floats
from endcap.core.diagnostics import Check
from endcap.errors import DataError, SpecificationError, listing
from endcap.kernels.execution import Execution
from endcap.models.promotion_logit.demand import Demand, angle_of
from endcap.models.promotion_logit.estimate import Estimate, RhoStatus, sandwich
from endcap.models.promotion_logit.identification import redundant, too_few_cells, within
from endcap.models.promotion_logit.inversion import Inversion
from endcap.models.promotion_logit.sample import Sample
from endcap.models.promotion_logit.search import profile_interval
from endcap.models.promotion_logit.settings import Settings

_WEAK_F = 10


class UtilityErrors:
    """Given ρ, the mean utilities are data and the rest is a linear regression.

    With instruments, the prices' first-stage residuals join the regressors. That gives the
    two-stage estimates, and keeps the price's endogeneity out of the squares that choose ρ.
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
        self._fitted = self._used & ~(self._doubtful & (settings.rho == "two_stage"))
        self._groups = utility.effect_of(cells.table)
        if len(np.unique(self._groups[self._fitted])) < len(utility.effects):
            raise too_few_cells(int(self._fitted.sum()), len(utility.names))

        self._terms = self._demand.design[:, : len(utility.terms)].toarray()
        self._surprises, self._first_stage_f = np.zeros_like(self._terms), np.inf
        if settings.instruments:
            self._instrument(notes)
        self._regressors = np.hstack([self._terms, self._surprises[:, self._surprises.any(axis=0)]])
        self._solver = np.linalg.pinv(self._within(self._regressors))

    def fit(self) -> tuple[Estimate, list[Check]]:
        """Return the estimate, and the checks on the inversion and the instruments."""
        rho, status, profile = self._choose_rho()
        utilities, demand, used = self._invert(rho), self._demand, self._used
        slopes = (self._solver @ utilities[self._fitted])[: self._terms.shape[1]]
        effects = self._means(utilities - self._terms @ slopes)
        errors = (utilities - self._terms @ slopes - effects[self._groups]) * used
        count = int(used.sum())
        variance = errors @ errors / count

        covariance = np.zeros((demand.size + 1,) * 2)
        covariance[:-1, :-1] = self._covariance(rho, utilities, errors, status == "interior")
        covariance[-1, -1] = 2 / count
        parameters = np.concatenate([slopes, effects, [angle_of(rho), np.log(variance)]])
        value = -count * (np.log(2 * np.pi * variance) + 1) / 2
        estimate = Estimate(parameters, covariance, status, profile, value, count, variance**0.5)
        return estimate, self._checks()

    def _within(self, values: Floats) -> Floats:
        return within(values[self._fitted], self._groups[self._fitted])

    def _means(self, values: Floats) -> Floats:
        groups = self._groups[self._fitted]
        return np.asarray(np.bincount(groups, values[self._fitted]) / np.bincount(groups))

    def _instrument(self, notes: list[str]) -> None:
        """Give each level's price the instruments under that level, and run the first stage."""
        cells, terms = self._cells, list(self._utility.terms)
        shares = self._utility.price_shares(cells)
        prices = [terms.index(name) for name in shares]
        columns = {name: self._terms[:, j] for j, name in enumerate(terms) if j not in prices}
        included = len(columns)
        for name in self._settings.instruments:
            columns |= {f"{name} for {price}": cells[name] * s for price, s in shares.items()}
        fitted = {name: values[self._fitted] for name, values in columns.items()}
        lost = redundant(fitted, self._groups[self._fitted])
        excluded = len(columns) - len(lost) - included
        if excluded < len(prices):
            raise SpecificationError(
                f"{len(prices)} price effects need as many instruments, but only {excluded} are "
                f"left: {listing(lost)} are constant or collinear with the controls."
            )
        if lost:
            notes.append(f"Dropped instruments that are constant or collinear: {listing(lost)}.")

        z = np.column_stack([values for name, values in columns.items() if name not in lost])
        x, centred = self._terms[:, prices], self._within(z)
        left = x - z @ np.linalg.lstsq(centred, x[self._fitted])[0]
        left -= np.column_stack([self._means(column) for column in left.T])[self._groups]
        self._surprises[:, prices] = left * (np.abs(left).max(axis=0) > 1e-9)

        # Each price's F test counts only what its prediction adds to the others'.
        predicted = self._within(self._terms - self._surprises)
        if np.linalg.matrix_rank(predicted, 1e-8) < len(terms):
            raise DataError(f"{listing(self._settings.instruments)} do not move the prices.")
        explained = 1 / np.linalg.inv(predicted.T @ predicted).diagonal()[prices]
        noise = (left[self._fitted] ** 2).sum(axis=0) / np.count_nonzero(x[self._fitted], axis=0)
        ratios = explained / (excluded - len(prices) + 1) / noise.clip(min=1e-300)
        self._first_stage_f = float(ratios.min())

    def _log_likelihood(self, rho: float) -> float:
        """Concentrate out all but ρ. With two stages, the first fixes the coefficients."""
        utilities = self._invert(rho)
        left = utilities - self._regressors @ (self._solver @ utilities[self._fitted])
        errors = (left - self._means(left)[self._groups])[self._used]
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
        return corner, "boundary", profile_interval(lambda r: top - self._log_likelihood(r), corner)

    def _covariance(self, rho: float, utilities: Floats, errors: Floats, with_rho: bool) -> Floats:
        from scipy import sparse

        demand = self._demand
        by_angle = np.zeros(len(errors))
        if with_rho:
            by_angle = self._slopes_in_angle(rho, utilities, self._used)
        padding = sparse.csr_array((len(errors), len(self._utility.effects)))
        projected = demand.design - sparse.hstack([sparse.csr_array(self._surprises), padding])
        angle = sparse.csr_array(-by_angle[:, None])
        x = sparse.csr_array(sparse.hstack([demand.design, angle]))
        z = sparse.csr_array(sparse.hstack([projected.multiply(self._fitted[:, None]), angle]))
        scores = self._cells.by_week(z, errors)
        meat = self._cells.newey_west(scores, self._settings.newey_west_lags)
        return sandwich((z.T @ x).toarray(), meat, int(self._used.sum()))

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
        checks = [Check.required("inversion", failed, not failed, meaning, "Raise market_size.")]
        if self._settings.instruments:
            strength = self._first_stage_f
            meaning = f"The weakest price has a first-stage F of {strength:.1f}."
            advice = "The instruments are weak, so the price effects are unreliable."
            checks.append(
                Check.advisory("first_stage_f", strength, strength >= _WEAK_F, meaning, advice)
            )
            if strength < _WEAK_F:
                warnings.warn(checks[-1].detail, stacklevel=4)
        return checks
