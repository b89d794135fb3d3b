"""The prior on each system's Π, which a short history cannot tell by itself.

Under a flat prior the noise in Π passes for noise in B, and the brands' cumulative effects seem
more alike than they are.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from endcap._arrays import Floats
from endcap.models.hierarchical_ecm.equations import Equations

# The prior's variance is at least the first, plus the second over the number of brands.
_LEAST_VARIANCE, _VARIANCE_OF_ONE = 0.01, 0.2


class DynamicsPrior(NamedTuple):
    """A conjugate prior, as rows to add to the changes and last levels of C systems."""

    products: Floats  # (C, 2I, 2I)
    rows: Floats  # (C,)


def dynamics_priors(blocks: Sequence[Equations], is_flat: bool) -> list[DynamicsPrior]:
    """Centre Π on the brands' mean speed of adjustment, as widely as their estimates differ.

    Each centre is then shifted, so as to cancel the bias of a short history.
    """
    estimates = [block.own_adjustment() for block in blocks]
    own, noise = (np.concatenate(parts, axis=None) for parts in zip(*estimates, strict=True))
    weights = 1 / (noise + own.var())
    centre = np.average(own, weights=weights)
    excess = np.average((own - centre) ** 2 - noise, weights=weights**2)
    variance = max(excess, _LEAST_VARIANCE) + _VARIANCE_OF_ONE / len(own)
    priors = []
    for block, (found, errors) in zip(blocks, estimates, strict=True):
        identity = np.eye(size := found.shape[1])
        pulls = block.pulls(1 + centre + (found - centre) * variance / (variance + errors))
        precisions = np.linalg.diagonal(block.covariance)[:, None] / variance
        means = centre * identity + block.covariance * pulls[:, None] / precisions
        rows = np.concatenate([means, np.broadcast_to(identity, means.shape)], axis=1)
        # A shifted centre adds to the squared errors, and so counts as further rows.
        count = size + variance * (pulls**2).mean(axis=1)
        priors.append(
            DynamicsPrior(rows * precisions @ rows.mT * (not is_flat), count * (not is_flat))
        )
    return priors
