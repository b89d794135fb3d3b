"""A copula of promotions, as a mixture of kinds of store within which brands are independent.

For equal correlations the kinds are values of one normal factor, on a trapezoid rule whose nodes
merge where nothing changes. Slopes are in the angle ``t = arcsin(√ρ)``.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from endcap._arrays import Floats
from endcap.kernels.numerics import normal
from endcap.kernels.promotion.records import Copula

_REACH, _SPACING, _MERGE_BELOW = 7.5, 0.83, 0.05


class StoreMix(NamedTuple):
    """The kinds' weights, and each brand's chances (levels, kinds), with their slopes."""

    weights: Floats
    weight_slopes: Floats
    chances: list[Floats]
    chance_slopes: list[Floats]


def store_mix(marginals: Sequence[Floats], copula: Copula, order: int) -> StoreMix:
    """Make a mix that integrates products of up to ``order`` brands' chances."""
    if len(marginals) < 2 or (copula.rho == 0 and not copula.is_mixture):
        chances = [shares[:, None] for shares in marginals]
        return StoreMix(np.ones(1), np.zeros(1), chances, [0 * chance for chance in chances])
    if not copula.is_mixture:
        return _gaussian(marginals, copula.rho, order)
    rho, alike = copula.rho, _gaussian(marginals, 1, order)
    chances = [np.column_stack(pair) for pair in zip(alike.chances, marginals, strict=True)]
    slopes = 2 * np.sqrt(rho * (1 - rho)) * np.append(alike.weights, -1)
    weights = np.append(rho * alike.weights, 1 - rho)
    return StoreMix(weights, slopes, chances, [0 * chance for chance in chances])


def type_probabilities(marginals: Sequence[Floats], copula: Copula) -> tuple[Floats, Floats]:
    """Return each type's probability and its slope, the last brand's level varying fastest."""
    mix, half = store_mix(marginals, copula, len(marginals)), len(marginals) // 2

    def combinations(value: Floats, slope: Floats, brands: slice) -> tuple[Floats, Floats]:
        for chance, moved in zip(mix.chances[brands], mix.chance_slopes[brands], strict=True):
            slope = slope[..., None, :] * chance + value[..., None, :] * moved
            value = value[..., None, :] * chance
        return value.reshape(-1, value.shape[-1]), slope.reshape(-1, value.shape[-1])

    first, first_slope = combinations(mix.weights, mix.weight_slopes, slice(half))
    rest, rest_slope = combinations(np.ones_like(mix.weights), 0 * mix.weights, slice(half, None))
    return (first @ rest.T).ravel(), (first_slope @ rest.T + first @ rest_slope.T).ravel()


def _gaussian(marginals: Sequence[Floats], rho: float, order: int) -> StoreMix:
    sine, cosine = np.sqrt(rho), np.sqrt(1 - rho)
    cuts = [_cuts(shares) for shares in marginals]
    z, weights = _factor_nodes(np.concatenate(cuts), sine, cosine, order)
    chances, slopes = [], []
    for cut in cuts:
        finite = cut[:, None].clip(-1e3, 1e3)
        distance = (finite - sine * z) / max(cosine, 1e-100)
        moved = normal.pdf(distance) * (finite * sine - z) / (cosine**2 or 1)
        chances.append(np.diff(normal.cdf(distance), axis=0))
        slopes.append(np.diff(moved, axis=0))
    return StoreMix(weights, np.zeros_like(weights), chances, slopes)


def _cuts(shares: Floats) -> Floats:
    """Return the thresholds around a brand's levels, each from the tail that is smaller."""
    below, above = np.append(0, shares.cumsum()), np.append(shares[::-1].cumsum()[::-1], 0)
    return np.where(below < above, 1, -1) * normal.quantile(np.minimum(below, above))


def _factor_nodes(cuts: Floats, sine: float, cosine: float, order: int) -> tuple[Floats, Floats]:
    spacing = _SPACING * cosine / np.hypot(cosine, np.sqrt(order) * sine)
    if spacing >= _MERGE_BELOW:
        last = np.ceil(_REACH / spacing)
        z = spacing * np.arange(-last, last + 1)
        return z, spacing * normal.pdf(z)

    steps = np.unique(cuts[np.abs(cuts) < 2 * _REACH]) / sine
    z, starts, stops = np.empty(0), steps, steps
    if spacing:
        reach = np.ceil(_REACH * cosine / sine / spacing)
        near = np.unique(np.rint(steps / spacing)[:, None] + np.arange(-reach, reach + 1))
        starts = spacing * (near[np.diff(near, prepend=-np.inf) > 1] - 0.5)
        z, stops = spacing * near, spacing * (near[np.diff(near, append=np.inf) > 1] + 0.5)
    # Each flat stretch gets the weight of the nodes that it replaces, by Euler and Maclaurin.
    ends = np.array([np.append(-50, stops), np.append(starts, 50)])
    excess = normal.pdf(ends) * ends * spacing**2 * (1 / 24 - 7 * spacing**2 * (ends**2 - 3) / 5760)
    flat_weights = normal.interval(*ends) + excess[1] - excess[0]
    return np.append(z, ends.mean(axis=0)), np.append(spacing * normal.pdf(z), flat_weights)
