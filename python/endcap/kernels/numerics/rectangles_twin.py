"""Rectangle probabilities of correlated standard normals."""

import numpy as np

from endcap._arrays import Floats
from endcap.kernels.numerics import normal
from endcap.kernels.numerics.lattices import Lattice

_LAST_DEVIATE, _LEAST_VARIANCE, _POINTS_AT_A_TIME = 40, 1e-14, 2048
_TILT_BELOW = 1e-5


def bivariate_rectangles(lower: Floats, upper: Floats, rho: float) -> Floats:
    """Write the pair as ``a U ± b V``, and integrate U's interval over V in unit panels."""
    low, high = (limit.clip(-_LAST_DEVIATE, _LAST_DEVIATE) for limit in (lower, upper))
    if rho < 0:
        low[:, 1], high[:, 1] = -high[:, 1], -low[:, 1]
    a, b = np.sqrt((1 + abs(rho)) / 2), np.sqrt((1 - abs(rho)) / 2)
    if b == 0:
        return normal.interval(low.max(axis=1), high.min(axis=1))

    nodes, weights = np.polynomial.legendre.leggauss(16)
    probabilities = np.empty(len(low))
    for i, ((l0, l1), (h0, h1)) in enumerate(zip(low, high, strict=True)):
        cuts = np.array([l0 - h1, l0 - l1, h0 - h1, h0 - l1]) / (2 * b)
        edges = np.append(cuts, np.arange(-_LAST_DEVIATE, _LAST_DEVIATE + 1))
        edges = np.unique(edges.clip(cuts[0], cuts[-1]).clip(-_LAST_DEVIATE, _LAST_DEVIATE))
        widths = np.diff(edges)
        v = edges[:-1, None] + widths[:, None] * (nodes + 1) / 2
        ends = np.maximum(l0 - b * v, l1 + b * v) / a, np.minimum(h0 - b * v, h1 + b * v) / a
        probabilities[i] = widths @ (normal.pdf(v) * normal.interval(*ends)) @ weights / 2
    return np.minimum(probabilities, 1)


def lattice_rectangles(lower: Floats, upper: Floats, correlation: Floats, rule: Lattice) -> Floats:
    """Estimate each rectangle under each shift, by Genz's separation of variables."""
    estimates = np.zeros((len(lower), len(rule.shifts)))
    for row, limits in zip(estimates, zip(lower, upper, strict=True), strict=True):
        separated = _separate(*limits, correlation)
        for first in range(0, rule.size, _POINTS_AT_A_TIME):
            index = np.arange(first, min(first + _POINTS_AT_A_TIME, rule.size))
            turns = (rule.generator / rule.size)[:, None, None] * index + rule.shifts.T[..., None]
            row += _mass(separated, 2 * np.abs(turns - np.rint(turns))).sum(axis=1)
    return estimates / rule.size


def _truncated_mean(lower: Floats, upper: Floats) -> float:
    if (mass := normal.interval(lower, upper)) > 1e-300:
        return float((normal.pdf(lower) - normal.pdf(upper)) / mass)
    return float(np.clip(np.clip(0, lower, upper), -_LAST_DEVIATE, _LAST_DEVIATE))


def _saddle_tilts(lower: Floats, upper: Floats, slopes: Floats) -> Floats:
    """Seek the means of Botev's minimax tilting by damped sweeps; zero if they do not settle."""
    tilts, centres, typical, pulls = np.zeros((4, len(lower)))

    def pull(i: int) -> float:
        return _truncated_mean(lower[i] - centres[i] - tilts[i], upper[i] - centres[i] - tilts[i])

    for _ in range(200):
        for i in range(len(lower)):
            centres[i] = slopes[i, :i] @ typical[:i]
            typical[i] = tilts[i] + pull(i)
        moved = 0.0
        for i in reversed(range(len(lower))):
            gap = slopes[i + 1 :, i] @ pulls[i + 1 :] - tilts[i]
            tilts[i] += gap / 3
            moved, pulls[i] = moved + abs(gap), pull(i)
        if moved < 1e-4:
            return np.asarray(tilts)
    return np.zeros(len(lower))


def _separate(lower: Floats, upper: Floats, correlation: Floats) -> tuple[Floats, ...]:
    """Factorise, taking next the least probable interval given the others' truncated means."""
    size = len(lower)
    left, loadings, means = correlation.copy(), np.zeros((size, size)), np.zeros(size)
    order: list[int] = []
    scales, typical_mass = np.empty(size), 1.0
    for step in range(size):
        spreads = np.sqrt(left.diagonal().clip(min=_LEAST_VARIANCE))
        low, high = (lower - means) / spreads, (upper - means) / spreads
        masses = normal.interval(low, high)
        masses[order] = np.inf
        j = int(np.argmax(masses * (1 - 1e-9) <= masses.min()))
        order.append(j)
        scales[step], typical_mass = spreads[j], typical_mass * masses[j]
        if left[j, j] > _LEAST_VARIANCE:
            loadings[:, step] = left[j] / spreads[j]
            means += loadings[:, step] * _truncated_mean(low[j], high[j])
            left -= np.outer(loadings[:, step], loadings[:, step])
    found = lower[order] / scales, upper[order] / scales, loadings[order] / scales[:, None]
    return *found, _saddle_tilts(*found) if typical_mass < _TILT_BELOW else np.zeros(size)


def _mass(separated: tuple[Floats, ...], uniforms: Floats) -> Floats:
    """Multiply the conditional probabilities at points (d - 1, shifts, points)."""
    lower, upper, slopes, tilts = separated
    normals, mass = np.empty_like(uniforms), np.ones(uniforms.shape[1:])
    for i, (low, high) in enumerate(zip(lower, upper, strict=True)):
        side = -1 if low > -high else 1  # Work in the tail that has digits.
        start, stop = sorted([side * low, side * high])
        centre = side * (tilts[i] + (np.tensordot(slopes[i, :i], normals[:i], 1) if i else 0))
        below = 0 if np.isinf(start) else normal.cdf(start - centre)
        within = normal.cdf(stop - centre) - below
        mass *= within
        if i < len(normals):
            normals[i] = side * normal.quantile(below + uniforms[i] * within).clip(-37.5, 37.5)
            if tilts[i]:
                mass *= np.exp(np.minimum(-tilts[i] * (normals[i] + tilts[i] / 2), 600))
                normals[i] += tilts[i]
    return mass
