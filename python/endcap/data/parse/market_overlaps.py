"""Find the regions that lie within others, in a table that has no total to show it."""

import numpy as np

from endcap._arrays import Floats

_MOST_MARKETS, _FEWEST_CELLS = 60, 30
_SURE = 5  # standard errors, since many pairs are tried and successive changes are not independent
_LARGEST_SHARE = 0.8


def nested_markets(units: Floats) -> dict[int, int]:
    """Return the market that each seems to lie within, given a column of units for each.

    Rows are a product's successive periods. A region always sells more than a city within it, and
    it moves with the city's own accidents, which the other markets do not share.
    """
    if not 2 < units.shape[1] <= _MOST_MARKETS:
        return {}
    units = units[units.all(axis=1)]
    if len(units) < _FEWEST_CELLS:
        return {}
    changes, sizes = np.diff(np.log(units), axis=0), units.sum(axis=0)
    within = (units[:, :, None] <= units[:, None, :]).all(axis=0)
    within &= sizes[:, None] < _LARGEST_SHARE * sizes
    evidence = np.zeros(within.shape)
    for inner, outer in np.argwhere(within):
        others = np.delete(changes, [inner, outer], axis=1)
        own = changes[:, inner], changes[:, outer]
        if others.shape[1] > 1:
            evidence[inner, outer] = _shared_accidents(*own, others, sizes[inner] / sizes[outer])
        elif np.var(own[0] - own[1]) < np.var(own[0] - others[:, 0]):
            evidence[inner, outer] = _closer_than_chance(units[:, inner], units[:, outer])
    return {int(m): int(evidence[m].argmax()) for m in np.flatnonzero(evidence.max(axis=1) > _SURE)}


def _shared_accidents(inner: Floats, outer: Floats, others: Floats, share: float) -> float:
    """Return the z-score of two markets' covariance, if it is as large as a part's would be.

    Each is measured from its own half of the other markets, whose accidents then cancel out.
    """
    first, second = others[:, ::2].mean(axis=1), others[:, 1::2].mean(axis=1)
    shared = (inner - first) * (outer - second) + (inner - second) * (outer - first)
    variance = ((inner - first) * (inner - second)).mean()
    if shared.mean() < share * variance or shared.std() < 1e-9:
        return 0.0
    return float(shared.mean() / shared.std() * np.sqrt(len(shared)))


def _closer_than_chance(inner: Floats, outer: Floats) -> float:
    """Return the z-score by which a market's share is steadier than separate shoppers allow."""
    both, share = inner + outer, inner.sum() / (inner + outer).sum()
    dispersion = ((inner - share * both) ** 2 / (both * share * (1 - share))).mean()
    return float((1 - dispersion) * np.sqrt(len(both) / 2))
