"""The Gibbs sampler of the hierarchical error-correction model, one chain after another."""

from collections.abc import Callable

import numpy as np

from endcap._arrays import Floats
from endcap.kernels.ecm.batch_twin import Batch
from endcap.kernels.ecm.gaussian_twin import Gaussian
from endcap.kernels.ecm.records import (
    EcmDraws,
    EcmPosterior,
    EcmSchedule,
    EcmState,
    pack_systems,
    unpack_systems,
)
from endcap.kernels.ecm.spreads_twin import Spreads
from endcap.kernels.numerics.variates import Variates


def sample_ecm(
    posterior: EcmPosterior,
    start: EcmState,
    schedule: EcmSchedule,
    seed: int,
    report: Callable[[float], None],
) -> EcmDraws:
    """Run a chain from each start."""
    chains, sweeps = len(start.systems), schedule.warmup + schedule.draws * schedule.thin
    draws = EcmDraws(
        np.empty((chains, schedule.draws, *start.coefficients.shape[1:])),
        np.empty((chains, schedule.draws, *start.spreads.shape[1:])),
        np.empty((chains, schedule.draws // schedule.system_thin, start.systems.shape[1])),
        np.empty((chains, sum(len(group.freedom) for group in posterior.groups), 2)),
    )
    for number in range(chains):
        chain = _Chain(posterior, start, seed, number)
        for sweep in range(sweeps):
            after = sweep + 1 - schedule.warmup
            if after == 1:
                for batch in chain.batches:
                    batch.accepted[:] = 0
            if schedule.is_blocked:
                chain.sweep_blocked(sweep, 0 if after > 0 else (sweep + 1) ** -0.5)
            else:
                chain.sweep_as_in_paper(sweep)
            report((number + (sweep + 1) / sweeps) / chains)
            kept, skipped = divmod(after, schedule.thin)
            if after > 0 and not skipped:
                draws.coefficients[number, kept - 1] = chain.coefficients
                draws.spreads[number, kept - 1] = chain.spreads.covariances()
                if kept % schedule.system_thin == 0:
                    state = pack_systems([batch.state() for batch in chain.batches])
                    draws.systems[number, kept // schedule.system_thin - 1] = state
        accepted = np.vstack([batch.accepted for batch in chain.batches])
        draws.acceptance[number] = accepted / (sweeps - schedule.warmup)
    return draws


class _Chain:
    """A chain's second level has the stream ``number · 2³²``, and its systems those that follow."""

    def __init__(self, posterior: EcmPosterior, start: EcmState, seed: int, number: int) -> None:
        groups, self._seed, self._task = posterior.groups, seed, number << 32
        self._prior = np.diag(posterior.coefficient_precisions.ravel())
        brands = sum(group.moderators[..., 0].size for group in groups)
        self.spreads = Spreads(posterior.spread_prior, brands, start.spreads[number])
        self.batches, first = [], self._task + 1
        for group, state in zip(groups, unpack_systems(groups, start.systems[number]), strict=True):
            self.batches.append(Batch(group, state, seed, first + np.arange(len(group.freedom))))
            first += len(group.freedom)
        self._centre_on(start.coefficients[number])

    def sweep_blocked(self, sweep: int, tuning: float) -> None:
        """Draw the spreads and Λ with every linear effect integrated out, and then the rest."""
        variates = self._begin(sweep)
        for batch in self.batches:
            batch.integrate_other_effects()
        self.spreads.walk(self._log_marginal, tuning, variates)
        precision = self.spreads.precision()
        self._draw_coefficients([batch.marginal(precision) for batch in self.batches], variates)
        for batch in self.batches:
            batch.draw_effects_together(precision)
            batch.draw_dynamics()
        self._draw_spreads(variates)

    def sweep_as_in_paper(self, sweep: int) -> None:
        """Draw each block of the paper's Appendix A given all the others."""
        variates, precision = self._begin(sweep), self.spreads.precision()
        for batch in self.batches:
            batch.draw_effects_in_turn(precision)
            batch.draw_dynamics()
        self._draw_coefficients([batch.conditional(precision) for batch in self.batches], variates)
        self._draw_spreads(variates)

    def _begin(self, sweep: int) -> Variates:
        for batch in self.batches:
            batch.begin(sweep)
        normals, uniforms = self.spreads.variates_needed()
        normals += self.coefficients.size
        return Variates(self._seed, np.array([self._task]), sweep, normals, uniforms)

    def _log_marginal(self, precision: Floats) -> float:
        return sum(batch.log_marginal(precision) for batch in self.batches)

    def _draw_coefficients(self, parts: list[Gaussian], variates: Variates) -> None:
        precision, linear = (np.sum(terms, axis=0) for terms in zip(*parts, strict=True))
        drawn = Gaussian(precision + self._prior, linear).draw(variates.normals(len(linear))[0])
        self._centre_on(drawn.reshape(self.coefficients.shape))

    def _centre_on(self, coefficients: Floats) -> None:
        self.coefficients: Floats = coefficients
        for batch in self.batches:
            batch.centre_on(coefficients)

    def _draw_spreads(self, variates: Variates) -> None:
        self.spreads.draw(np.sum([batch.scatter() for batch in self.batches], axis=0), variates)
