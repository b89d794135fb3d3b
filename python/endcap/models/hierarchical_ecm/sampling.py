"""One run of the kernel: scattered starts in, draws by block out."""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from endcap._arrays import Floats
from endcap.kernels.ecm.records import (
    EcmPosterior,
    EcmSchedule,
    EcmState,
    pack_systems,
    unpack_systems,
)
from endcap.kernels.ecm.sampler import sample_ecm
from endcap.kernels.execution import Execution
from endcap.models.hierarchical_ecm.priors import ECMPriors

State: TypeAlias = tuple[Floats, Floats, Floats]  # some systems' effects, Π and Σ

PINNED = 1e16  # the prior precision that holds a coefficient at zero


class Draws(NamedTuple):
    """The posterior. The N draws of the systems are among those of the second level."""

    coefficients: Floats  # (chains, draws, 2, K, L)
    spreads: Floats  # (chains, draws, 2, K, K) for each horizon, or (chains, draws, 1, 2K, 2K)
    states: list[State]  # for each group, with leading axes (N, C)
    acceptance: list[Floats]  # for each group, (C, chains, 2)
    market_spreads: Floats | None = None  # (chains, draws, 2, K), where brands have several markets

    def variances(self) -> Floats:
        """Return the spreads' diagonals, (chains, draws, 2, K)."""
        return np.linalg.diagonal(self.spreads).reshape(self.coefficients.shape[:-1])

    def by_horizon(self) -> tuple[Floats, Floats | None]:
        """Return Σ_η and Σ_ν, and each price's correlation between horizons if it is free."""
        if self.spreads.shape[2] == 2:
            return self.spreads, None
        joint, k = self.spreads[:, :, 0], self.coefficients.shape[3]
        correlations = np.linalg.diagonal(joint[..., :k, k:]) / np.sqrt(self.variances().prod(2))
        return np.stack([joint[..., :k, :k], joint[..., k:, k:]], axis=2), correlations


@dataclass(frozen=True)
class Run:
    """How the chains are run."""

    schedule: EcmSchedule
    chains: int
    seed: int
    execution: Execution

    def sample(self, posterior: EcmPosterior, start: EcmState) -> Draws:
        """Run the chains."""
        drawn = sample_ecm(posterior, start, self.schedule, self.seed, self.execution)
        ends = np.cumsum([len(group.freedom) for group in posterior.groups])
        return Draws(
            drawn.coefficients.reshape(
                self.chains, self.schedule.draws, 2, -1, start.coefficients.shape[2]
            ),
            drawn.spreads,
            unpack_systems(posterior.groups, drawn.systems.reshape(-1, drawn.systems.shape[2])),
            np.split(drawn.acceptance.swapaxes(0, 1), ends[:-1]),
        )

    def with_systems(self, draws: Floats) -> Floats:
        """Pick from (chains, draws, ...) the N draws that kept the systems too."""
        step = self.schedule.system_thin
        return draws[:, step - 1 :: step].reshape(-1, *draws.shape[2:])


def scattered(
    centre: Floats, states: list[State], priors: ECMPriors, chains: int, seed: int
) -> EcmState:
    """Start chains around coefficients (2, K, L), NaN where pinned, and around some states.

    They start far apart, so that their agreement means something. Under the half-t prior a
    brand's effects at the two horizons may be correlated; the paper's prior keeps them apart.
    """
    k, starts = centre.shape[1], []
    blocks, size = (1, 2 * k) if priors.spread == "half_t" else (2, k)
    for chain in range(chains):
        random = np.random.default_rng([seed, chain])
        coefficients = np.nan_to_num(centre.clip(-5, 5) + random.standard_normal(centre.shape))
        spreads = np.exp(random.uniform(-3, 2, (blocks, size, 1))) * np.eye(size)
        parts = []
        for effects, adjustment, covariance in states:
            identity, shape = np.eye(adjustment.shape[-1]), (len(effects), 1, 1)
            damped = (adjustment + identity) * random.uniform(0.5, 1, shape) - identity
            parts.append((effects, damped, covariance * random.uniform(1, 2, shape)))
        starts.append((coefficients.reshape(2 * k, -1), spreads, pack_systems(parts)))
    return EcmState(*map(np.array, zip(*starts, strict=True)))
