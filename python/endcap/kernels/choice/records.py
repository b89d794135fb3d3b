"""What the mixed logit kernels take and return.

A market is one store in one period, and a cell is an item in a market. There are M markets,
C cells, H households and P parameters.
"""

from typing import Literal, NamedTuple, TypeAlias

from endcap._arrays import Floats, Integers

Quantities: TypeAlias = Literal["none", "packs", "continuous"]


class ChoicePanel(NamedTuple):
    """Alternatives by household and choice set."""

    household_offsets: Integers  # (H + 1,), into the S choice sets
    set_offsets: Integers  # (S + 1,), into the N alternatives
    chosen: Integers  # (S,), a position within the set
    features: Floats  # (N, K), those with random tastes first


class PanelTastes(NamedTuple):
    """A household's coefficients are ``means``, plus ``root @ basis`` in the first T."""

    means: Floats  # (K,)
    root: Floats  # (T, L)
    entries: Integers  # (E, 2), the root's entries that are parameters
    basis: Floats  # (any, L, draws), which the households take in turn
    log_weights: Floats  # (draws,)


class PanelLogit(NamedTuple):
    """Each household's likelihood, and what its choices say of its tastes."""

    log_likelihoods: Floats  # (H,)
    scores: Floats  # (H, K + E), in the means and then the root's entries
    basis_means: Floats  # (H, L)
    taste_squares: Floats  # (H, T), the mean square of root @ basis


class MarketDemand(NamedTuple):
    """A cell's utility to a draw is its mean utility plus ``features @ tastes``."""

    offsets: Integers  # (M + 1,), into the cells
    mean_utilities: Floats  # (C,)
    features: Floats  # (C, K)
    tastes: Floats  # (K, draws)
    weights: Floats  # (draws,)
    steps: Floats  # (C,), the surplus that buys one unit; unused without quantities
    quantities: Quantities
    taste_utilities: Floats  # (C or 0, draws), added to the utilities


class TasteMoves(NamedTuple):
    """Each parameter adds its direction to a row of the tastes, or to the log weights."""

    rows: Integers  # (P,), -1 for the log weights
    directions: Floats  # (P, draws)


class UnitSlopes(NamedTuple):
    """Expected units a trip, with slopes."""

    units: Floats  # (C,)
    utility_slopes: Floats  # (C, most cells of a market), in the utilities of its own market
    step_slopes: Floats  # (C,), in the log of its own step


class Inversion(NamedTuple):
    """The mean utilities that give some units."""

    mean_utilities: Floats  # (C,)
    gaps: Floats  # (M,), the largest left in log units
    slopes: Floats  # (C, P + 1) in the moves and then the log of all steps; (C, 0) without moves


class Visits(NamedTuple):
    """Trips, whose chance to a draw is ``exp(bought @ tastes) / Π (1 + S e^−threshold)^count``.

    S is the odds of buying in the visit's market.
    """

    offsets: Integers  # (H + 1,), into the V visits
    markets: Integers  # (V,)
    counts: Floats  # (V,)
    thresholds: Floats  # (V,)
    bought: Floats  # (H, K), the features of its purchases, summed


class TripLikelihood(NamedTuple):
    """Each household's likelihood, with the slopes of the denominators' part in it."""

    log_likelihoods: Floats  # (H,)
    direction_means: Floats  # (H, P), given the household's trips
    threshold_slopes: Floats  # (H,), in the log of all thresholds
    utility_slopes: Floats  # (C,), summed over households
    move_slopes: Floats  # (M, P), likewise
