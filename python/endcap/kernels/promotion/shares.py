"""Entry points of the kernels that integrate logit shares over tastes and store types."""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from endcap._arrays import Floats
from endcap.errors import DataError, SpecificationError, listing
from endcap.kernels import loader
from endcap.kernels.execution import Backend, Execution
from endcap.kernels.promotion import shares_twin as twin
from endcap.kernels.promotion import store_mix_twin as mix_twin
from endcap.kernels.promotion.records import Copula, PromotionDemand, ShareSlopes

_MOST_TYPES = 2**26


def store_type_probabilities(
    marginals: ArrayLike, rho: float, *, backend: Backend = "native"
) -> Floats:
    """Return the share of stores with each combination of the brands' promotion levels.

    The levels are slices, from the lowest up, of normals with equal correlation ``rho``. The
    result is good to about 1e-12 for every ``rho``.

    Parameters
    ----------
    marginals : array_like
        (brands, levels): each brand's shares of stores, which sum to one.
    rho : float
        From 0, where brands are promoted independently, to 1, where in the same stores.
    backend : {"native", "python"}

    Returns
    -------
    ndarray
        With an axis of levels for each brand.

    Examples
    --------
    >>> ec.kernels.store_type_probabilities([[0.9, 0.1], [0.7, 0.3]], 1.0).round(9)
    array([[0.7, 0.2],
           [0. , 0.1]])
    """
    shares = np.array(marginals, dtype=float)
    if shares.ndim != 2 or not shares.size:
        raise DataError(f"marginals must have shape (brands, levels), not {shares.shape}.")
    totals = shares.sum(axis=1, keepdims=True)
    if not (valid := ((shares >= 0) & (np.abs(totals - 1) <= 1e-6)).all(axis=1)).all():
        raise DataError(
            f"Rows {listing(np.flatnonzero(~valid))} of marginals are not shares that sum to one."
        )
    brands, levels = shares.shape
    if levels**brands > _MOST_TYPES or brands > 32:
        raise SpecificationError(f"{levels}^{brands} store types are too many to list.")
    copula, execution = Copula(check_rho(rho)), Execution.of(1, backend, False)
    if execution.is_native:
        flat = loader.native.store_type_probabilities(shares / totals, copula, execution)
    else:
        flat = mix_twin.type_probabilities(list(shares / totals), copula)[0]
    return flat.reshape((levels,) * brands)


def check_rho(rho: object) -> float:
    """Refuse a copula parameter outside 0 to 1."""
    if not isinstance(rho, Real) or not 0 <= float(rho) <= 1:
        raise SpecificationError(f"rho must lie between 0 and 1, not {rho!r}.")
    return float(rho)


def log_shares(demand: PromotionDemand, execution: Execution) -> Floats:
    """Return each cell's log share of its whole market."""
    if execution.is_native:
        return loader.native.promotion_shares(demand, execution)
    return twin.log_shares(demand)


def scores(
    demand: PromotionDemand, targets: Floats, precisions: Floats, execution: Execution
) -> ShareSlopes:
    """Differentiate ``−½ Σ precisions (targets − log shares)²``.

    The slopes are (C, 1) in the mean utilities and, week by week, (W, E + 1) in the parameters.
    """
    if execution.is_native:
        return ShareSlopes(*loader.native.promotion_scores(demand, targets, precisions, execution))
    return twin.scores(demand, targets, precisions)


def jacobian(demand: PromotionDemand, execution: Execution) -> ShareSlopes:
    """Differentiate every log share.

    The slopes are (C, most cells of a week) in its own week's mean utilities, and (C, E + 1).
    """
    if execution.is_native:
        return ShareSlopes(*loader.native.promotion_jacobian(demand, execution))
    return twin.jacobian(demand)
