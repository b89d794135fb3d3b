"""The search for the maximum of a panel's likelihood, and its robust covariance."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from endcap._arrays import Flags, Floats
from endcap.inference.maximise import Maximum, maximise

CONVERGED = 0.02  # The largest slope that counts as none, per standard error.

ROUGH, _FINE = 0.1, 2e-3
_RESTARTS, _EVALUATIONS = 5, 200
_ROUGH_SHARE, _FEWEST_ROUGH_DRAWS = 8, 64
_DIFFERENCE = 1e-5
# Terms are scaled to about one, so a parameter with less information than this is unknown.
_LEAST_INFORMATION = 0.01
_MOST_ALONG_FLAT = 0.1


class Likelihood(Protocol):
    """A sum over households."""

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """Return the log-likelihood and its gradient."""

    def scores(self, point: Floats) -> Floats:
        """Return each household's gradient."""


class Precision(NamedTuple):
    """How well the point that solves some score equations is known."""

    covariance: Floats
    inverse: Floats  # of minus the equations' Jacobian, which turns a gradient into a Newton step
    flat: Floats  # (parameters, directions), in which the data say nothing

    @property
    def flat_directions(self) -> int:
        """Their number."""
        return int(self.flat.shape[1])


def rough_draws(draws: int) -> int:
    """Return how many of the draws serve while the search is still far from the top."""
    return min(draws, max(_FEWEST_ROUGH_DRAWS, draws // _ROUGH_SHARE // 32 * 32))


def climb(
    likelihood: Likelihood, start: Floats, tolerance: float = _FINE, guide: Likelihood | None = None
) -> Maximum:
    """Search from one start, in coordinates that the scores of ``guide`` make round."""
    everything = np.ones(len(start), bool)
    for _ in range(_RESTARTS):
        scores = (guide or likelihood).scores(start)
        curvature = scores.T @ scores + np.eye(len(start))
        found = maximise(likelihood, start, curvature, everything, tolerance, _EVALUATIONS)
        if found.steepness <= max(tolerance, CONVERGED):
            break
        start = found.point
    return found


def best_climb(
    rough: Likelihood, fine: Likelihood, starts: Sequence[Floats], report: Callable[[float], None]
) -> Maximum:
    """Climb from each start, on few draws and then on all, and keep the highest."""
    found = []
    for number, start in enumerate(starts):
        near = climb(rough, start, ROUGH).point
        report((number + 0.3) / (len(starts) + 0.5))
        found.append(climb(fine, near, guide=rough))
        report((number + 1) / (len(starts) + 0.5))
    return max(found, key=lambda maximum: maximum.value)


def precision(
    likelihood: Likelihood, point: Floats, spreads: Flags, design_effect: float = 1.0
) -> Precision:
    """Return the sandwich covariance, clustered by household.

    Every household's score vanishes where a spread is zero, and the sandwich with it. So the
    ``spreads`` within an error of zero get at least the variance that the curvature implies,
    times the ``design_effect`` of any sampling weights.
    """
    if not len(point):
        return Precision(np.empty((0, 0)), np.empty((0, 0)), np.empty((0, 0)))
    scores = likelihood.scores(point)
    gradient, steps = scores.sum(axis=0), _DIFFERENCE * np.eye(len(point))
    information = np.column_stack([gradient - likelihood(point + step)[1] for step in steps])
    left, sizes, right = np.linalg.svd(information / _DIFFERENCE)
    inverse = right.T / sizes.clip(min=_LEAST_INFORMATION) @ left.T

    meat = scores.T @ scores * len(scores) / max(len(scores) - 1, 1)
    doubtful = np.flatnonzero(spreads & (point**2 < design_effect * inverse.diagonal()))
    least = design_effect * information[doubtful, doubtful] / _DIFFERENCE
    meat[doubtful, doubtful] = np.maximum(meat[doubtful, doubtful], least)
    return Precision(inverse @ meat @ inverse.T, inverse, right[sizes < _LEAST_INFORMATION].T)


def polished(likelihood: Likelihood, found: Maximum, errors: Precision) -> Maximum:
    """Take one Newton step if it gains, so that the digits do not depend on the search's path."""
    point = found.point + errors.inverse @ likelihood(found.point)[1]
    value = likelihood(point)[0]
    is_better = found.steepness <= CONVERGED and not errors.flat_directions and value > found.value
    return found._replace(point=point, value=value) if is_better else found


def parameter_table(
    named: Callable[[NDArray[Any]], Mapping[str, Any]],
    point: Floats,
    covariance: Floats,
    flat: Floats | None = None,
) -> pd.DataFrame:
    """Tabulate smooth functions of the parameters, with errors by the delta method.

    One that moves along a ``flat`` direction has an error of NaN, where the sandwich may give zero.
    """
    # A tiny imaginary step gives the derivative without the rounding error of a difference.
    steps = point + 1e-30j * np.eye(len(point))
    slopes = 1e30 * np.array([list(named(step).values()) for step in steps], complex).imag
    errors = np.sqrt((slopes * (covariance @ slopes)).sum(axis=0).clip(min=0))
    if flat is not None:
        along, whole = (np.linalg.norm(values, axis=0) for values in (flat.T @ slopes, slopes))
        errors[along > _MOST_ALONG_FLAT * whole] = np.nan
    table = pd.DataFrame({"estimate": pd.Series(named(point), dtype=float), "std_error": errors})
    return table.rename_axis("parameter")


def spreads_at_zero(params: pd.DataFrame) -> list[str]:
    """Name the tastes whose spreads are at their boundary, for all that the data can tell."""
    spreads = params[params.index.str.startswith("sd.")]
    flat = spreads["estimate"] <= 0.1 * spreads["std_error"]
    return [name.removeprefix("sd.") for name in spreads.index[flat]]
