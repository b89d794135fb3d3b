"""The prior on each system's Π, which a short history cannot tell by itself.

Under a flat prior the noise in Π passes for noise in B, and the brands' cumulative effects seem
more alike than they are.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from endcap._arrays import Floats
from endcap.models.hierarchical_ecm.equations import Equations

# With fewer brands nothing is pooled. Its standard deviation is never under the second.
_LEAST_BRANDS, _LEAST_DEVIATION = 10, 0.1


class DynamicsPrior(NamedTuple):
    """A conjugate prior, as rows to add to the changes and last levels of C systems."""

    products: Floats  # (C, 2I, 2I)
    rows: int


def dynamics_priors(blocks: Sequence[Equations], is_flat: bool) -> list[DynamicsPrior]:
    """Centre Π on the brands' mean speed of adjustment, as widely as their estimates differ.

    Each prior includes its equations' correction for a short history.
    """
    if is_flat:
        return [DynamicsPrior(np.zeros_like(block.tilt), 0) for block in blocks]
    own = np.concatenate([np.linalg.diagonal(block.adjustment).ravel() for block in blocks])
    if len(own) < _LEAST_BRANDS:
        return [DynamicsPrior(block.tilt, 0) for block in blocks]
    noise = np.concatenate([block.adjustment_variances.ravel() for block in blocks])
    weights = 1 / (noise + own.var())
    centre = np.average(own, weights=weights)
    variance = max(np.average((own - centre) ** 2 - noise, weights=weights**2), _LEAST_DEVIATION**2)
    priors = []
    for block in blocks:
        identity = np.eye(size := block.variances.shape[1])
        precision = block.variances[..., None] * identity / variance
        products = np.kron(np.outer([centre, 1], [centre, 1]), precision)
        priors.append(DynamicsPrior(block.tilt + products, size))
    return priors
