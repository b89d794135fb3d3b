"""The three methods: the panel alone, or the panel for tastes and the store for mean effects."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from endcap._arrays import Flags, Floats
from endcap.core.diagnostics import Check
from endcap.errors import counted
from endcap.estimators.mixed_logit.draws import Draws, balanced_draws, shared_draws
from endcap.estimators.mixed_logit.search import CONVERGED, best_climb, rough_draws
from endcap.inference.maximise import Maximum
from endcap.inference.robust_covariance import Likelihood, Precision, precision
from endcap.kernels.choice.records import Inversion
from endcap.kernels.execution import Execution
from endcap.models.household_store.alternation import alternate
from endcap.models.household_store.demand import Demand
from endcap.models.household_store.likelihoods import Linear, Nested, guess
from endcap.models.household_store.panel import Panel
from endcap.models.household_store.sample import Sample
from endcap.models.household_store.second_stage import SecondStage
from endcap.models.household_store.settings import Settings

_MATCHED, _REPLICATE_TOLERANCE = 1e-10, 1e-5
_REDRAWS, _MOST_SIMULATION_ERROR = 5, 0.5


@dataclass(frozen=True, eq=False)
class Estimate:
    """The parameters in the order of `Utility`, and the mean utilities that the panel faced."""

    parameters: Floats
    covariance: Floats
    mean_utilities: Floats  # (cells,)
    log_likelihood: float
    detrended: bool = False  # whether the drivers' effects are clear of each series' trend
    flat: Floats | None = None  # (parameters, directions), in which the data say nothing


class Estimation:
    """One fit. It gathers its checks as it goes."""

    def __init__(
        self,
        sample: Sample,
        settings: Settings,
        starts: int | None,
        seed: int,
        execution: Execution,
    ) -> None:
        self._sample, self._settings, self._seed = sample, settings, seed
        self._report, mixing = execution.report, sample.utility.mixing
        self.checks: list[Check] = []
        self._starts = [
            np.append(tastes, sample.first_quantity_scale())
            for tastes in mixing.starts(starts, seed)
        ]
        quiet = replace(execution, report=Execution().report)
        draws = self._draws(settings.draws)
        self.demand = Demand.of(sample.utility, draws, sample.offers, sample.offsets, quiet)
        self._panel = Panel(self.demand, sample.occasions)
        self._rough = self._panel.on(self._draws(rough_draws(settings.draws)))

    def household(self) -> Estimate:
        """Maximise the panel's likelihood in all parameters, with no unobserved shocks."""
        design = self._sample.design
        # The store only shows the search where to start.
        starts = [
            np.append(np.linalg.lstsq(design, self._inverted_roughly(start))[0], start)
            for start in self._starts
        ]
        likelihood = Linear(self._panel, design)
        found = best_climb(Linear(self._rough, design), likelihood, starts, self._report)
        errors = self._judge(likelihood, found, lambda panel: Linear(panel, design))
        utilities = design @ self._sample.utility.split(found.point)[0]
        return Estimate(found.point, errors.covariance, utilities, found.value, flat=errors.flat)

    def joint(self, second_stage: SecondStage, replicates: int) -> Estimate:
        """Estimate tastes with the sales inverted, and then regress the mean utilities."""
        targets, start = self._sample.targets, self._sample.logit_utilities()
        likelihood = Nested(self._panel, targets, start)
        if self._sample.utility.panel_size:
            rough = Nested(self._rough, targets, start)
            found = best_climb(rough, likelihood, self._starts, self._report)
        else:
            found = Maximum(np.empty(0), likelihood(np.empty(0))[0], 0.0, 1)
        follows = self._settings.estimator == "nested" or not len(found.point)
        if not follows:
            likelihood = Nested(self._panel, targets, start, follows)
            found = alternate(likelihood, found.point, self._spreads(found.point))

        inversion = likelihood.inversion(found.point)
        utilities = inversion.mean_utilities
        errors = self._judge(likelihood, found, lambda p: Nested(p, targets, utilities, follows))
        changes, departures = self._bootstrap(found.point, errors.covariance, inversion, replicates)
        regression = second_stage.solve(utilities, departures)
        self.checks += regression.checks
        root, count = np.vstack([regression.departures, changes]), len(regression.means)
        covariance = root @ root.T
        covariance[:count, :count] += regression.shock_covariance
        point, flat = (
            np.append(regression.means, found.point),
            np.pad(errors.flat, [(count, 0), (0, 0)]),
        )
        return Estimate(point, covariance, utilities, found.value, regression.detrended, flat)

    def _draws(self, draws: int, skip: int = 0) -> Draws:
        mixing = self._sample.utility.mixing
        if not mixing.is_simulated:
            return Draws.exact(mixing.exact_basis())
        return shared_draws(len(mixing.terms), draws, self._seed, skip)

    def _inverted_roughly(self, parameters: Floats) -> Floats:
        start, targets = self._sample.logit_utilities(), self._sample.targets
        return self._rough.demand.invert(parameters, start, targets, 0.01).mean_utilities

    def _spreads(self, point: Floats) -> Flags:
        utility = self._sample.utility
        return utility.mixing.spread_flags(len(point) - utility.panel_size, utility.has_quantities)

    def _judge(
        self, likelihood: Likelihood, found: Maximum, remade: Callable[[Panel], Likelihood]
    ) -> Precision:
        """Return the precision of a search's result, and check it."""
        errors = precision(likelihood, found.point, self._spreads(found.point))
        slope, flat = found.steepness, errors.flat_directions
        self.checks += [
            Check.required(
                "gradient",
                slope,
                slope <= CONVERGED,
                f"The panel's likelihood has a slope of {slope:.1g} per standard error.",
                "Try more starts, or fewer random tastes.",
            ),
            Check.advisory(
                "flat_directions",
                flat,
                not flat,
                f"The panel's likelihood is flat in {counted(flat, 'direction')}.",
                "Some errors mean nothing. Use fewer random tastes or classes.",
            ),
        ]
        if not self._sample.utility.mixing.is_simulated:
            return errors

        # All households share the draws, so the error of simulation does not average out.
        draws = self._settings.draws
        others = (self._panel.on(self._draws(draws, n * draws)) for n in range(1, _REDRAWS + 1))
        steps = np.array([errors.inverse @ remade(panel)(found.point)[1] for panel in others])
        steps = np.vstack([steps, np.zeros(len(found.point))])
        simulation = np.atleast_2d(np.cov(steps, rowvar=False))
        covariance = errors.covariance + simulation
        share = (simulation.diagonal() / (covariance.diagonal() + 1e-20)).max()
        meaning = f"The taste draws account for up to {share:.0%} of an estimate's variance."
        passed = share <= _MOST_SIMULATION_ERROR
        self.checks.append(
            Check.advisory("simulation_error", share, passed, meaning, "Use more draws.")
        )
        return errors._replace(covariance=covariance)

    def _bootstrap(
        self, point: Floats, covariance: Floats, inversion: Inversion, replicates: int
    ) -> tuple[Floats, Floats]:
        """Redraw the panel's parameters and invert again.

        Returns the departures of both, a column a replicate, scaled to be roots of covariances.
        """
        changes, found = np.empty((1, 0)), [inversion]
        if len(point):
            random = np.random.default_rng([self._seed, 1])
            changes = balanced_draws(covariance, max(replicates, 2 * len(point)), random)
            targets, invert = self._sample.targets, self.demand.invert
            found = [
                invert(point + change, guess(inversion, change), targets, _REPLICATE_TOLERANCE)
                for change in changes
            ]
        gap = inversion.gaps.max()
        missed = int((~(inversion.gaps <= _MATCHED)).sum())
        failed = sum(not each.gaps.max() <= _REPLICATE_TOLERANCE for each in found)
        self.checks += [
            Check.required(
                "inversion",
                gap,
                not missed,
                f"The model reproduces the store's sales to a relative error of {gap:.0e}.",
                f"It misses in {counted(missed, 'market-period')}. Check the market size.",
            ),
            Check.required(
                "bootstrap",
                failed,
                not failed,
                f"The sales could not be inverted in {failed} of {len(found)} replicates.",
                "The tastes are too uncertain. Use fewer of them.",
            ),
        ]
        utilities = np.column_stack([each.mean_utilities for each in found])
        departures = np.nan_to_num(utilities - utilities.mean(axis=1, keepdims=True))
        return changes.T / np.sqrt(len(found)), departures / np.sqrt(len(found))
