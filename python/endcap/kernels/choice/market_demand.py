"""Entry points of the kernels that turn mean utilities into market demand, and back."""

import warnings
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from endcap._arrays import Floats
from endcap.errors import ConvergenceWarning, DataError, SpecificationError, listing, users_level
from endcap.kernels import loader
from endcap.kernels.choice import market_demand_twin as twin
from endcap.kernels.choice import share_inversion_twin as inversion_twin
from endcap.kernels.choice.records import Inversion, MarketDemand, TasteMoves, UnitSlopes
from endcap.kernels.execution import Backend, Execution

TOLERANCE = 1e-13
_MOST_STEPS = 5000


def invert_shares(
    shares: ArrayLike,
    taste_utilities: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    start: ArrayLike | None = None,
    tolerance: float = TOLERANCE,
    threads: int | None = None,
    backend: Backend = "native",
) -> Floats:
    """Return the mean utilities at which a mixed logit has the given market shares.

    It solves ``share_j = Σ_r w_r exp(δ_j + μ_jr) / (1 + Σ_i exp(δ_i + μ_ir))`` for δ by damped
    Newton steps, and falls back on the contraction of Berry, Levinsohn and Pakes.

    Parameters
    ----------
    shares : array_like
        (markets, items), positive, and leaving a share for buying nothing.
    taste_utilities : array_like
        (markets, items, draws): μ, each draw's departure from the mean utility.
    weights : array_like, optional
        (draws,), which sum to one. Equal by default.
    start : array_like, optional
        (markets, items). By default the plain logit's solution.
    tolerance : float
        On the relative error of every share.
    threads : int, optional
        All cores by default.
    backend : {"native", "python"}

    Returns
    -------
    ndarray
        (markets, items). A `ConvergenceWarning` names any market that missed the tolerance.

    Examples
    --------
    >>> ec.kernels.invert_shares([[0.2, 0.3]], [[[1.0, -1.0], [0.0, 0.0]]]).round(3)
    array([[-1.211, -0.511]])
    """
    targets, given = np.asarray(shares, float), np.asarray(taste_utilities, float)
    if targets.ndim != 2 or given.shape[:-1] != targets.shape or not given.size:
        raise DataError(
            "shares must have shape (markets, items) and taste_utilities (markets, items, draws), "
            f"not {targets.shape} and {given.shape}."
        )
    if not isinstance(tolerance, Real) or not tolerance > 0:
        raise SpecificationError(f"tolerance must be a positive number, not {tolerance!r}.")
    (markets, items, draws), outside = given.shape, 1 - targets.sum(axis=1, keepdims=True)
    for faulty, fault in (
        (~(targets > 0), "shares that are not positive. Leave out items that did not sell"),
        (outside <= 0, "shares that sum to one or more. Count those who buy nothing, too"),
        (~np.isfinite(given).reshape(markets, -1), "taste utilities that are not finite"),
    ):
        if faulty.any():
            raise DataError(f"Markets {listing(np.flatnonzero(faulty.any(axis=1)))} have {fault}.")
    mass = np.full(draws, 1 / draws) if weights is None else np.asarray(weights, float)
    if mass.shape != (draws,) or (mass < 0).any() or not abs(mass.sum() - 1) <= 1e-9:
        raise DataError(f"weights must be {draws} shares that sum to one.")
    first = np.log(targets / outside) if start is None else np.asarray(start, float)
    if first.shape != targets.shape or not np.isfinite(first).all():
        raise DataError(f"start must hold finite numbers in the shape {targets.shape}.")

    demand = MarketDemand(
        items * np.arange(markets + 1),
        first.ravel(),
        np.empty((targets.size, 0)),
        np.empty((0, draws)),
        mass,
        np.ones(targets.size),
        "none",
        given.reshape(-1, draws),
    )
    execution = Execution.of(threads, backend, False)
    found = invert_demand(demand, targets.ravel(), None, execution, float(tolerance))
    if (missed := ~(found.gaps <= tolerance)).any():
        warnings.warn(
            f"The shares of markets {listing(np.flatnonzero(missed))} were not matched to "
            f"{tolerance:g}; they are off by up to {found.gaps.max():.1e}.",
            ConvergenceWarning,
            stacklevel=users_level(),
        )
    return found.mean_utilities.reshape(targets.shape)


def expected_units(demand: MarketDemand, execution: Execution) -> Floats:
    """Return each cell's units a trip, which is its share if quantities are not modelled."""
    if execution.is_native:
        return loader.native.expected_units(demand, execution)
    return twin.expected_units(demand)


def unit_slopes(demand: MarketDemand, execution: Execution) -> UnitSlopes:
    """Differentiate the expected units. The weights may be of any sign and sum."""
    if execution.is_native:
        return UnitSlopes(*loader.native.unit_slopes(demand, execution))
    return twin.unit_slopes(demand)


def invert_demand(
    demand: MarketDemand,
    targets: Floats,
    moves: TasteMoves | None,
    execution: Execution,
    tolerance: float = TOLERANCE,
) -> Inversion:
    """Find the mean utilities that give the target units, starting from the demand's own."""
    limits = tolerance, _MOST_STEPS
    if execution.is_native:
        return Inversion(*loader.native.invert_demand(demand, targets, moves, *limits, execution))
    return inversion_twin.invert_demand(demand, targets, moves, *limits)
