"""Sums over store types, for weeks whose brands have the same numbers of levels.

``e`` holds exponentiated utilities and ``n`` weights times them, both (weeks, cells, draws). A
type g has ``D = 1 + Σ e`` and ``N = Σ n`` over its cells. For each cell, over the types that hold
it, `reciprocals` is ``Σ π / D`` and `squares` gives ``Σ π N / D²``, with each week's slope of
``Σ π N / D`` in the copula's angle, summed over the draws.
"""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from endcap._arrays import Floats
from endcap.kernels.promotion.records import Copula
from endcap.kernels.promotion.store_mix_twin import store_mix, type_probabilities

_INTERACTION_ORDER, _MOST_LAGUERRE_POINTS, _DRAWS_AT_A_TIME = 4, 20, 128


class ListedTypes:
    """Lists every type."""

    def __init__(self, levels: Sequence[int], marginals: Floats, copula: Copula, e: Floats) -> None:
        brands = np.split(np.arange(sum(levels)), np.cumsum(levels)[:-1])
        self._holds = np.eye(sum(levels))[np.array(list(product(*brands)))].sum(axis=1)
        mixed = [cells for cells in brands if len(cells) > 1]
        if len(mixed) > 1:
            found = [type_probabilities([week[c] for c in mixed], copula) for week in marginals]
            probabilities, self._slopes = np.array(found).swapaxes(0, 1)
        else:
            probabilities = marginals[:, (mixed or brands)[0]]
            self._slopes = np.zeros_like(probabilities)
        self._weights = self._holds.T * probabilities[:, None]  # (weeks, cells, types)
        self._inverse = 1 / (1 + self._holds @ e)
        self.reciprocals: Floats = self._weights @ self._inverse

    def squares(self, n: Floats) -> tuple[Floats, Floats]:
        """Return the sums and the slopes."""
        ratios = self._holds @ n * self._inverse
        slopes = (self._slopes * ratios.sum(axis=2)).sum(axis=1)
        return self._weights @ (ratios * self._inverse), slopes


class FactorisedTypes:
    """Writes 1 / D as a sum of ``exp(−s D)``, which factorises over brands. For one week."""

    def __init__(self, levels: Sequence[int], marginals: Floats, copula: Copula, e: Floats) -> None:
        brands = np.split(np.arange(sum(levels)), np.cumsum(levels)[:-1])
        self._uniform = [cells[0] for cells in brands if len(cells) == 1]
        self._mixed = [cells for cells in brands if len(cells) > 1]
        self._mix = store_mix([marginals[0, c] for c in self._mixed], copula, _INTERACTION_ORDER)
        self._e, self.reciprocals = e[0], np.zeros_like(e)
        for draws, _, weight, decays in self._rates():
            factors = self._factors(decays)
            everything = self._mix.weights[:, None] * np.prod(factors, axis=0)
            sums = self.reciprocals[0, :, draws]
            sums[self._uniform] += weight * everything.sum(axis=0)
            for b, cells in enumerate(self._mixed):
                sums[cells] += (
                    weight * decays[b] * (self._mix.chances[b] @ (everything / factors[b]))
                )

    def squares(self, n: Floats) -> tuple[Floats, Floats]:
        """Return the sums and the slope."""
        mix, found, slope = self._mix, np.zeros_like(n), 0.0
        for draws, rate, weight, decays in self._rates():
            own, sums = n[0, :, draws], found[0, :, draws]
            factors = self._factors(decays)
            parts = self._factors([own[c] * d for c, d in zip(self._mixed, decays, strict=True)])
            parts /= factors  # each brand's mean part of N
            total, everything = own[self._uniform].sum(axis=0) + parts.sum(axis=0), factors.prod(0)
            slope += mix.weight_slopes @ (everything * total) @ weight
            everything *= mix.weights[:, None]
            sums[self._uniform] += rate * weight * (everything * total).sum(axis=0)
            for b, cells in enumerate(self._mixed):
                others, both = (
                    everything / factors[b],
                    np.array([mix.chances[b], mix.chance_slopes[b]]),
                )
                terms = own[cells] * (both @ others) + both @ (others * (total - parts[b]))
                terms *= weight * decays[b]
                sums[cells] += rate * terms[0]
                slope += terms[1].sum()
        return found, np.array([slope])

    def _factors(self, values: list[Floats]) -> Floats:
        """Average each brand's values over its levels: (brands, kinds of store, draws)."""
        return np.array([p.T @ v for p, v in zip(self._mix.chances, values, strict=True)])

    def _rates(self) -> Iterator[tuple[slice, Floats, Floats, list[Floats]]]:
        """Yield some draws, their s and its weight, and ``exp(−s e)`` scaled within each brand."""
        for first in range(0, self._e.shape[1], _DRAWS_AT_A_TIME):
            draws = slice(first, first + _DRAWS_AT_A_TIME)
            brands = [self._e[cells, draws] for cells in self._mixed]
            base = 1 + self._e[self._uniform, draws].sum(axis=0)
            lowest = base + sum(e.min(axis=0) for e in brands)
            highest = base + sum(e.max(axis=0) for e in brands)
            unit, excesses = 1 / np.sqrt(lowest * highest), [e - e.min(axis=0) for e in brands]
            for node, weight in zip(*_reciprocal_rule((highest / lowest).max()), strict=True):
                rate = node * unit
                decays = [np.exp(-np.minimum(rate * excess, 45)) for excess in excesses]
                yield draws, rate, weight * unit * np.exp(-rate * lowest), decays


def _reciprocal_rule(span: float) -> tuple[Floats, Floats]:
    """Find s and w with ``Σ w exp(−s x) = 1 / x``, for x within a factor ``√span`` of one."""
    edge = np.sqrt(max(span, 1.001))
    points = np.ceil(np.log(1e9) / (2 * np.log1p(2 / (edge - 1))))
    if points <= _MOST_LAGUERRE_POINTS:
        nodes, weights = np.polynomial.laguerre.laggauss(int(points))
        return nodes, weights * np.exp(nodes)
    t = np.arange(-2.8, np.log(20 * span) + 0.45, 0.45)
    nodes = np.exp(t - np.exp(-t)) / edge
    return nodes, 0.45 * nodes * (1 + np.exp(-t))
