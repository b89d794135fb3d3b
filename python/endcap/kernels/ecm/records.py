"""What the sampler of the hierarchical error-correction model takes and returns.

A system is the I brands of one category in one market. Each of its observations is a row of W
data columns, of which the first I are the changes in log sales and the next I their earlier levels.
The 2I values ``u`` are those columns less the linear effects: effect p takes its own value times
column ``columns[p]`` off ``u[rows[p]]``. The error is then ``[I, −Π] u``. Its covariance is Σ in a
transition, and ``Π V Π'`` at the start of a stretch, where V is the long-run variance.

The last 2KI of the P effects are the brands' own, by horizon, then driver, then brand. They vary
around ``Λ z``, for L moderators z. The others have normal priors around zero. Π is uniform where
the system is stationary; a conjugate prior on Π and Σ enters as extra rows and ``freedom``.
"""

from typing import NamedTuple

import numpy as np

from endcap._arrays import Floats, Integers


class EcmGroup(NamedTuple):
    """C systems that have the same number of brands, and so the same effects."""

    transitions: Floats  # (C, W, W), the cross-products of the rows that follow another
    starts: Floats  # (C, W, W), and of those that begin a stretch
    freedom: Floats  # (C,), of Σ's conditional: the transitions, plus its prior's
    start_counts: Floats  # (C,)
    moderators: Floats  # (C, I, L)
    rows: Integers  # (P,)
    columns: Integers  # (P,)
    precisions: Floats  # (P − 2KI,), of the priors on the effects outside the hierarchy


class SpreadPrior(NamedTuple):
    """The prior of Σ_η and of Σ_ν: inverse Wishart with ``scale`` times I, or half-t deviations."""

    is_half_t: bool
    scale: float
    freedom: float


class EcmPosterior(NamedTuple):
    """The data and the priors."""

    groups: list[EcmGroup]
    coefficient_precisions: Floats  # (2K, L), of the normal prior on Λ
    spread_prior: SpreadPrior


class EcmState(NamedTuple):
    """Where each chain starts."""

    coefficients: Floats  # (chains, 2K, L), Λ
    spreads: Floats  # (chains, 2, K, K), Σ_η and Σ_ν; or (chains, 1, 2K, 2K), for them jointly
    systems: Floats  # (chains, S): each system's effects, Π and Σ, flat, one system after another


class EcmSchedule(NamedTuple):
    """How long each chain runs, and what it keeps."""

    warmup: int
    draws: int
    thin: int = 1  # sweeps for each draw
    system_thin: int = 1  # draws for each one that keeps the systems too
    is_blocked: bool = True  # otherwise one block after another, as in the paper


class EcmDraws(NamedTuple):
    """The states that were kept, with an axis of draws after that of the chains."""

    coefficients: Floats
    spreads: Floats
    systems: Floats
    acceptance: Floats  # (chains, systems, 2), of the proposals of Π and of Σ after the warm-up


def unpack_systems(groups: list[EcmGroup], systems: Floats) -> list[tuple[Floats, Floats, Floats]]:
    """Split flat states (..., S) into each group's effects (..., C, P), Π and Σ (..., C, I, I)."""
    parts, first, leading = [], 0, systems.shape[:-1]
    for group in groups:
        (count, brands, _), size = group.moderators.shape, len(group.rows)
        end = first + count * (size + 2 * brands**2)
        values = systems[..., first:end].reshape(*leading, count, -1)
        squares = values[..., size:].reshape(*leading, count, 2, brands, brands)
        parts.append((values[..., :size], squares[..., 0, :, :], squares[..., 1, :, :]))
        first = end
    return parts


def pack_systems(parts: list[tuple[Floats, Floats, Floats]]) -> Floats:
    """Undo `unpack_systems` for one state."""
    rows = (np.hstack([values.reshape(len(values), -1) for values in part]) for part in parts)
    return np.concatenate([row.ravel() for row in rows])
