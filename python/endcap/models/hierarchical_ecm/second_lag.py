"""Whether the sales call for a second lag of the discount, which the paper's model lacks.

With one lag, the dip after a discount must fade as slowly as demand shocks do. A dip of one period
beside lasting shocks is then counted several times, and the residuals hardly show it.
"""

import numpy as np
from scipy.special import chdtri, ndtr

from endcap.models.hierarchical_ecm.design import Block

# A needless lag costs some precision, and a missing one biases the cumulative effects.
_LEVEL = 0.01
# The sum of squared t statistics is a chi-square only roughly, so it needs a margin too.
_LEAST_MEAN_SQUARE = 2.0


def needs_second_lag(blocks: list[Block], driver: int) -> bool:
    """Test whether the brands' t statistics for that driver lean one way, or scatter too widely."""
    parts = []
    for block in blocks:
        lagged = block.layout.driver == driver
        cells = slice(None), block.layout.brand[lagged], block.group.columns[lagged]
        parts.append(block.equations.slopes[cells] / block.equations.std_errors[cells])
    t = np.concatenate(parts, axis=None)
    if not (count := np.count_nonzero(t)):
        return False
    leaning = 2 * ndtr(-abs(t.sum()) / np.sqrt(count)) < _LEVEL
    return bool(leaning or t @ t > max(chdtri(count, _LEVEL), _LEAST_MEAN_SQUARE * count))
