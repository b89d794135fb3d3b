"""Rules for judging instruments, which every instrumented estimator shares."""

import numpy as np
from numpy.typing import ArrayLike

from endcap._arrays import Flags

# Below one, because a cost that is booked as a share of the price is rounded to whole cents, and
# the share differs among products.
_COPY_R2 = 0.98


def copies_regressor(partial_r2: ArrayLike) -> Flags:
    """Say whether the instruments are, in effect, the regressor that they stand in for.

    They then reproduce least squares, bias included, while the first-stage F looks excellent.

    Parameters
    ----------
    partial_r2 : float or array
        The share of the regressor's variance that the excluded instruments explain, once the
        other regressors are taken out of both. NaN counts as no copy.

    Examples
    --------
    >>> copies_regressor([0.4, 0.9995]).tolist()
    [False, True]
    """
    return np.asarray(np.asarray(partial_r2, float) >= _COPY_R2)
